/** The adaptive rule: how much of a segment to ask for, and when to stop waiting. It mirrors fgs/client/rule.py. */

export const BUFFER_SECONDS = 12;

const GAIN_WHEN_EMPTY = 0.3;
const GAIN_WHEN_FULL = 1;
const PATIENCE = 1.5;
const RESERVE_SHARE = 0.5;
const SECONDS_TO_START = 0.25;
const HALF_LIFE_SECONDS = 6;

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
   * @param {boolean} wasLate Then the link has fallen, and its past is forgotten.
   */
  observe(size, seconds, wasLate = false) {
    const kept = wasLate ? 0 : 0.5 ** (seconds / HALF_LIFE_SECONDS);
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
    if (!this.#seconds || ahead <= 0) return { size: this.rate * SECONDS_TO_START / 8, deadline: SECONDS_TO_START };
    // A fetch that takes less time than its segment lasts makes the buffer grow.
    const fill = Math.min(ahead / this.mostAhead(duration), 1);
    return this.planFor(duration * (GAIN_WHEN_EMPTY + (GAIN_WHEN_FULL - GAIN_WHEN_EMPTY) * fill), ahead);
  }

  /**
   * @param {number} seconds Of the link.
   * @param {number} ahead The seconds until the bytes are needed.
   * @returns {Plan}
   */
  planFor(seconds, ahead) {
    const deadline = Math.min(PATIENCE * seconds, (1 - RESERVE_SHARE) * ahead);
    return { size: this.rate * Math.min(seconds, deadline) / 8, deadline };
  }
}
