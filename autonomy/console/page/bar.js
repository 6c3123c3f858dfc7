// The top of the page: robot selector, status, control, and a one-sentence summary.

import { worst } from "./bands.js";
import { $, button, h, patch } from "./dom.js";
import { ask, order } from "./socket.js";
import { fleet, setting, shared, ui } from "./store.js";
import { capital, controller, inMotion, several, situation } from "./words.js";

export function drawBar(robot) {
  patch($("#bar"), h("div.robots", {}, fleet().map((one) => chip(one, robot))), robot && vitals(robot), robot && control(robot));
  $("#estop").textContent = several() ? "E-STOP ALL" : "E-STOP";
  $("#estop").disabled = Boolean(shared.recording);
  const [tone, sentence] = situation(robot);
  patch(
    $("#situation"),
    h("div.line", { class: tone }, h("p", { id: "sentence", title: sentence, tabindex: -1 }, sentence), robot && recoveryButton(robot)),
    fleet().map(question),
    fleet().map((one) => troubles(one, robot)),
  );
}

function chip(robot, current) {
  const label = [h("i", { style: { background: robot.colour } }), robot.name, several() && situation(robot)[0] === "alarm" && " ⚠"];
  const props = { class: "chip", "aria-pressed": `${robot === current}` };
  return button(label, setting(ui, { chosen: robot.name }), props);
}

function vitals(robot) {
  const { contact, status } = robot;
  const [band, charge, age] = [worst(robot), status.battery, contact?.age ?? 0];
  const vital = (id, label, value, tone) => h("div.vital", { id, class: tone }, h("small", {}, label), h("b", {}, value));
  const link = !robot.heard ? "Lost" : age > 1 ? "Weak" : contact?.thin ? "Thin" : "Good";
  return h(
    "div.vitals",
    {},
    contact && vital("link", "Link", [link, ui.online && h("span", {}, ` ${age.toFixed(age < 10 ? 1 : 0)} s`)], { Lost: "bad", Weak: "poor" }[link]),
    charge != null && vital("battery", "Battery", `${Math.round(charge * 100)}%`, charge < 0.2 && "bad"),
    vital("level", "Level", capital(status.level), status.level === "teleop" && "poor"),
    vital("speed", "Speed", robot.heard ? `${Math.abs(robot.pose?.speed ?? 0).toFixed(1)} m/s` : "–"),
    band && vital("band", "Hazard", robot.heard ? `${band.sign} ${band.word}` : "–", robot.heard && band.name),
  );
}

function control(robot) {
  if (shared.recording) return h("div.control", {}, h("span", {}, `Recording: ${shared.recording.file}`));
  const message = { do: robot.ours ? "release" : "take", robot: robot.name };
  const props = { id: "take", class: !robot.ours && "primary", disabled: !robot.heard };
  return h(
    "div.control",
    {},
    h("span", { id: "owner", class: robot.commandable && "ours" }, controller(robot)),
    button(robot.ours ? "Release" : "Take control", () => ask(message), props),
  );
}

function recoveryButton(robot) {
  const { name, status } = robot;
  if (!robot.commandable) return robot.locked && robot.heard && !shared.recording && h("small", {}, "Take control to reset it.");
  if (robot.locked) return button("Reset", () => ask({ do: "reset", robot: name, estops: status.estops }), { key: "reset" });
  if (robot.stepper?.paused) return button("Run on", () => ask({ do: "debug", robot: name, action: "resume" }), { key: "run" });
  return inMotion(robot) && button("Stop", () => order(robot, { stop: true }), { key: "stop" });
}

function question(robot) {
  const { number, text, answers, seconds } = robot.question ?? {};
  if (!number || !robot.heard) return null;
  const answer = (one) => button(one, () => order(robot, { answer: { text: one, number } }), { disabled: !robot.ours });
  return h(
    "div.line.ask",
    { key: number, role: "alert" },
    h("p", {}, `${robot.name} asks: ${text} `, h("small", {}, `“${robot.question.default}” in ${seconds} s`)),
    answers.map(answer),
  );
}

/** Faults of the other robots are shown too, since the operator is not looking at them. */
function troubles(robot, current) {
  const lines = Object.entries(robot.trouble?.codes ?? {}).map(([code, text]) => [h("code", {}, code), " ", capital(text)]);
  if (robot !== current && !robot.heard && ui.online) lines.unshift("There is no link");
  const whose = robot === current ? "" : `${robot.name}: `;
  return lines.map((line) => h("div.line.trouble", {}, h("p", {}, "⚠ ", whose, line)));
}
