/** Uploads by tus 1.0.0. One goes on after a fault by itself, and after a reload when the same file is chosen again. */

import { backOff } from "../player/failures.js";
import { send, ServiceError } from "./api.js";

const TUS = { "Tus-Resumable": "1.0.0" };
const PIECE_SIZE = 16 << 20;
const NOT_FOUND = 404, CONFLICT = 409, GONE = 410, UNPROCESSABLE = 422;
/** No answer, a silent body, an offset that has moved on, and outages. */
const PASSING = [0, 408, CONFLICT, 502, 503, 504];

/**
 * @param {File} file
 * @param {URLSearchParams} options
 * @param {(fraction: number, isCutOff?: boolean) => void} progress
 * @param {AbortSignal} signal
 * @returns {Promise<import("./api.js").Video | null>} Null if it was cancelled.
 */
export async function upload(file, options, progress, signal) {
  const record = JSON.stringify(["fgs-upload", location.pathname, file.name, file.size, file.lastModified]);
  let id = localStorage.getItem(record), offset = 0;
  const encode = async () => {
    const headers = { "Idempotency-Key": `${id}` };
    return (await send("POST", `videos?${options}&upload=${id}`, { headers, signal })).body;
  };

  const attempt = async () => {
    if (offset < file.size || !id) {
      const stored = id ? await offsetOf(id, signal) : null;
      if (stored === null) localStorage.setItem(record, id = await create(file, signal));
      offset = stored ?? 0;
    }
    // The options are checked first, so a mistake in them is known before the bytes are sent.
    if (offset < file.size) await encode().catch((error) => hasStatus(error, CONFLICT) || Promise.reject(error));
    while (offset < file.size) {
      const body = file.slice(offset, offset + PIECE_SIZE);
      await body.slice(0, 1).arrayBuffer(); // a file that has gone must not pass for a network that has
      const headers = { ...TUS, "Upload-Offset": `${offset}`, "Content-Type": "application/offset+octet-stream" };
      const sent = (/** @type {number} */ bytes) => progress((offset + bytes) / file.size);
      offset = Number((await send("PATCH", `tus/${id}`, { headers, body, sent, signal })).header("Upload-Offset"));
    }
    progress(1);
    return await encode();
  };

  for (let failures = 0;; failures++) {
    const before = offset;
    try {
      const video = await attempt();
      localStorage.removeItem(record);
      return video;
    } catch (error) {
      if (hasStatus(error, ...PASSING)) {
        progress(offset / file.size || 0, true);
        await backOff(failures = offset > before ? 0 : failures);
        continue;
      }
      // What has been sent is kept for another try, unless the fault is the file's own.
      if (id && (signal.aborted || !offset || (offset === file.size && hasStatus(error, UNPROCESSABLE)))) {
        localStorage.removeItem(record);
        send("DELETE", `tus/${id}`, { headers: TUS }).catch(() => {}); // it would expire
      }
      if (signal.aborted) return null;
      throw error;
    }
  }
}

/**
 * @param {File} file
 * @param {AbortSignal} signal
 */
async function create(file, signal) {
  const name = btoa(String.fromCharCode(...new TextEncoder().encode(file.name)));
  const headers = { ...TUS, "Upload-Length": `${file.size}`, "Upload-Metadata": `filename ${name}` };
  const location = (await send("POST", "tus", { headers, signal })).header("Location");
  return location.slice(location.lastIndexOf("/") + 1);
}

/**
 * Null if the service no longer has it.
 * @param {string} id
 * @param {AbortSignal} signal
 */
async function offsetOf(id, signal) {
  try {
    return Number((await send("HEAD", `tus/${id}`, { headers: TUS, signal })).header("Upload-Offset"));
  } catch (error) {
    if (hasStatus(error, NOT_FOUND, GONE)) return null;
    throw error;
  }
}

/**
 * @param {unknown} error
 * @param {number[]} statuses
 */
function hasStatus(error, ...statuses) {
  return error instanceof ServiceError && statuses.includes(error.status);
}
