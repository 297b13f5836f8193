/** An fgs file on a web server, and what our own service offers beside it. */

import { frontSize, parseMovie } from "../decoder/movie.js";
import { messageOf, NetworkError, PassingError, RangelessError, UnreachableError } from "./failures.js";

const FIRST_READ = 4096;
const SILENCE_SECONDS = 15;
const SERVICE_PATH = /\/v1\/videos\/[^/]+\/stream$/;
const EXPIRED = [401, 403, 410], BUSY = [408, 429];

/** @typedef {Pick<import("../fgs-player.js").FgsPlayer, "renewSrc" | "crossOrigin">} Embedder */

export class RemoteFile {
  #embedder;
  #closed;
  /** Another site's server may keep it from us. */
  #size = Infinity;
  /** Whether `url` has been renewed, and not yet accepted. */
  #isUntried = false;
  /** For a live video, where it ended when it was opened. Asking for that `end` gives the same file again. */
  #liveEnd = "";
  /** Whether it was live when it was opened. Its segments are then read one by one, from URLs of their own. */
  isFollowed = false;

  /**
   * @param {URL} url
   * @param {Embedder} embedder
   * @param {AbortSignal} closed
   */
  constructor(url, embedder, closed) {
    this.url = url;
    this.#embedder = embedder;
    this.#closed = closed;
  }

  async readMovie() {
    let front = new Uint8Array();
    this.#liveEnd = "";
    for (let wanted = FIRST_READ; wanted > front.length; wanted = frontSize(front)) {
      const longer = new Uint8Array(wanted + (front.length && FIRST_READ));
      let size = front.length;
      longer.set(front);
      await this.read(size, longer.length, (chunk) => {
        longer.set(chunk, size);
        size += chunk.length;
      });
      if (size === front.length) throw new Error(size ? "the file is cut short" : "the file is empty");
      front = longer.subarray(0, size);
    }
    this.isFollowed = Boolean(this.#liveEnd) && !["start", "end"].some((name) => this.url.searchParams.has(name));
    return { ...parseMovie(front, this.#size), isLive: this.isFollowed };
  }

  /**
   * As `read`, within one segment.
   * @param {import("./segments.js").Segment} segment
   * @param {number} start
   * @param {number} end
   * @param {(chunk: Uint8Array<ArrayBuffer>) => void} take
   * @param {AbortSignal} stop
   */
  readSegment({ number, offset }, start, end, take, stop) {
    if (!this.isFollowed) return this.read(offset + start, offset + end, take, stop);
    return this.read(start, end, take, stop, () => this.#beside(`segments/${number}`));
  }

  /**
   * The service answers when there is a segment of that number, or after some seconds with none.
   * @param {number} first
   * @returns {Promise<{segments: Record<string, number>[], has_more: boolean, report_seconds: number}>}
   */
  async listSegments(first) {
    const url = this.#beside("segments"), signal = AbortSignal.timeout(1000 * SILENCE_SECONDS);
    url.searchParams.set("first", String(first));
    const lost = () => {
      throw new UnreachableError(`${this.url.host} cannot be reached`);
    };
    const response = await this.#fetch(url, { cache: "no-store", signal }).catch(lost);
    this.#closed.throwIfAborted();
    if (EXPIRED.includes(response.status) && await this.#renew()) return this.listSegments(first);
    if (!response.ok) throw await refusal(response);
    this.#isUntried = false;
    return response.json().catch(lost);
  }

  /**
   * Hands over the bytes from `start` up to `end` as they come. They are fewer if the file ends first, or if `stop`
   * is signalled.
   * @param {number} start
   * @param {number} end
   * @param {(chunk: Uint8Array<ArrayBuffer>) => void} take
   * @param {AbortSignal} [stop]
   * @returns {Promise<void>}
   */
  async read(start, end, take, stop, locate = () => this.#pinned()) {
    const request = new AbortController(), abort = () => request.abort();
    for (const signal of [this.#closed, stop]) signal?.addEventListener("abort", abort, { signal: request.signal });
    let silence = setTimeout(abort, 1000 * SILENCE_SECONDS);
    const lost = () => {
      this.#closed.throwIfAborted();
      if (!stop?.aborted) throw new UnreachableError(`${this.url.host} cannot be reached`);
    };
    try {
      this.#closed.throwIfAborted();
      if (stop?.aborted) return;
      const headers = { Range: `bytes=${start}-${end - 1}` };
      // A cache would hold each range back until the one before had been stored.
      const response = await this.#fetch(locate(), { headers, cache: "no-store", signal: request.signal }).catch(lost);
      if (!response) return;
      if (response.status === 416) return this.#accept(response);
      const liveEnd = response.headers.get("Fgs-Live-End");
      if (liveEnd && !response.ok) await this.listSegments(0); // it has not begun
      if ((liveEnd && !response.ok) || (EXPIRED.includes(response.status) && await this.#renew())) {
        return await this.read(start, end, take, stop, locate);
      }
      this.#liveEnd ||= liveEnd ?? "";
      if (response.status !== 206 || !response.body) throw await refusal(response);
      this.#accept(response);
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
    if (!SERVICE_PATH.test(this.url.pathname) || this.#liveEnd) return null;
    try {
      const signal = AbortSignal.timeout(1000 * SILENCE_SECONDS);
      const response = await this.#fetch(new URL(`manifest${this.url.search}`, this.url), { signal });
      /** @type {{segments: Record<string, number>[]}} */
      const manifest = await response.json();
      return manifest.segments.map((segment) => segment.base_size);
    } catch {
      return null; // they are learnt from the segments instead
    }
  }

  /** @param {number} rate In bits per second. Only our own service is told. */
  report(rate) {
    if (!SERVICE_PATH.test(this.url.pathname)) return;
    const url = this.#beside("reports", ["token"]);
    const body = JSON.stringify({ rate: Math.round(rate) }), headers = { "Content-Type": "application/json" };
    this.#fetch(url, { method: "POST", headers, body, keepalive: true }).catch(() => {}); // no reason to stop playing
  }

  /** What a browser can play by itself. */
  get plainUrl() {
    return this.isFollowed ? this.#beside("hls.m3u8", ["token"]) : this.#pinned();
  }

  #pinned() {
    const url = new URL(this.url);
    if (this.#liveEnd) url.searchParams.set("end", this.#liveEnd);
    return url;
  }

  /** @param {string} route Of the same video. */
  #beside(route, keptNames = ["token", "rate"]) {
    const kept = [...this.url.searchParams].filter(([name]) => keptNames.includes(name));
    return Object.assign(new URL(route, this.url), { search: String(new URLSearchParams(kept)) });
  }

  /**
   * @param {URL} url
   * @param {RequestInit} options
   */
  #fetch(url, options) {
    const credentials = this.#embedder.crossOrigin === "use-credentials" ? "include" : "same-origin";
    return fetch(url, { credentials, ...options });
  }

  /** Asks the page for a fresh link. Returns whether it gave one. */
  async #renew() {
    if (this.#isUntried) return false;
    try {
      const link = await this.#embedder.renewSrc?.(this.url.href);
      if (link) this.url = new URL(link, document.baseURI);
      return this.#isUntried = Boolean(link);
    } catch (error) {
      throw new PassingError(`the link could not be renewed: ${messageOf(error)}`);
    }
  }

  /** @param {Response} response */
  #accept(response) {
    const size = Number(response.headers.get("Content-Range")?.split("/")[1]) || Infinity;
    if (this.#isUntried && !this.isFollowed && size !== this.#size && size + this.#size < Infinity) {
      throw new NetworkError("the renewed link is to another file, or another cut of it");
    }
    this.#size = size;
    this.#isUntried = false;
  }
}

/** @param {Response} response */
async function refusal(response) {
  if (response.ok) return new RangelessError("the server ignores Range requests");
  const problem = await response.json().catch(() => null);
  const message = problem?.detail ?? `the server answered ${response.status} ${response.statusText}`.trim();
  return new (response.status >= 500 || BUSY.includes(response.status) ? PassingError : NetworkError)(message);
}
