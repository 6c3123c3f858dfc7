// Signals the hazard level by beep and gamepad rumble, so that the operator need not watch it.

import { detectors, severity } from "./bands.js";
import { chosen, redraw, shared } from "./store.js";

let sound = null;

export const audible = () => Boolean(sound);

/** Browsers allow sound only after a user gesture. */
export function toggleSound() {
  sound?.close();
  sound = sound ? null : new AudioContext();
  if (sound) beep(440);
  redraw();
}

function beep(pitch) {
  const [tone, gain] = [new OscillatorNode(sound, { frequency: pitch }), new GainNode(sound, { gain: 0.15 })];
  tone.connect(gain).connect(sound.destination);
  tone.start();
  tone.stop(sound.currentTime + 0.08);
}

function level(robot) {
  if (!robot?.heard || shared.recording) return 0;
  const levels = detectors(robot).map((one) => Math.max(severity(one.value ?? 0, one.levels), one.band === "red" ? 2 : 0));
  return Math.max(0, ...levels);
}

/** Silent in green. From yellow up, the signal gets faster, higher and stronger. */
export function signal() {
  const now = level(chosen());
  if (now >= 1) {
    if (sound) beep(now < 2 ? 660 : 1100);
    const effect = { duration: 120, weakMagnitude: now / 3, strongMagnitude: now < 2 ? 0 : 1 };
    for (const pad of navigator.getGamepads?.() ?? []) {
      pad?.vibrationActuator?.playEffect("dual-rumble", effect).catch(() => {});
    }
  }
  setTimeout(signal, now >= 1 ? 1200 / now ** 1.7 : 300);
}
