/** Which pictures are held for reference, and their order in the lists (H.264 clauses 8.2.1, 8.2.4 and 8.2.5). */

import { FormatError, requireSupport } from "./errors.js";
import { SLICE_B } from "./slice-header.js";

/** @import { Slice } from "./slice-header.js" */

/**
 * @typedef {object} Held
 * @property {number} place In coding order.
 * @property {number} number frame_num, without wrapping.
 * @property {number} order PicOrderCnt.
 */

export class Dpb {
  #stream;
  /** @type {Held[]} Oldest first. */
  #held = [];
  #place = 0;

  /** @param {import("./parameter-sets.js").StreamParameters} stream */
  constructor(stream) {
    this.#stream = stream;
  }

  /**
   * Takes the next picture in coding order. Gives its order and its two lists.
   * @param {Slice} slice
   */
  add(slice) {
    const place = this.#place++, order = this.#orderOf(slice), lists = this.#lists(slice, order);
    if (slice.isIdr) {
      this.#held = [{ place, number: 0, order }];
    } else if (slice.refIdc) {
      const ending = slice.forgotten.map((age) => this.#aged(age));
      if (!ending.length && this.#held.length >= this.#stream.maxReferences) ending.push(this.#held[0]);
      this.#held = [...this.#held.filter((held) => !ending.includes(held)), { place, number: this.#nextNumber, order }];
    }
    return { order, lists };
  }

  get #nextNumber() {
    return this.#held[this.#held.length - 1].number + 1;
  }

  /** @param {Slice} slice */
  #orderOf(slice) {
    if (slice.isIdr) return slice.pocLsb;
    if (!this.#held.length || slice.frameNum !== this.#nextNumber % (1 << this.#stream.frameNumBits)) {
      throw new FormatError("a picture is missing from the base layer");
    }
    if (!this.#stream.pocBits) return 2 * this.#nextNumber - (slice.refIdc ? 0 : 1);
    const span = 1 << this.#stream.pocBits, highest = this.#held[this.#held.length - 1].order + span / 2;
    return highest - (highest - slice.pocLsb & span - 1);
  }

  /**
   * @param {Slice} slice
   * @param {number} order
   */
  #lists(slice, order) {
    const byOrder = this.#held.toSorted((a, b) => a.order - b.order);
    const past = byOrder.filter((held) => held.order < order).reverse();
    const future = byOrder.filter((held) => held.order > order);
    const isB = slice.type === SLICE_B;
    const defaults = isB ? [[...past, ...future], [...future, ...past]] : [this.#held.toReversed(), []];
    const lists = slice.listLengths.map((length, index) => {
      const start = slice.listStarts[index].map((age) => this.#aged(age));
      const list = [...start, ...defaults[index].filter((held) => !start.includes(held))].slice(0, length);
      if (new Set(list).size < length || (length && slice.isIdr)) {
        throw new FormatError("a picture predicts from more pictures than there are");
      }
      return list;
    });
    const isBetween = lists[0].every((held) => past.includes(held)) && lists[1].every((held) => future.includes(held));
    requireSupport(!isB || isBetween, "a reference on the wrong side of a B picture");
    return lists;
  }

  /** @param {number} age */
  #aged(age) {
    const found = this.#held.find((held) => this.#nextNumber - held.number === age);
    if (!found) throw new FormatError("a picture names a reference that is not there");
    return found;
  }
}

/**
 * The weight of the list 1 picture in 64ths (clause 8.4.2.3.1).
 * @param {number} order
 * @param {number} past
 * @param {number} future
 */
export function implicitWeight(order, past, future) {
  const since = Math.min(order - past, 127), between = Math.min(future - past, 127);
  return since * Math.floor((16384 + (between >> 1)) / between) + 32 >> 8;
}
