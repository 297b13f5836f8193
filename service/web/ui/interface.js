/** All that a viewer sees around the picture. It uses the element as a page would, by its public side. */

import { connectCaptions } from "./captions.js";
import { connectComparison } from "./comparison.js";
import { connectControls } from "./controls.js";
import { connectInput } from "./input.js";
import { connectMediaSession } from "./media-session.js";
import { connectTimeline } from "./timeline.js";
import { listen, setStates } from "./tree.js";

/** @import { FgsPlayer } from "../fgs-player.js" */
/** @import { Parts } from "./tree.js" */

/**
 * @param {FgsPlayer} player
 * @param {Parts} parts
 */
export function connectInterface(player, parts) {
  for (const connect of [connectStage, connectControls, connectTimeline, connectCaptions, connectComparison]) {
    connect(player, parts);
  }
  connectInput(player, parts);
  connectMediaSession(player);
}

/**
 * @param {Parts} parts
 * @param {Error | null} error
 */
export function showError({ frame, reason }, error) {
  setStates(frame, { failed: error });
  reason.textContent = error ? `This video cannot be played: ${error.message}.` : "";
}

/**
 * The picture's shape, the poster, and what is said over it.
 * @param {FgsPlayer} player
 * @param {Parts} parts
 */
function connectStage(player, { frame, notice, retry }) {
  player.addEventListener("picture", () => setStates(frame, { enhanced: player.picture }));
  listen(player, ["loadedmetadata", "resize"], () => {
    if (!player.videoHeight) return;
    frame.style.setProperty("--aspect", String(player.videoWidth / player.videoHeight));
    frame.style.setProperty("--width", `${player.videoWidth}px`);
  });

  setStates(frame, { poster: true, inviting: true });
  listen(player, ["emptied", "playing", "seeked"], ({ type }) => setStates(frame, { poster: type === "emptied" }));
  listen(player, ["emptied", "ended", "play"], ({ type }) => setStates(frame, { inviting: type !== "play" }));

  let isCutOff = false;
  listen(player, ["stalled", "progress", "emptied"], ({ type }) => isCutOff = type === "stalled");
  const changes = [
    "waiting",
    "playing",
    "pause",
    "seeking",
    "seeked",
    "stalled",
    "progress",
    "canplay",
    "error",
    "emptied",
  ];
  listen(player, changes, ({ type }) => {
    const isShort = type === "waiting" || player.readyState < player.HAVE_FUTURE_DATA;
    const waiting = !player.error && !player.ended && isShort && (!player.paused || player.seeking || isCutOff);
    setStates(frame, { waiting });
    notice.textContent = waiting && isCutOff ? "Reconnecting…" : "";
  });

  retry.onclick = () => {
    const { currentTime } = player;
    player.load();
    if (currentTime) player.currentTime = currentTime;
    player.play().catch(() => {}); // the element shows why
    frame.focus();
  };
}
