/** An fgs file on a web server, and what our own service offers beside it. */

import { frontSize, parseMovie } from "../decoder/movie.js";

const FIRST_READ = 4096;
const SILENCE_SECONDS = 15;
const SERVICE_PATH = /\/v1\/videos\/[^/]+\/stream$/;

/** A failure that another try may not meet. */
export class PassingError extends Error {}

export class RemoteFile {
  #url;
  #closed;
  /** Another site's server may keep it from us. */
  #size = Infinity;

  /**
   * @param {URL} url
   * @param {AbortSignal} closed
   */
  constructor(url, closed) {
    this.#url = url;
    this.#closed = closed;
  }

  async readMovie() {
    let front = new Uint8Array();
    for (let wanted = FIRST_READ; wanted > front.length; wanted = frontSize(front)) {
      const chunks = [front];
      await this.read(front.length, wanted + (front.length && FIRST_READ), (chunk) => chunks.push(chunk));
      if (chunks.length === 1) throw new Error(front.length ? "the file is cut short" : "the file is empty");
      front = new Uint8Array(await new Blob(chunks).arrayBuffer());
    }
    return parseMovie(front, this.#size);
  }

  /**
   * Hands over the bytes from `start` up to `end` as they come. They are fewer if the file ends first, or if `stop`
   * is signalled.
   * @param {number} start
   * @param {number} end
   * @param {(chunk: Uint8Array<ArrayBuffer>) => void} take
   * @param {AbortSignal} [stop]
   */
  async read(start, end, take, stop) {
    const request = new AbortController(), abort = () => request.abort();
    for (const signal of [this.#closed, stop]) signal?.addEventListener("abort", abort, { signal: request.signal });
    let silence = setTimeout(abort, 1000 * SILENCE_SECONDS);
    const lost = () => {
      this.#closed.throwIfAborted();
      if (!stop?.aborted) throw new PassingError(`${this.#url.host} cannot be reached, or does not allow this site`);
    };
    try {
      this.#closed.throwIfAborted();
      const headers = { Range: `bytes=${start}-${end - 1}` };
      // A cache would hold each range back until the one before had been stored.
      const response = await fetch(this.#url, { headers, cache: "no-store", signal: request.signal }).catch(lost);
      if (!response || response.status === 416) return;
      if (response.status !== 206 || !response.body) throw await refusal(response);
      this.#size = Number(response.headers.get("Content-Range")?.split("/")[1]) || Infinity;
      const reader = response.body.getReader();
      for (let chunk; (chunk = (await reader.read().catch(lost))?.value); start += chunk.length) {
        clearTimeout(silence);
        silence = setTimeout(abort, 1000 * SILENCE_SECONDS);
        take(chunk.subarray(0, Math.max(end - start, 0)));
      }
    } finally {
      clearTimeout(silence);
      abort();
    }
  }

  /** @returns {Promise<number[] | null>} The shortest prefix of each segment that decodes, if the server tells. */
  async readLeastSizes() {
    if (!SERVICE_PATH.test(this.#url.pathname)) return null;
    try {
      const response = await fetch(new URL(`manifest${this.#url.search}`, this.#url), { signal: this.#closed });
      /** @type {{segments: Record<string, number>[]}} */
      const manifest = await response.json();
      return manifest.segments.map((segment) => segment.base_size);
    } catch {
      return null; // they are learnt from the segments instead
    }
  }

  /** @param {number} rate In bits per second. Only our own service is told. */
  report(rate) {
    if (!SERVICE_PATH.test(this.#url.pathname)) return;
    const url = new URL("reports", this.#url), token = this.#url.searchParams.get("token");
    if (token) url.searchParams.set("token", token);
    const body = JSON.stringify({ rate: Math.round(rate) }), headers = { "Content-Type": "application/json" };
    fetch(url, { method: "POST", headers, body, keepalive: true }).catch(() => {}); // no reason to stop playing
  }
}

/** @param {Response} response */
async function refusal(response) {
  if (response.ok) return new Error("the server ignores Range requests, which the player needs");
  const problem = await response.json().catch(() => null);
  const message = problem?.detail ?? `the server answered ${response.status} ${response.statusText}`.trim();
  return response.status >= 500 || response.status === 429 ? new PassingError(message) : new Error(message);
}
