/**
 * Feeds the base layer and the sound of each segment to the <video>, through Media Source. They are what is seen and
 * heard whatever becomes of the enhancement. No byte is downloaded twice.
 */

import { Remuxer } from "./remuxer.js";
import { nextEvent, Wakeup } from "./wakeup.js";

/** @import { Segment } from "./segments.js" */

/** @type {typeof MediaSource} */
const Source = Reflect.get(globalThis, "MediaSource") ?? Reflect.get(globalThis, "ManagedMediaSource");
/** A segment's first packet of sound starts before it does, so a removal stops this far short of the next. */
const SPARED_SECONDS = 0.15;

export class BaseLayer {
  static isSupported = Source?.isTypeSupported('video/mp4; codecs="avc1.64001f,mp4a.40.2"') ?? false;

  #source = new Source();
  #opened = nextEvent(this.#source, "sourceopen");
  /** @type {Set<Segment>} */
  #held = new Set();
  #wakeup = new Wakeup();
  #clock;

  /** @param {import("./clock.js").Clock} clock */
  constructor(clock) {
    this.#clock = clock;
    clock.video.disableRemotePlayback = true; // Safari opens a ManagedMediaSource only then
    /** Rejects if the <video> gives up on it. */
    this.attachment = clock.attach(this.#source);
  }

  /**
   * Keeps the video's buffer equal to the segments whose base layer has come.
   * @param {import("../decoder/movie.js").Movie} movie
   * @param {Segment[]} segments
   * @param {AbortSignal} closed
   */
  async run(movie, segments, closed) {
    await this.#opened;
    const source = this.#source, held = this.#held, remuxer = new Remuxer(movie);
    const buffer = source.addSourceBuffer(movie.mediaType);
    buffer.addEventListener("bufferedchange", (event) => this.#noteEviction(Reflect.get(event, "removedRanges")));
    source.duration = movie.isLive ? Infinity : movie.duration;
    if (movie.isLive) source.setLiveSeekableRange(0, movie.duration);
    buffer.timestampOffset = -remuxer.lateness;
    buffer.appendBuffer(remuxer.head);
    await nextEvent(buffer, "updateend");
    while (!closed.aborted) {
      const { time } = this.#clock, last = segments[segments.length - 1];
      if (movie.isLive) source.setLiveSeekableRange(0, movie.duration);
      else if (source.duration === Infinity) source.duration = movie.duration + SPARED_SECONDS;
      const stale = [...held].find((segment) => !segment.isDecodable);
      const fresh = segments.find((each) => each.isDecodable && !held.has(each) && (each.end > time || each === last));
      if (stale) {
        held.delete(stale);
        buffer.remove(stale.start, Math.max(stale.end - SPARED_SECONDS, stale.start + stale.duration / 2));
      } else if (fresh) {
        held.add(fresh);
        buffer.appendBuffer(remuxer.fragment(fresh.base));
      } else if (held.has(last) && !movie.isLive && source.readyState === "open") {
        source.endOfStream();
      }
      await (stale || fresh ? nextEvent(buffer, "updateend") : this.#wakeup.sleep());
      // If playing is to start further on, the <video> has nothing to show until it seeks there.
      if (held.size && !held.has(segments[0]) && !closed.aborted) this.#clock.allowSeeks();
    }
  }

  wake() {
    this.#wakeup.wake();
  }

  /** @param {TimeRanges} removed A ManagedMediaSource may drop what it likes. That is appended again when it is due. */
  #noteEviction(removed) {
    for (let range = 0; range < removed.length; range++) {
      for (const segment of this.#held) {
        const overlap = Math.min(segment.end, removed.end(range)) - Math.max(segment.start, removed.start(range));
        if (overlap > Math.min(SPARED_SECONDS, segment.duration / 2)) this.#held.delete(segment);
      }
    }
  }
}
