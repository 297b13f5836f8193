/** How the page says things about a video. */

import { formatTime } from "../ui/time.js";
import { formatRate, withPrefix } from "../player/rates.js";

/** @import { Video } from "./api.js" */

/** @param {Video} video */
export function nameOf(video) {
  return video.name || `Video ${video.id.slice(0, 8)}`;
}

/** @param {Video} video */
export function isActive(video) {
  return video.state === "queued" || video.state === "encoding" || video.state === "live";
}

/** @param {Video} video */
export function stateOf({ state, progress, waiting_for: awaited, error, info }) {
  if (state === "live") return info ? `Live, ${formatTime(info.duration)}` : "Live, waiting for its sender";
  if (info) return `${formatTime(info.duration)} · ${formatRate(info.base_rate)} to ${formatRate(info.rate)}`;
  if (state === "encoding") return `Encoding, ${Math.floor(100 * progress)}%`;
  if (state === "queued") return awaited ? `Waiting for ${awaited}` : "Queued";
  return state === "failed" ? `Failed: ${error}` : "Cancelled";
}

/** @param {number} bytes */
export function formatSize(bytes) {
  return withPrefix(bytes, "B");
}
