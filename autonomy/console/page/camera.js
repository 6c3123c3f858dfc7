// The camera window. A stale image is marked as such.

import { $ } from "./dom.js";
import { projection, poseOf, view } from "./map/view.js";
import { ui } from "./store.js";

const STALE = 2500; // ms

let [drawn, drawnAt] = [null, 0];

export const cameraOpen = (robot) => Boolean(ui.camera && ui.panel !== "tree" && robot?.robot?.camera);

export function drawCamera(robot) {
  const [figure, canvas] = [$("#camera"), $("#camera canvas")];
  figure.hidden = !cameraOpen(robot);
  figure.onclick = () => figure.classList.toggle("large");
  if (figure.hidden) return;
  const across = robot.pose ? projection(robot)(poseOf(robot))[0] / view.width : 0.5;
  if (Math.abs(across - 0.5) > 0.08) figure.classList.toggle("dodging", across > 0.5); // on a phone it covers the map
  const shot = robot.camera;
  if (shot !== drawn) {
    [drawn, drawnAt] = [shot, performance.now()];
    const blank = () => canvas.getContext("2d").reset();
    if (shot?.jpeg.size) createImageBitmap(shot.jpeg).then((picture) => show(canvas, picture), blank);
    else blank();
  }
  const age = performance.now() - drawnAt;
  const caption = robot.contact?.thin ? "The link is too slow for the camera"
    : shot?.fault ? `No picture: ${shot.fault}`
    : !shot ? "Waiting for a picture…"
    : age > STALE ? `This picture is ${Math.round(age / 1000)} s old` : "";
  $("#camera figcaption").textContent = caption;
  figure.classList.toggle("stale", Boolean(caption));
}

function show(canvas, picture) {
  if (canvas.width !== picture.width || canvas.height !== picture.height) {
    [canvas.width, canvas.height] = [picture.width, picture.height];
  }
  canvas.getContext("2d").drawImage(picture, 0, 0);
  picture.close();
}
