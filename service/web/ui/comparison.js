/** The base layer against the cut: their labels, the wipe between them, and the zoom to 1:1. */

import { formatRate } from "../player/rates.js";
import { setStates } from "./tree.js";

/** @type {Record<string, number>} In percent. */
const WIPE_STEPS = { ArrowLeft: -5, ArrowDown: -5, ArrowRight: 5, ArrowUp: 5, Home: -100, End: 100 };
/** A pointer that moves further than this is dragging, and not clicking. */
const CLICK_PIXELS = 4;

/**
 * @param {import("../fgs-player.js").FgsPlayer} player
 * @param {import("./tree.js").Parts} parts
 */
export function connectComparison(player, parts) {
  player.addEventListener("picture", () => {
    if (!player.hasAttribute("compare")) return;
    const text = player.picture ? `This cut, ${formatRate(player.status.rate)}` : "Base layer";
    if (parts.cutLabel.textContent !== text) parts.cutLabel.textContent = text;
  });
  connectWipe(parts);
  connectZoom(player, parts);
}

/** @param {import("./tree.js").Parts} parts */
function connectWipe({ frame, wipe }) {
  const moveTo = (/** @type {number} */ percent) => {
    const place = Math.min(Math.max(percent, 0), 100);
    wipe.ariaValueNow = place.toFixed();
    frame.style.setProperty("--wipe", `${place}%`);
  };
  wipe.onpointerdown = ({ pointerId }) => wipe.setPointerCapture(pointerId);
  wipe.onpointermove = ({ pointerId, clientX }) => {
    const { left, width } = frame.getBoundingClientRect();
    if (wipe.hasPointerCapture(pointerId)) moveTo(100 * (clientX - left) / width);
  };
  wipe.onkeydown = (event) => {
    if (!WIPE_STEPS[event.key]) return;
    event.preventDefault();
    moveTo(Number(wipe.ariaValueNow) + WIPE_STEPS[event.key]);
  };
  moveTo(50);
}

/**
 * @param {import("../fgs-player.js").FgsPlayer} player
 * @param {import("./tree.js").Parts} parts
 */
function connectZoom(player, { frame, stage, zoom, video }) {
  let isZoomed = false, travel = 0, pointer = [0, 0], pan = [0, 0];
  const panBy = (/** @type {number[]} */ ...steps) => {
    const { clientWidth, clientHeight } = /** @type {HTMLElement} */ (video.closest("figure"));
    const spare = [player.videoWidth - clientWidth, player.videoHeight - clientHeight].map((size) => Math.max(size, 0));
    pan = pan.map((offset, axis) => Math.min(Math.max(offset + steps[axis], -spare[axis] / 2), spare[axis] / 2));
    pan.forEach((offset, axis) => frame.style.setProperty(`--pan-${"xy"[axis]}`, `${Math.round(offset)}px`));
  };
  zoom.onclick = () => {
    zoom.ariaPressed = String(isZoomed = !isZoomed);
    setStates(frame, { zoomed: isZoomed });
    panBy(0, 0);
  };
  player.addEventListener("loadedmetadata", () => panBy(0, 0));
  stage.onpointerdown = ({ pointerId, clientX, clientY }) => {
    [travel, pointer] = [0, [clientX, clientY]];
    if (isZoomed && player.hasAttribute("compare")) stage.setPointerCapture(pointerId);
  };
  stage.onpointermove = ({ pointerId, clientX, clientY }) => {
    if (!isZoomed || !stage.hasPointerCapture(pointerId)) return;
    const steps = [clientX - pointer[0], clientY - pointer[1]];
    pointer = [clientX, clientY];
    travel += Math.hypot(...steps);
    panBy(...steps);
  };
  stage.addEventListener("click", (event) => travel > CLICK_PIXELS && event.stopImmediatePropagation(), true);
}
