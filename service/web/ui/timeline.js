/** The seek bar, the time, and the thumbnails of a storyboard. */

import { formatTime } from "./time.js";
import { listen, setStates } from "./tree.js";

/** @import { FgsPlayer } from "../fgs-player.js" */
/** @import { Parts } from "./tree.js" */

const THUMB_WIDTH = 12;
const LARGEST_TILE = 180;
/** Of the player's height. */
const TILE_SHARE = 0.35;
const TILE = /^#xywh=(?:pixel:)?(\d+),(\d+),(\d+),(\d+)$/;

/**
 * @param {FgsPlayer} player
 * @param {Parts} parts
 */
export function connectTimeline(player, parts) {
  const { frame, seek, time, live, preview, previewTime } = parts;
  const lengthOf = () => lengthSoFar(player);
  live.onclick = () => {
    if (!player.status.isAtLiveEdge) player.currentTime = lengthOf();
    player.play().catch(() => {}); // the element shows why
  };
  seek.oninput = () => player.currentTime = seek.valueAsNumber;
  const update = () => {
    const { currentTime, status } = player, duration = lengthOf();
    const { isAtLiveEdge } = status;
    setStates(frame, { live: player.duration === Infinity });
    live.ariaDisabled = String(isAtLiveEdge && !player.paused);
    live.title = isAtLiveEdge ? "" : "Go to the newest pictures";
    time.textContent = formatTime(currentTime) + (isAtLiveEdge ? "" : ` / ${formatTime(duration)}`);
    Object.assign(seek, { max: duration, value: isAtLiveEdge ? duration : currentTime });
    seek.ariaValueText = `${formatTime(currentTime)} of ${formatTime(duration)}`;
    seek.style.setProperty("--filled", `${100 * seek.valueAsNumber / duration || 0}%`);
    seek.style.setProperty("--loaded", `${100 * (currentTime + status.buffered) / duration || 0}%`);
  };
  listen(player, ["emptied", "durationchange", "timeupdate", "seeking", "progress", "play", "pause"], update);
  update();

  let pointerX = 0;
  const showPreview = () => {
    const { left, width } = seek.getBoundingClientRect(), x = pointerX - left;
    const seconds = lengthOf() * Math.min(Math.max((x - THUMB_WIDTH / 2) / (width - THUMB_WIDTH), 0), 1);
    previewTime.textContent = formatTime(seconds);
    showTile(tileAt(player, seconds, showPreview), parts, showPreview);
    preview.style.left = `${Math.max(Math.min(x - preview.offsetWidth / 2, width - preview.offsetWidth), 0)}px`;
  };
  seek.onpointerdown = seek.onpointermove = ({ clientX }) => {
    pointerX = clientX;
    setStates(frame, { previewing: lengthOf() });
    showPreview();
  };
  seek.onpointerleave = () => setStates(frame, { previewing: false });
}

/** @param {FgsPlayer} player */
export function lengthSoFar({ duration, seekable }) {
  if (duration === Infinity && seekable.length) return seekable.end(seekable.length - 1);
  return Number.isFinite(duration) ? duration : 0;
}

/**
 * The address of a thumbnail. A storyboard is fetched only when someone first points at the bar.
 * @param {FgsPlayer} player
 * @param {number} time
 * @param {() => void} loaded
 */
function tileAt(player, time, loaded) {
  const isStoryboard = (/** @type {HTMLTrackElement} */ { kind, label }) =>
    kind === "metadata" && label === "thumbnails";
  const storyboard = [...player.querySelectorAll("track")].find(isStoryboard);
  if (!storyboard) return;
  if (storyboard.track.mode === "disabled") storyboard.track.mode = "hidden";
  storyboard.addEventListener("load", loaded, { once: true });
  const cue = /** @type {VTTCue[]} */ ([...storyboard.track.cues ?? []]).findLast((cue) => cue.startTime <= time);
  const address = cue?.text.trim();
  if (address && URL.canParse(address, storyboard.src)) return new URL(address, storyboard.src);
}

/**
 * @param {URL | undefined} url Of an image, or with #xywh= of a part of one.
 * @param {Parts} parts
 * @param {() => void} loaded
 */
function showTile(url, { frame, tile, thumbnail }, loaded) {
  tile.hidden = true;
  if (!url) return;
  const [sheet] = url.href.split("#");
  if (thumbnail.src !== sheet) Object.assign(thumbnail, { onload: loaded, src: sheet });
  if (!thumbnail.complete || !thumbnail.naturalWidth) return;
  const whole = [0, 0, thumbnail.naturalWidth, thumbnail.naturalHeight];
  const [x, y, width, height] = TILE.exec(url.hash)?.slice(1).map(Number) ?? whole;
  const scale = Math.min(1, LARGEST_TILE / Math.max(width, height), TILE_SHARE * frame.clientHeight / height);
  Object.assign(tile.style, { width: `${width * scale}px`, height: `${height * scale}px` });
  thumbnail.style.transform = `scale(${scale}) translate(${-x}px, ${-y}px)`;
  tile.hidden = false;
}
