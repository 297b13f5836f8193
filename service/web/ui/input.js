/** The keyboard, the mouse and fingers, and the hiding of the controls while none of them is in use. */

import { toggleCaptions } from "./captions.js";
import { stepSpeed, toggleFullscreen, toggleMuted, togglePlaying } from "./controls.js";
import { lengthSoFar } from "./timeline.js";
import { listen, setStates } from "./tree.js";

/** @import { FgsPlayer } from "../fgs-player.js" */

const SKIP_SECONDS = 5;
const VOLUME_STEP = 0.1;
const IDLE_MILLISECONDS = 2500;

/** @type {Record<string, (player: FgsPlayer) => void>} */
const KEYS = {
  " ": togglePlaying,
  k: togglePlaying,
  ArrowLeft: (player) => player.currentTime -= SKIP_SECONDS,
  ArrowRight: (player) => player.currentTime += SKIP_SECONDS,
  Home: (player) => player.currentTime = 0,
  End: (player) => player.currentTime = lengthSoFar(player),
  ",": (player) => stepTo(player, (player.picture?.time ?? player.currentTime) - 1e-3),
  ".": (player) => stepTo(player, player.picture?.until ?? player.currentTime),
  "<": (player) => stepSpeed(player, -1),
  ">": (player) => stepSpeed(player, 1),
  ArrowUp: (player) => player.volume = Math.min(player.volume + VOLUME_STEP, 1),
  ArrowDown: (player) => player.volume = Math.max(player.volume - VOLUME_STEP, 0),
  m: toggleMuted,
  c: toggleCaptions,
  f: toggleFullscreen,
};

/**
 * @param {FgsPlayer} player
 * @param {import("./tree.js").Parts} parts
 */
export function connectInput(player, { frame, stage, controls, bigPlay, seek }) {
  /** @type {ReturnType<typeof setTimeout> | undefined} */
  let timer;
  const is = (/** @type {string} */ state) => frame.hasAttribute(`data-${state}`);
  const rest = () => {
    const isInUse = controls.querySelector(":focus-visible, :active") || (!is("touched") && controls.matches(":hover"));
    if (isInUse) stir();
    else setStates(frame, { idle: !player.paused });
  };
  const stir = () => {
    setStates(frame, { idle: false });
    clearTimeout(timer);
    if (!player.paused) timer = setTimeout(rest, IDLE_MILLISECONDS);
  };
  listen(player, ["play", "pause", "emptied"], stir);
  listen(controls, ["focusin", "input", "click"], stir);
  frame.onpointerdown = frame.onpointermove = ({ pointerType }) => {
    setStates(frame, { touched: pointerType === "touch" });
    if (pointerType !== "touch") stir();
  };
  frame.onpointerleave = ({ pointerType }) => pointerType === "touch" || rest();

  // A finger cannot hover, so a tap on the picture shows or hides the controls, and only one on the button plays.
  stage.onclick = ({ target }) => {
    if (!player.controls) return;
    if (!is("touched") || is("inviting") || bigPlay.contains(/** @type {Node} */ (target))) togglePlaying(player);
    else if (is("idle")) stir();
    else rest();
  };
  stage.ondblclick = () => player.controls && !is("touched") && toggleFullscreen(player);

  frame.onkeydown = (event) => {
    const { key, target } = event, action = KEYS[key.length === 1 ? key.toLowerCase() : key];
    const hasOwnUse = key === " "
      ? target instanceof HTMLButtonElement || target instanceof HTMLSelectElement
      : key.length > 1 && !(target === frame || target === seek || target instanceof HTMLButtonElement);
    stir();
    if (!action || hasOwnUse || !player.controls || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action(player);
  };
}

/**
 * @param {FgsPlayer} player
 * @param {number} time
 */
function stepTo(player, time) {
  player.pause();
  player.currentTime = time;
}
