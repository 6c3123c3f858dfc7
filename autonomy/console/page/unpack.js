// Decodes the console's values into the forms that the page draws.

const bytes = (base64) => {
  const text = atob(base64);
  const array = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) array[i] = text.charCodeAt(i);
  return array;
};

function inflated(base64) {
  const stream = new Response(bytes(base64)).body.pipeThrough(new DecompressionStream("deflate"));
  return new Response(stream).arrayBuffer();
}

const [FLOOR, WALL] = [0xffffffff, 0xff473a30]; // as little-endian RGBA

const COARSER = 4;

/** Decodes a map tile: its image, a coarse image that keeps thin walls, and the bounds of its known cells. */
async function tile(given) {
  const { x, y, cell, columns } = given;
  const cells = new Int8Array(await inflated(given.cells));
  const images = [columns, columns / COARSER].map((side) => new ImageData(side, side));
  const [pixels, few] = images.map(({ data }) => new Uint32Array(data.buffer));
  let [left, bottom, right, top] = [Infinity, Infinity, -Infinity, -Infinity];
  for (let i = 0; i < cells.length; i++) {
    if (cells[i] < 0) continue;
    pixels[i] = cells[i] ? WALL : FLOOR;
    const column = i % columns;
    top = (i - column) / columns;
    const block = Math.floor(top / COARSER) * images[1].width + Math.floor(column / COARSER);
    if (few[block] !== WALL) few[block] = pixels[i];
    if (top < bottom) bottom = top;
    if (column < left) left = column;
    if (column > right) right = column;
  }
  const box = [x + left * cell, y + bottom * cell, x + right * cell, y + top * cell];
  const [fine, coarse] = await Promise.all(images.map((image) => createImageBitmap(image)));
  return { x, y, side: columns * cell, box, fine, coarse };
}

const floats = (base64) => new Float32Array(bytes(base64).buffer);

const UNPACKERS = {
  tile,
  trail: floats,
  readings: floats,
  scan: ({ origin, points }) => ({ origin, points: new Int16Array(bytes(points).buffer) }),
  surface: async (given) => ({ ...given, cells: new Float32Array(await inflated(given.cells)) }),
  camera: (given) => ({ ...given, jpeg: new Blob([bytes(given.jpeg)], { type: "image/jpeg" }) }),
};

export const unpack = (topic, value) => (value !== null && UNPACKERS[topic] ? UNPACKERS[topic](value) : value);
