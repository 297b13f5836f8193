/** Limits the enhancement to what this device decodes in time. Decoding takes longer the more bytes there are. */

/** Of the time of all the decoding threads. */
const TOO_BUSY = 0.85, AIM = 0.7;
/** A decoder that is far behind skips the cheap pictures, and so seems slower than it is. */
const MOST_BELIEVED = 2;
/** Less enhancement than this share of the base layer is not worth decoding. */
const LEAST_SHARE = 0.1;
/** How long only the base layer is played after each failure to keep up. They grow, so that the picture settles. */
const REST_SECONDS = [0, 30, 120, 600];
/** After so long with no failure, the earlier ones are forgotten. */
const FORGIVEN_SECONDS = 60;

/** @import { Segment } from "./segments.js" */

export class Governor {
  /** The seconds that one thread took for each second of pictures, lately. */
  cost = 1;
  /** Enhancement bytes for each second on the wall. */
  #limit = Infinity;
  #failures = 0;
  #restsUntil = 0;
  #clock;
  #mayRest;

  /**
   * @param {{playbackRate: number}} clock
   * @param {boolean} mayRest Whether the browser can show the base layer by itself.
   */
  constructor(clock, mayRest) {
    this.#clock = clock;
    this.#mayRest = mayRest;
  }

  /** Whether only the base layer is played for now. */
  get isResting() {
    return performance.now() < this.#restsUntil;
  }

  /** @param {Segment} segment The longest prefix of it that can be decoded in time. */
  affordable(segment) {
    return segment.leastSize + (this.isResting ? 0 : Math.floor(this.#limit * this.#secondsOf(segment)));
  }

  /**
   * @param {Segment} segment
   * @param {number} size Of the prefix that was decoded.
   * @param {number} cost
   * @param {number} threads
   */
  learn(segment, size, cost, threads) {
    const load = (this.cost = cost) * this.#clock.playbackRate / threads,
      { used, least } = this.#ratesOf(segment, size);
    if (load > TOO_BUSY) {
      // The first bytes cost the most, so the bytes must fall faster than the load.
      this.#limit = Math.max(used * (AIM / Math.min(load, MOST_BELIEVED)) ** 1.5, least);
      if (used < 1.5 * least) this.#rest(1);
    } else if (load < AIM) {
      this.#limit = Math.max(this.#limit, used * Math.min(AIM / load, 4));
    }
  }

  /**
   * The base layer has had to take over. Only a segment that had its head start shows that the bytes are too many.
   * @param {import("./picture-queue.js").QueuedPicture} last
   */
  fellBehind({ segment, size, hadHeadStart }) {
    const { used, least } = this.#ratesOf(segment, size);
    if (hadHeadStart) this.#limit = Math.min(this.#limit, Math.max(used / 2, least));
    this.#rest(0);
  }

  /** @param {number} shortest A place in REST_SECONDS. */
  #rest(shortest) {
    if (!this.#mayRest || this.isResting) return;
    const now = performance.now(), isForgiven = now > this.#restsUntil + 1000 * FORGIVEN_SECONDS;
    const place = Math.min(Math.max(isForgiven ? 0 : this.#failures, shortest), REST_SECONDS.length - 1);
    this.#restsUntil = now + 1000 * REST_SECONDS[place];
    this.#failures = place + 1;
  }

  /**
   * @param {Segment} segment
   * @param {number} size
   */
  #ratesOf(segment, size) {
    const seconds = this.#secondsOf(segment);
    return { used: (size - segment.leastSize) / seconds, least: LEAST_SHARE * segment.leastSize / seconds };
  }

  /** @param {Segment} segment */
  #secondsOf(segment) {
    return segment.duration / (this.#clock.playbackRate || 1);
  }
}
