/**
 * The adaptive rule: how much of a segment to ask for, and when to stop waiting. It is the twin of fgs/streaming/client/rule.py,
 * and tests/client/shared_cases.json holds the two together.
 */

export const BUFFER_SECONDS = 12;

const GAIN_WHEN_EMPTY = 0.3;
const GAIN_WHEN_FULL = 1;
const PATIENCE = 1.5;
const RESERVE_SHARE = 0.5;
const SECONDS_TO_START = 0.25;
/** Stopping a response loses its connection, and what is in flight. */
const GRACE_SECONDS = 0.25;
const HALF_LIFE_SECONDS = 6;
const TOP_UP_SECONDS = 1;
const SAFE_SECONDS = 2;

/**
 * @typedef {object} Plan For one turn of a segment.
 * @property {number} size The bytes to ask for.
 * @property {number} deadline After this many seconds the turn ends, as soon as the base layer is there.
 */

export class Rule {
  #bits = 0;
  #seconds = 0;

  /** The estimate of the link, in bits per second. It is infinite until something has been observed. */
  get rate() {
    return this.#seconds ? this.#bits / this.#seconds : Infinity;
  }

  /**
   * @param {number} size
   * @param {number} seconds
   */
  observe(size, seconds) {
    const kept = 0.5 ** (seconds / HALF_LIFE_SECONDS);
    this.#bits = kept * this.#bits + 8 * size;
    this.#seconds = kept * this.#seconds + seconds;
  }

  /** @param {number} duration A segment this long is first fetched when it is due in no more than this. */
  mostAhead(duration) {
    return Math.max(BUFFER_SECONDS - duration, duration);
  }

  /**
   * @param {number} ahead The seconds until the segment is due.
   * @param {number} duration
   * @returns {Plan}
   */
  plan(ahead, duration) {
    if (!this.#seconds) return { size: Infinity, deadline: SECONDS_TO_START };
    if (ahead <= 0) return { size: this.rate * SECONDS_TO_START / 8, deadline: SECONDS_TO_START + GRACE_SECONDS };
    // A fetch that takes less time than its segment lasts makes the buffer grow.
    const fill = Math.min(ahead / this.mostAhead(duration), 1);
    return this.#planFor(duration * (GAIN_WHEN_EMPTY + (GAIN_WHEN_FULL - GAIN_WHEN_EMPTY) * fill), ahead);
  }

  /**
   * For more of a segment that is in the buffer, while there is no room for a new one.
   * @param {number} ahead The seconds until the segment is due.
   * @returns {Plan | null} Null if that is too soon.
   */
  topUp(ahead) {
    return ahead > SAFE_SECONDS ? this.#planFor(TOP_UP_SECONDS, ahead) : null;
  }

  /**
   * @param {number} seconds Of the link.
   * @param {number} ahead The seconds until the bytes are needed.
   * @returns {Plan}
   */
  #planFor(seconds, ahead) {
    const limit = Math.min(PATIENCE * seconds, (1 - RESERVE_SHARE) * ahead);
    return { size: this.rate * Math.min(seconds, limit) / 8, deadline: Math.min(limit + GRACE_SECONDS, ahead) };
  }
}
