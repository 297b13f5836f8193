/** The lock screen, the keyboard's media keys and a headset's buttons work the player that last began to play. */

import { listen } from "./tree.js";

/** @import { FgsPlayer } from "../fgs-player.js" */

const SKIP_SECONDS = 10;

/** @type {Partial<Record<MediaSessionAction, (player: FgsPlayer, details: MediaSessionActionDetails) => void>>} */
const ACTIONS = {
  play: (player) => player.play().catch(() => {}), // the element shows why
  pause: (player) => player.pause(),
  seekbackward: (player, { seekOffset }) => player.currentTime -= seekOffset ?? SKIP_SECONDS,
  seekforward: (player, { seekOffset }) => player.currentTime += seekOffset ?? SKIP_SECONDS,
  seekto: (player, { seekTime }) => player.currentTime = seekTime ?? player.currentTime,
};

/** @type {FgsPlayer | null} */
let owner = null;
/** @type {MediaMetadata | null} Any other is the page's, and is left alone. */
let ownMetadata = null;

/** @param {FgsPlayer} player A muted one, such as a preview, does not take the session. */
export function connectMediaSession(player) {
  if (!navigator.mediaSession) return;
  listen(player, ["playing", "volumechange"], () => !player.paused && !player.muted && giveTo(player));
  listen(player, ["emptied", "pause"], ({ type }) => {
    if (owner === player && (type === "emptied" || !player.isConnected)) giveTo(null);
  });
  listen(player, ["playing", "pause", "seeked", "ratechange"], () => {
    const { duration, playbackRate, currentTime: position } = player;
    if (owner !== player || !(duration > 0 && playbackRate > 0)) return;
    navigator.mediaSession.setPositionState?.({ duration, playbackRate, position });
  });
}

/** @param {FgsPlayer | null} player */
function giveTo(player) {
  const session = navigator.mediaSession;
  if (owner === player) return;
  owner = player;
  for (const [name, action] of Object.entries(ACTIONS)) {
    session.setActionHandler(
      /** @type {MediaSessionAction} */ (name),
      player && ((details) => action(player, details)),
    );
  }
  if (!player) session.setPositionState?.();
  if (session.metadata && session.metadata !== ownMetadata) return;
  session.metadata = ownMetadata = player && new MediaMetadata({
    title: player.ariaLabel || player.title || document.title,
    artwork: URL.canParse(player.poster) ? [{ src: player.poster }] : [],
  });
}
