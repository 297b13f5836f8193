/** Calls to the service. Its addresses are relative to the page, so a proxy may put it under any path. */

/**
 * @typedef {object} Video As /docs describes it.
 * @property {string} id
 * @property {string | null} name
 * @property {"queued" | "encoding" | "live" | "ready" | "failed" | "cancelled"} state
 * @property {number} progress
 * @property {string | null} waiting_for
 * @property {string | null} error
 * @property {boolean} retryable
 * @property {string[]} warnings
 * @property {{language: string, label: string | null}[]} captions
 * @property {Info | null} info
 */

/** @typedef {Record<"width" | "height" | "frame_rate" | "duration" | "size" | "rate" | "base_rate", number>} Info */

const KEY_STORE = "fgs-key";
const SILENCE_MILLISECONDS = 120_000;

export class ServiceError extends Error {
  /**
   * @param {string} message
   * @param {number} status 0 if there was no answer.
   */
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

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
  const headers = json ? { "Content-Type": "application/json" } : undefined;
  return (await send(method, path, { headers, body: JSON.stringify(json) })).body;
}

/**
 * Only XMLHttpRequest tells how far an upload is.
 * @param {string} method
 * @param {string} path After /v1/.
 * @param {{headers?: Record<string, string>, body?: Blob | string, sent?: (bytes: number) => void, signal?: AbortSignal}} options
 */
export async function send(method, path, { headers, body, sent, signal }) {
  const request = new XMLHttpRequest(), abort = () => request.abort();
  let silence = setTimeout(abort, SILENCE_MILLISECONDS);
  signal?.throwIfAborted();
  request.open(method, `v1/${path}`);
  for (const [name, value] of Object.entries({ ...authorisation(), ...headers })) request.setRequestHeader(name, value);
  request.upload.onprogress = ({ loaded }) => {
    clearTimeout(silence);
    silence = setTimeout(abort, SILENCE_MILLISECONDS);
    sent?.(loaded);
  };
  signal?.addEventListener("abort", abort);
  await new Promise((resolve) => {
    request.onloadend = resolve;
    request.send(body);
  });
  clearTimeout(silence);
  signal?.removeEventListener("abort", abort);
  signal?.throwIfAborted();
  if (!request.status) throw new ServiceError("the service cannot be reached", 0);
  const header = (/** @type {string} */ name) => request.getResponseHeader(name) ?? "";
  return { body: outcome(request.status, request.responseText), header };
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
  throw status === 401 ? new KeyError(detail) : new ServiceError(detail, status);
}
