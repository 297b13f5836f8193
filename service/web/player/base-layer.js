/**
 * Feeds the base layer and the sound of each segment to a <video>. It is the clock that the enhanced pictures follow,
 * and what is seen when they are not in time. No byte is downloaded twice.
 */

/** @import { Segment } from "./segments.js" */

/** @type {typeof MediaSource | undefined} */
const Source = Reflect.get(globalThis, "MediaSource") ?? Reflect.get(globalThis, "ManagedMediaSource");
/** A segment's first packet of sound starts before it does, so a removal stops this far short of the next. */
const SPARED_SECONDS = 0.15;

export class BaseLayer {
  static isSupported = Source?.isTypeSupported('video/mp4; codecs="avc1.64001f,mp4a.40.2"') ?? false;

  #video;
  #source = new /** @type {typeof MediaSource} */ (Source)();
  #opened = new Promise((resolve) => this.#source.addEventListener("sourceopen", resolve, { once: true }));
  /** @type {Set<Segment>} */
  #held = new Set();
  #wake = () => {};

  /** @param {HTMLVideoElement} video */
  constructor(video) {
    this.#video = video;
    video.disableRemotePlayback = true; // Safari opens a ManagedMediaSource only then
    video.src = URL.createObjectURL(this.#source);
  }

  /**
   * Keeps the video's buffer equal to the segments that are released.
   * @param {import("../decoder/movie.js").Movie} movie
   * @param {Segment[]} segments
   * @param {AbortSignal} closed
   */
  async run(movie, segments, closed) {
    await this.#opened;
    const source = this.#source, held = this.#held, buffer = source.addSourceBuffer(movie.mediaType);
    const done = () => new Promise((resolve) => buffer.addEventListener("updateend", resolve, { once: true }));
    buffer.appendBuffer(movie.head);
    await done();
    source.duration = movie.duration;
    while (!closed.aborted) {
      const stale = [...held].find((segment) => !segment.isReleased);
      const fresh = segments.find((segment) => segment.isReleased && !held.has(segment));
      if (stale) {
        held.delete(stale);
        buffer.remove(stale.start, Math.max(stale.end - SPARED_SECONDS, stale.start + stale.duration / 2));
      } else if (fresh) {
        held.add(fresh);
        buffer.appendBuffer(fresh.base);
      } else if (held.has(segments[segments.length - 1]) && source.readyState === "open") {
        source.endOfStream();
      }
      await (stale || fresh ? done() : new Promise((resolve) => this.#wake = () => resolve(null)));
    }
  }

  wake() {
    this.#wake();
  }

  close() {
    URL.revokeObjectURL(this.#video.src);
    this.#video.removeAttribute("src");
    this.#video.load();
  }
}
