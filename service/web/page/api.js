/** Calls to the service. Its addresses are relative to the page, so a proxy may put it under any path. */

/**
 * @typedef {object} Video As /docs describes it.
 * @property {string} id
 * @property {string | null} name
 * @property {"queued" | "encoding" | "ready" | "failed" | "cancelled"} state
 * @property {number} progress
 * @property {string | null} waiting_for
 * @property {string | null} error
 * @property {boolean} retryable
 * @property {string[]} warnings
 * @property {Info | null} info
 */

/** @typedef {Record<"width" | "height" | "frame_rate" | "duration" | "size" | "rate" | "base_rate", number>} Info */

const KEY_STORE = "fgs-key";
const UNREACHABLE = "the service cannot be reached";

/** The service wants a key, or another one. */
export class KeyError extends Error {}

export const key = {
  get value() {
    return sessionStorage.getItem(KEY_STORE) ?? "";
  },
  set value(text) {
    sessionStorage.setItem(KEY_STORE, text);
  },
};

/**
 * @param {string} method
 * @param {string} path After /v1/.
 * @param {unknown} [json]
 */
export async function call(method, path, json) {
  const headers = { ...authorisation(), ...(json ? { "Content-Type": "application/json" } : {}) };
  const response = await fetch(`v1/${path}`, { method, headers, body: JSON.stringify(json) }).catch(() => {
    throw new Error(UNREACHABLE);
  });
  return outcome(response.status, await response.text());
}

/**
 * Only XMLHttpRequest tells how far an upload is.
 * @param {File} file
 * @param {URLSearchParams} query
 * @param {(fraction: number) => void} progress
 * @param {AbortSignal} cancelled
 * @returns {Promise<Video | null>} Null if it was cancelled.
 */
export async function upload(file, query, progress, cancelled) {
  const request = new XMLHttpRequest();
  request.open("POST", `v1/videos?${query}`);
  const headers = { ...authorisation(), "Content-Type": "application/octet-stream" };
  for (const [name, value] of Object.entries(headers)) request.setRequestHeader(name, value);
  request.upload.onprogress = (event) => progress(event.loaded / event.total || 0);
  cancelled.onabort = () => request.abort();
  await new Promise((resolve) => {
    request.onloadend = resolve;
    if (cancelled.aborted) resolve(null);
    else request.send(file);
  });
  if (cancelled.aborted) return null;
  if (!request.status) throw new Error(`${UNREACHABLE}, or the file cannot be read`);
  return outcome(request.status, request.responseText);
}

/** @returns {Record<string, string>} */
function authorisation() {
  if (/[^ -~]/.test(key.value)) throw new KeyError("a key has only ASCII characters");
  return key.value ? { Authorization: `Bearer ${key.value}` } : {};
}

/**
 * @param {number} status
 * @param {string} text
 */
function outcome(status, text) {
  let body = null;
  try {
    body = JSON.parse(text);
  } catch {
    // Some answers are empty, and a proxy's errors are not JSON.
  }
  if (status < 300) return body;
  const detail = body?.detail ?? `the service answered with status ${status}`;
  throw status === 401 ? new KeyError(detail) : new Error(detail);
}
