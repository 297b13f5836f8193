/** Limits the enhancement to what this device decodes in time. Decoding takes longer the more bytes there are. */

/** Of the decoder's time. */
const TOO_BUSY = 0.85, AIM = 0.7, IDLE = 0.5;
/** Less enhancement than this share of the base layer is not worth decoding. */
const LEAST_SHARE = 0.1;
const RETRY_MILLISECONDS = 30_000;

export class Governor {
  /** Enhancement bytes per second. */
  #limit = Infinity;
  #restsUntil = 0;
  #mayRest;

  /** @param {boolean} mayRest Whether the browser can show the base layer by itself. */
  constructor(mayRest) {
    this.#mayRest = mayRest;
  }

  /** Whether only the base layer is played for now. */
  get isResting() {
    return performance.now() < this.#restsUntil;
  }

  /** @param {import("./segments.js").Segment} segment The longest prefix of it that can be decoded in time. */
  affordable(segment) {
    return segment.leastSize + (this.isResting ? 0 : Math.floor(this.#limit * segment.duration));
  }

  /**
   * @param {import("./segments.js").Segment} segment
   * @param {number} size Of the prefix that was decoded.
   * @param {number} load The seconds of decoding for each second of pictures.
   */
  learn(segment, size, load) {
    const used = (size - segment.leastSize) / segment.duration;
    const least = LEAST_SHARE * segment.leastSize / segment.duration;
    if (load > TOO_BUSY) {
      // The first bytes cost the most, so the bytes must fall faster than the load.
      this.#limit = Math.max(used * (AIM / load) ** 1.5, least);
      if (this.#mayRest && used < 1.5 * least) this.#restsUntil = performance.now() + RETRY_MILLISECONDS;
    } else if (load < IDLE) {
      this.#limit = Math.max(this.#limit, used * Math.min(AIM / load, 4));
    }
  }
}
