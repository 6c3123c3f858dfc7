// What the map's marks mean.

import { BANDS, GREEN, RED, YELLOW, detectors, hatching } from "../bands.js";
import { fitted, h } from "../dom.js";
import { BARRED, CHANGE, INK, disc, line } from "./marks.js";

const ACROSS = [[2, 9], [28, 9]];
const BOX = [[1, 1], [29, 1], [29, 17], [1, 17]];

export function legend(robot) {
  const band = (which) => [
    `${BANDS[which].word}: measured on the line, estimated round it`,
    (pen) => {
      line(pen, BOX, { fill: hatching(pen, which) });
      line(pen, ACROSS, { stroke: BANDS[which].colour, width: BANDS[which].width });
    },
  ];
  const entries = [
    ["Wall or obstacle", (pen) => line(pen, ACROSS, { stroke: INK, width: 4 })],
    ["Not seen yet", (pen) => line(pen, BOX, { fill: "#dfe4ea" })],
    ["What it sees now", (pen) => line(pen, ACROSS, { stroke: robot.colour, dashes: [2, 2] })],
    ["Its plan: drag it to change it", (pen) => line(pen, ACROSS, { stroke: `${robot.colour}90`, width: 3 })],
    ["Its way back", (pen) => line(pen, ACROSS, { stroke: INK, width: 1.25, dashes: [2, 4] })],
    ["No-go zone", (pen) => line(pen, BOX, { stroke: BARRED, fill: `${BARRED}28`, dashes: [8, 4] })],
    ["Something new or moving", (pen) => disc(pen, [15, 9], 7, { stroke: CHANGE, fill: `${CHANGE}30` })],
    ...(detectors(robot).length ? [GREEN, YELLOW, RED].map(band) : []),
  ];
  const entry = ([words, paint]) => [h("canvas", { draw: (canvas) => paint(fitted(canvas)) }), h("span", {}, words)];
  return h("div.float.legend", {}, entries.map(entry));
}
