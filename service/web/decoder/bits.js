/** Bit strings, most significant bit first, with the Exp-Golomb codes of H.264 clause 9.1. */

import { FormatError } from "./errors.js";

const LONGEST_PREFIX = 32;

export class BitReader {
  #data;
  #what;
  #position = 0;

  /**
   * @param {Uint8Array} data
   * @param {string} what Names the data in errors.
   */
  constructor(data, what) {
    this.#data = data;
    this.#what = what;
  }

  get bitsUsed() {
    return this.#position;
  }

  get bytesUsed() {
    return Math.ceil(this.#position / 8);
  }

  /** @param {number} bits */
  u(bits) {
    const end = this.#position + bits;
    if (end > 8 * this.#data.length) throw new FormatError(`${this.#what} is cut short`);
    let value = 0;
    for (; this.#position < end; this.#position++) {
      value = 2 * value + (this.#data[this.#position >> 3] >> (~this.#position & 7) & 1);
    }
    return value;
  }

  flag() {
    return this.u(1) === 1;
  }

  ue(order = 0) {
    let zeros = 0;
    while (!this.flag()) {
      if (++zeros === LONGEST_PREFIX) throw new FormatError(`${this.#what} is damaged`);
    }
    return 2 ** (zeros + order) + this.u(zeros + order) - 2 ** order;
  }

  se() {
    const code = this.ue();
    return code % 2 ? (code + 1) / 2 : 0 - code / 2;
  }

  /**
   * @param {number} value
   * @param {number} low
   * @param {number} high
   * @param {string} name
   */
  within(value, low, high, name) {
    if (value < low || value > high) throw new FormatError(`${this.#what} is damaged: ${name} is ${value}`);
    return value;
  }
}
