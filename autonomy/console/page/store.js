// The page's copy of the console's state, and its local UI state.

export const shared = {}; // by topic: viewer, convoy, recording
export const robots = new Map();
export const ui = { online: false, tab: 0, chosen: "", panel: "drive", camera: true, legend: false, toast: "" };

const listeners = [];
let asked = false;

export const onRedraw = (listener) => listeners.push(listener);

export function redraw() {
  if (asked) return;
  asked = true;
  requestAnimationFrame(() => {
    asked = false;
    listeners.forEach((listener) => listener());
  });
}

/** Makes a handler that changes `target` and redraws. */
export const setting = (target, changes) => () => {
  Object.assign(target, changes);
  redraw();
};

const COLOURS = ["#1d5fd1", "#8a3fc4", "#0b7f8f", "#b4530a", "#c2307c", "#4d5b6b"];
let edition = 0;

class Robot {
  #parts = new Map();
  #editions = new Map();

  constructor(name) {
    this.name = name;
    this.colour = COLOURS[robots.size % COLOURS.length];
  }

  set(topic, part, value) {
    if (!part) this[topic] = value ?? undefined;
    else if (value === null) this.parts(topic).delete(part);
    else this.parts(topic).set(part, value);
    this.#editions.set(topic, ++edition);
  }

  parts(topic) {
    if (!this.#parts.has(topic)) this.#parts.set(topic, new Map());
    return this.#parts.get(topic);
  }

  /** Numbered parts, in order. A name may follow the number. */
  series(topic, name = "") {
    const named = [...this.parts(topic)].filter(([part]) => part.replace(/^\d+ ?/, "") === name);
    return named.sort(([a], [b]) => parseInt(a) - parseInt(b)).map(([, value]) => value);
  }

  /** A number that changes whenever the topic does. */
  edition(topic) {
    return this.#editions.get(topic) ?? 0;
  }

  get heard() {
    return Boolean(shared.recording || (ui.online && this.contact?.connected));
  }

  /** Whether this tab has control, according to the latest report. */
  get ours() {
    return ui.online && this.contact?.pilot === ui.tab;
  }

  get commandable() {
    return this.ours && this.heard;
  }

  get locked() {
    return Boolean(this.status?.estop || this.status?.motors_off);
  }

  get movable() {
    return this.commandable && !this.locked;
  }

  /** The pose of this robot's map frame in the displayed map. */
  get placed() {
    return this.frame?.pose ?? [0, 0, 0];
  }

  get group() {
    return this.frame?.base ?? this.name;
  }
}

export function apply(name, topic, part, value) {
  if (!name) return void (shared[topic] = value);
  if (!robots.has(name)) robots.set(name, new Robot(name));
  robots.get(name).set(topic, part, value);
}

const displayOrder = new Set();

/** Sorted by name, but robots that appear later go last, so that buttons do not move. */
export function fleet() {
  const present = [...robots.values()].filter((robot) => robot.status).map((robot) => robot.name);
  for (const name of present.sort((a, b) => a.localeCompare(b))) displayOrder.add(name);
  return [...displayOrder].filter((name) => present.includes(name)).map((name) => robots.get(name));
}

/** The selection never changes by itself, or the keys would drive another robot. */
export function chosen() {
  ui.chosen ||= fleet()[0]?.name ?? "";
  const robot = robots.get(ui.chosen);
  return robot?.status ? robot : undefined;
}

/** The robots that share a map with `robot`, followed by `robot` itself. */
export function mapGroup(robot) {
  return [...fleet().filter((other) => other !== robot && other.group === robot.group), robot];
}
