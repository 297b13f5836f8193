/** The bar under the picture, and the keyboard. They use only the element's public side. */

import { formatRate } from "./rates.js";

/** @import { FgsPlayer } from "../fgs-player.js" */

const SKIP_SECONDS = 5;
const VOLUME_STEP = 0.1;
const CHANGES = ["loadstart", "loadedmetadata", "play", "pause", "timeupdate", "seeking", "progress", "volumechange"];

/** @type {Record<string, (player: FgsPlayer) => void>} */
const KEYS = {
  " ": togglePlaying,
  k: togglePlaying,
  ArrowLeft: (player) => player.currentTime -= SKIP_SECONDS,
  ArrowRight: (player) => player.currentTime += SKIP_SECONDS,
  Home: (player) => player.currentTime = 0,
  End: (player) => player.currentTime = player.duration || 0,
  ",": (player) => stepTo(player, (player.picture?.time ?? player.currentTime) - 1e-3),
  ".": (player) => stepTo(player, player.picture?.until ?? player.currentTime),
  ArrowUp: (player) => player.volume = Math.min(player.volume + VOLUME_STEP, 1),
  ArrowDown: (player) => player.volume = Math.max(player.volume - VOLUME_STEP, 0),
  m: (player) => player.muted = !player.muted,
  f: toggleFullscreen,
};

/**
 * @param {FgsPlayer} player
 * @param {(selector: string) => HTMLElement} part
 */
export function connectControls(player, part) {
  const frame = part("#player"), seek = /** @type {HTMLInputElement} */ (part("#seek"));
  part("#play").onclick = part("#stage").onclick = () => togglePlaying(player);
  part("#mute").onclick = () => player.muted = !player.muted;
  part("#fullscreen").onclick = () => toggleFullscreen(player);
  part("#fullscreen").hidden = !document.fullscreenEnabled;
  seek.oninput = () => player.currentTime = seek.valueAsNumber;
  frame.onkeydown = (event) => {
    const action = KEYS[event.key.length === 1 ? event.key.toLowerCase() : event.key];
    const pressesButton = event.key === " " && event.target instanceof HTMLButtonElement;
    if (!action || pressesButton || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action(player);
  };

  const update = () => {
    const { currentTime, paused, muted, status } = player, duration = player.duration || 0;
    frame.classList.toggle("paused", paused);
    frame.classList.toggle("muted", muted);
    part("#play").ariaLabel = paused ? "Play" : "Pause";
    part("#mute").ariaLabel = muted ? "Unmute" : "Mute";
    part("#mute").hidden = !status.hasSound;
    part("#time").textContent = `${formatTime(currentTime)} / ${formatTime(duration)}`;
    Object.assign(seek, { max: duration, value: currentTime });
    seek.ariaValueText = `${formatTime(currentTime)} of ${formatTime(duration)}`;
    seek.style.setProperty("--played", `${100 * currentTime / duration || 0}%`);
    seek.style.setProperty("--loaded", `${100 * (currentTime + status.buffered) / duration || 0}%`);
  };
  for (const type of CHANGES) player.addEventListener(type, update);
  for (const type of ["waiting", "playing", "pause", "error", "loadstart"]) {
    player.addEventListener(type, () => frame.classList.toggle("waiting", type === "waiting"));
  }
  const caption = part("#cut figcaption");
  player.addEventListener("picture", () => {
    const text = player.picture ? `This cut, ${formatRate(player.status.rate)}` : "Base layer";
    if (caption.textContent !== text) caption.textContent = text;
  });
}

/** @param {number} seconds */
export function formatTime(seconds) {
  const [hours, minutes, rest] = [seconds / 3600, seconds / 60 % 60, seconds % 60].map(Math.floor);
  const padded = (/** @type {number} */ value) => String(value).padStart(2, "0");
  return hours ? `${hours}:${padded(minutes)}:${padded(rest)}` : `${minutes}:${padded(rest)}`;
}

/** @param {FgsPlayer} player */
function togglePlaying(player) {
  if (player.paused) player.play().catch(() => {}); // the element shows why, or a pause came first
  else player.pause();
}

/** @param {FgsPlayer} player */
function toggleFullscreen(player) {
  if (player.matches(":fullscreen")) document.exitFullscreen();
  else if (document.fullscreenEnabled) player.requestFullscreen();
}

/**
 * @param {FgsPlayer} player
 * @param {number} time
 */
function stepTo(player, time) {
  player.pause();
  player.currentTime = time;
}
