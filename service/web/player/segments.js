/** The segments of a video, with as much of each as has been downloaded. */

import { baseSize, leastSize, verifyChecksum } from "../decoder/segment.js";

export class Segment {
  #bytes = new Uint8Array();
  received = 0;
  /** Of the shortest prefix that decodes. It is 0 while unknown. */
  leastSize = 0;
  /** Whether that prefix has arrived. */
  isDecodable = false;
  /** Whether it has had its turn on the link, and so may be decoded. */
  isReleased = false;

  /**
   * @param {number} number
   * @param {import("../decoder/movie.js").SegmentEntry} entry
   */
  constructor(number, { offset, size, ticks, start, end }) {
    this.number = number;
    this.offset = offset;
    this.size = size;
    this.ticks = ticks;
    this.start = start;
    this.end = end;
    this.duration = end - start;
    /** Its size in the cut that the viewer chose. */
    this.cutSize = size;
  }

  /** How many bytes it must have to decode, as far as is known. */
  get neededSize() {
    return Math.max(this.leastSize, leastSize(this.#bytes.subarray(0, this.received)));
  }

  /** The moof and mdat boxes. */
  get base() {
    return this.#bytes.subarray(0, baseSize(this.#bytes));
  }

  /** @param {number} size */
  copyPrefix(size) {
    return this.#bytes.slice(0, size);
  }

  /** @param {Uint8Array} chunk */
  append(chunk) {
    if (this.received + chunk.length > this.#bytes.length) {
      const larger = new Uint8Array(Math.min(2 * (this.received + chunk.length), this.size));
      larger.set(this.#bytes);
      this.#bytes = larger;
    }
    this.#bytes.set(chunk, this.received);
    this.received += chunk.length;
    if (this.isDecodable) return;
    const prefix = this.#bytes.subarray(0, this.received);
    const least = this.blamed(() => leastSize(prefix));
    if (least > this.size) throw this.blame("it is cut short inside its base layer");
    if (least > this.received) return;
    this.blamed(() => verifyChecksum(prefix));
    this.leastSize = least;
    this.isDecodable = true;
  }

  forget() {
    this.#bytes = new Uint8Array();
    this.received = 0;
    this.isDecodable = this.isReleased = false;
  }

  /** @param {unknown} cause */
  blame(cause) {
    return new Error(`segment ${this.number + 1} cannot be decoded: ${cause instanceof Error ? cause.message : cause}`);
  }

  /**
   * @template T
   * @param {() => T} action
   */
  blamed(action) {
    try {
      return action();
    } catch (error) {
      throw this.blame(error);
    }
  }
}

/**
 * The segment that is shown at a time.
 * @param {Segment[]} segments
 * @param {number} time
 */
export function segmentAt(segments, time) {
  let low = 0;
  for (let high = segments.length - 1; low < high;) {
    const middle = low + high >> 1;
    if (segments[middle].end <= time) low = middle + 1;
    else high = middle;
  }
  return segments[low];
}

/**
 * Sets each segment's `cutSize` as `fgs cut --mode constant` does: the same rate for all, except that one whose base
 * alone is above it keeps just that, at the others' expense. Nobody pays for that until every base's size is known.
 * @param {Segment[]} segments
 * @param {number} timescale
 * @param {number} rate In bits per second.
 */
export function cutToRate(segments, timescale, rate) {
  const last = segments[segments.length - 1], allKnown = segments.every((segment) => segment.leastSize);
  let ticks = segments.reduce((sum, segment) => sum + segment.ticks, 0);
  const fileSize = Number.isFinite(rate) ? scaled(rate, ticks, 8 * timescale) : Infinity;
  const isWhole = fileSize >= last.offset + last.size;
  for (const segment of segments) segment.cutSize = isWhole ? segment.size : 0;
  if (isWhole) return;

  const order = allKnown ? segments.toSorted((a, b) => a.leastSize / a.ticks - b.leastSize / b.ticks) : [...segments];
  let budget = Math.max(fileSize - segments[0].offset, 0);
  for (let densest; allKnown && (densest = order.at(-1)) && densest.leastSize * ticks > budget * densest.ticks;) {
    budget -= densest.leastSize;
    ticks -= densest.ticks;
    order.pop();
  }
  let soFar = 0, given = 0;
  for (const segment of order) {
    const share = scaled(budget, soFar += segment.ticks, ticks) - given;
    segment.cutSize = Math.min(share, segment.size);
    given += share;
  }
}

/**
 * Exactly ⌊value × times ÷ per⌋.
 * @param {number} value
 * @param {number} times
 * @param {number} per
 */
function scaled(value, times, per) {
  return Number(BigInt(value) * BigInt(times) / BigInt(per));
}
