/**
 * Where a viewer of a live video should be: as far behind its newest segment as the link and the sender require. It is
 * the twin of fgs/streaming/client/edge.py, and tests/live/edge_cases.json holds the two together.
 */

/** Of a segment's duration, for which it may use the link. The rest is for its listing, and for catching up. */
export const LINK_SHARE = 0.75;
/** A viewer who is this far behind jumps, and does not hurry. */
export const LOST_SECONDS = 3;

const SECONDS_TO_DECODE = 0.5;
const LEAST_SHARE = 0.2;
/** A base layer is fetched whole, however long that takes. But a link that needs more than this is no guide. */
const LONGEST_SHARE = 1.5;
const GRACE_SECONDS = 0.15;
const REMEMBERED = 8;
const CAUTION_SECONDS = 0.5, MOST_CAUTION_SECONDS = 2, FORGETTING = 0.01;
const TOLERANCE_SECONDS = 0.1, FAR_SECONDS = 0.75;
const GENTLE = 0.06, BRISK = 0.2;

export class Edge {
  /** @type {number[]} */
  #lags = [];
  #caution = 0;

  /**
   * The newest segment has just been listed.
   * @param {number} now In seconds.
   * @param {number} start
   * @param {number} duration
   * @param {number} size
   * @param {number} rate The estimate of the link.
   */
  announce(now, start, duration, size, rate, baseSize = 0) {
    const longest = Math.min(Math.max(LINK_SHARE * duration, 8 * baseSize / rate), LONGEST_SHARE * duration);
    const lag = now - start + Math.min(8 * size / rate, longest) + SECONDS_TO_DECODE;
    this.#lags = [...this.#lags, lag].slice(-REMEMBERED);
    this.#caution = Math.max(this.#caution - FORGETTING * duration, 0);
  }

  /** A link that has failed once may fail again, so the viewer stays further back for a while. */
  stall() {
    this.#caution = Math.min(this.#caution + CAUTION_SECONDS, MOST_CAUTION_SECONDS);
  }

  /**
   * How far a playhead is behind the latest one that all the recent segments would have been in time for.
   * @param {number} now
   * @param {number} time
   */
  behind(now, time) {
    return this.#lags.length ? now - Math.max(...this.#lags) - this.#caution - time : 0;
  }

  /** @param {number} behind */
  static speed(behind) {
    if (Math.abs(behind) <= TOLERANCE_SECONDS) return 1;
    return 1 + Math.sign(behind) * (Math.abs(behind) > FAR_SECONDS ? BRISK : GENTLE);
  }

  /**
   * For the newest segment. There is no later one to fill the buffer with, so it has the link to itself.
   * @param {number} rate
   * @param {number} ahead
   * @param {number} duration
   * @returns {import("./rule.js").Plan}
   */
  static plan(rate, ahead, duration) {
    const seconds = Math.min(Math.max(ahead - SECONDS_TO_DECODE, LEAST_SHARE * duration), LINK_SHARE * duration);
    return { size: rate * seconds / 8, deadline: seconds + GRACE_SECONDS };
  }
}
