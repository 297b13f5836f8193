/** The buttons of the bar, and the actions that they share with the keyboard. */

import { listen, make, setStates } from "./tree.js";

/** @import { FgsPlayer } from "../fgs-player.js" */

const SPEEDS = [0.5, 0.75, 1, 1.25, 1.5, 1.75, 2];

/**
 * @param {FgsPlayer} player
 * @param {import("./tree.js").Parts} parts
 */
export function connectControls(player, parts) {
  const { frame, play, mute, volume, speed, speedShown, pictureInPicture, fullscreen } = parts;
  play.onclick = () => togglePlaying(player);
  mute.onclick = () => toggleMuted(player);
  volume.oninput = () => setVolume(player, volume.valueAsNumber);
  speed.onchange = () => player.playbackRate = Number(speed.value);
  pictureInPicture.onclick = () => {
    const isOpen = player.shadowRoot?.pictureInPictureElement;
    (isOpen ? document.exitPictureInPicture() : player.requestPictureInPicture()).catch(() => {}); // it may decline
  };
  fullscreen.onclick = () => toggleFullscreen(player);
  fullscreen.hidden = !document.fullscreenEnabled && !("webkitEnterFullscreen" in parts.video);
  volume.step = "0.05";

  const update = () => {
    const { paused, playbackRate, status } = player, loudness = player.muted ? 0 : player.volume;
    setStates(frame, { paused, muted: !loudness });
    play.ariaLabel = paused ? "Play" : "Pause";
    mute.ariaLabel = loudness ? "Mute" : "Unmute";
    mute.hidden = volume.hidden = !status.hasSound;
    volume.valueAsNumber = loudness;
    volume.ariaValueText = `${Math.round(100 * loudness)}%`;
    volume.style.setProperty("--filled", volume.ariaValueText);
    speedShown.textContent = `${Number(playbackRate.toFixed(2))}×`;
    const speeds = [...new Set([...SPEEDS, playbackRate])].sort((a, b) => a - b);
    speed.replaceChildren(...speeds.map((value) => make("option", { value: String(value) }, `${value}×`)));
    speed.value = String(playbackRate);
    pictureInPicture.hidden = !document.pictureInPictureEnabled || player.disablePictureInPicture ||
      !parts.video.videoWidth;
  };
  listen(player, ["emptied", "loadedmetadata", "play", "pause", "volumechange", "ratechange"], update);
  update();
}

/** @param {FgsPlayer} player */
export function togglePlaying(player) {
  if (player.paused) player.play().catch(() => {}); // the element shows why, or a pause came first
  else player.pause();
}

/** @param {FgsPlayer} player */
export function toggleMuted(player) {
  if (player.volume) player.muted = !player.muted;
  else setVolume(player, 1);
}

/**
 * @param {FgsPlayer} player
 * @param {number} volume
 */
function setVolume(player, volume) {
  Object.assign(player, { volume, muted: false });
}

/**
 * @param {FgsPlayer} player
 * @param {1 | -1} direction
 */
export function stepSpeed(player, direction) {
  const isBeyond = (/** @type {number} */ speed) => direction * (speed - player.playbackRate) > 0;
  player.playbackRate = SPEEDS.filter(isBeyond).at(direction > 0 ? 0 : -1) ?? player.playbackRate;
}

/** @param {FgsPlayer} player An iPhone gives the full screen only to a <video>, which has the base layer. */
export function toggleFullscreen(player) {
  const video = /** @type {{webkitEnterFullscreen?: () => void}} */ (player.shadowRoot?.querySelector("video"));
  if (!document.fullscreenEnabled) video.webkitEnterFullscreen?.();
  else if (player.matches(":fullscreen")) document.exitFullscreen();
  else player.requestFullscreen().catch(() => {}); // it may decline
}
