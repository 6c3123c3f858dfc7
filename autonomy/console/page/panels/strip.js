// A strip chart of readings against distance driven.

import { BANDS, COLUMNS, DISTANCE, RED, SATURATED, UNKNOWN, VALUE, YELLOW, bandAt, severity } from "../bands.js";
import { fitted, h } from "../dom.js";
import { figure } from "../words.js";

const BAR = 3; // pixels

export function strip({ robot, name, unit }, levels) {
  const pages = robot.series("readings", name);
  const [start, end] = pages.length ? [pages[0][DISTANCE], pages.at(-1).at(DISTANCE - COLUMNS)] : [0, 0];
  const span = Math.max(end - start, 1);

  const draw = (canvas) => {
    const key = `${[robot.edition("readings"), name, levels, canvas.clientWidth]}`;
    if (canvas.drawn === key) return;
    canvas.drawn = key;
    canvas.bars = bars(pages, levels, start, span, Math.floor(canvas.clientWidth / BAR));
    paint(fitted(canvas), canvas.bars, canvas.clientWidth, canvas.clientHeight);
  };
  const onpointermove = ({ target, offsetX }) => {
    const bar = target.bars?.[Math.floor(offsetX / BAR)];
    target.title = bar ? `${figure(bar.value)} ${unit} after ${figure(bar.distance)} m` : "";
  };
  return h(
    "figure.strip",
    {},
    h("canvas", { draw, onpointermove, "aria-label": `${name} along the way` }),
    h("figcaption", {}, h("span", {}, "Start"), h("b", {}, name), h("span", {}, `Now, ${figure(end - start)} m`)),
  );
}

/** The worst reading for each bar. A bar with no reading repeats the previous bar. */
function bars(pages, levels, start, span, count) {
  const found = new Array(count).fill(null);
  for (const rows of pages) {
    for (let i = 0; i < rows.length; i += COLUMNS) {
      const at = Math.min(Math.floor(((rows[i + DISTANCE] - start) / span) * count), count - 1);
      const [band, value, before] = [bandAt(rows, i, levels), rows[i + VALUE], found[at]];
      if (before && (band < before.band || (band === before.band && !(value > before.value)))) continue;
      const height = rows[i + SATURATED] || band === UNKNOWN ? 3 : severity(value, levels);
      found[at] = { band, height, value: band === UNKNOWN ? null : value, distance: rows[i + DISTANCE] - start };
    }
  }
  const last = found.findLastIndex(Boolean);
  for (let at = 1; at < last; at++) found[at] ??= found[at - 1];
  return found;
}

function paint(ctx, found, width, height) {
  found.forEach((bar, at) => {
    if (!bar) return;
    const tall = Math.max((bar.height / 3) * height, 2);
    ctx.fillStyle = bar.band === UNKNOWN ? "#7b869440" : BANDS[bar.band].colour;
    ctx.fillRect(at * BAR, height - tall, BAR, tall);
  });
  ctx.fillStyle = "#56616e";
  for (const [band, third] of [[YELLOW, 1], [RED, 2]]) {
    const y = Math.round(height * (1 - third / 3));
    for (let x = 14; x < width; x += 6) ctx.fillRect(x, y, 3, 1);
    ctx.fillText(BANDS[band].sign, 2, y + 3);
  }
}
