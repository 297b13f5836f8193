/** Fetches a prefix of each segment in turn, as long a one as its deadline allows. */

import { PassingError } from "./remote-file.js";
import { BUFFER_SECONDS, Rule } from "./rule.js";
import { segmentAt } from "./segments.js";

/** @import { Plan } from "./rule.js" */
/** @import { Segment } from "./segments.js" */

const LEAST_REQUEST = 1024;
const KEPT_BEHIND_SECONDS = 20;
const RETRY_SECONDS = [0.25, 0.5, 1, 2, 4, 8, 8, 8];

/**
 * @typedef {object} Viewer What the downloader needs to know of the playback.
 * @property {number} time
 * @property {boolean} paused
 * @property {boolean} hasStarted Until then only the segment at the playhead is fetched.
 * @property {boolean} wantsCurrent Whether more bytes of the segment at the playhead would still be shown.
 * @property {(segment: Segment) => number} sizeWanted
 * @property {() => void} segmentsChanged
 */

export class Downloader {
  rule = new Rule();
  /** Since the last report. */
  tally = { bytes: 0, seconds: 0 };
  #file;
  #segments;
  #viewer;
  #wake = () => {};
  /** @type {{segment: Segment, stop: AbortController} | null} */
  #turn = null;

  /**
   * @param {import("./remote-file.js").RemoteFile} file
   * @param {Segment[]} segments
   * @param {Viewer} viewer
   */
  constructor(file, segments, viewer) {
    this.#file = file;
    this.#segments = segments;
    this.#viewer = viewer;
  }

  /** @param {AbortSignal} closed Otherwise it ends only by throwing. */
  async run(closed) {
    for (let failures = 0; !closed.aborted;) {
      this.#forgetDistant();
      const next = this.#nextTurn();
      try {
        await (next ? this.#takeTurn(...next) : new Promise((resolve) => this.#wake = () => resolve(null)));
        failures = 0;
      } catch (error) {
        if (!(error instanceof PassingError) || failures === RETRY_SECONDS.length) throw error;
        await new Promise((resolve) => setTimeout(resolve, 1000 * RETRY_SECONDS[failures++]));
      }
    }
  }

  /** The playhead has moved on. */
  wake() {
    this.#wake();
  }

  /** The viewer wants something else of the segment at the playhead, or another segment. */
  redirect() {
    if (this.#turn?.segment !== this.#current) this.#turn?.stop.abort();
    this.#wake();
  }

  get #current() {
    return segmentAt(this.#segments, this.#viewer.time);
  }

  /** @returns {[Segment, Plan] | undefined} */
  #nextTurn() {
    const rule = this.rule, viewer = this.#viewer, { time } = viewer, current = this.#current;
    const furthest = viewer.hasStarted ? segmentAt(this.#segments, time + BUFFER_SECONDS) : current;
    const near = this.#segments.slice(current.number, furthest.number + 1);
    const fresh = near.find((segment) => !segment.isReleased), ahead = fresh ? fresh.start - time : Infinity;
    const isShort = (/** @type {Segment} */ segment) => segment.received < viewer.sizeWanted(segment);
    if (viewer.wantsCurrent && current.isReleased && isShort(current)) {
      const plan = rule.topUp(viewer.paused ? Infinity : ahead);
      if (plan) return [current, plan];
    }
    if (fresh && ahead <= rule.mostAhead(fresh.duration)) return [fresh, rule.plan(ahead, fresh.duration)];
    for (const segment of near) {
      const plan = segment.isReleased && isShort(segment) && rule.topUp(segment.start - time);
      if (plan) return [segment, plan];
    }
  }

  /**
   * The base layer is fetched whole, whatever the deadline.
   * @param {Segment} segment
   * @param {Plan} plan
   */
  async #takeTurn(segment, plan) {
    const stop = new AbortController(), isAwaited = segment === this.#current;
    const planned = segment.received + Math.max(Math.floor(plan.size), LEAST_REQUEST);
    let isOverdue = false;
    const stopIfLate = () => isOverdue && segment.isDecodable && stop.abort();
    const timer = setTimeout(() => {
      isOverdue = true;
      stopIfLate();
    }, 1000 * plan.deadline);
    const take = (/** @type {Uint8Array} */ chunk) => {
      segment.append(chunk);
      // Playing starts with a segment that is awaited, so that one is held back until it has had its turn.
      if (!isAwaited) this.#release(segment);
      stopIfLate();
    };
    this.#turn = { segment, stop };
    try {
      do {
        const least = segment.neededSize + (segment.leastSize ? 0 : LEAST_REQUEST);
        const size = Math.max(Math.min(planned, this.#viewer.sizeWanted(segment)), least);
        await this.#request(segment, Math.min(size, segment.size), take, stop.signal);
      } while (!segment.isDecodable && !stop.signal.aborted);
    } finally {
      clearTimeout(timer);
      this.#turn = null;
      this.#release(segment);
      this.#viewer.segmentsChanged();
    }
  }

  /**
   * @param {Segment} segment
   * @param {number} size
   * @param {(chunk: Uint8Array) => void} take
   * @param {AbortSignal} stop
   */
  async #request(segment, size, take, stop) {
    const started = performance.now(), before = segment.received;
    await this.#file.read(segment.offset + before, segment.offset + size, take, stop);
    const bytes = segment.received - before, seconds = Math.max(performance.now() - started, 1) / 1000;
    if (bytes) this.rule.observe(bytes, seconds);
    this.tally.bytes += bytes;
    this.tally.seconds += seconds;
    if (stop.aborted || bytes) return;
    if (!segment.isDecodable) throw new Error(`the file is cut short at segment ${segment.number + 1}`);
    segment.size = segment.received;
  }

  /** @param {Segment} segment */
  #release(segment) {
    if (segment.isReleased || !segment.isDecodable) return;
    segment.isReleased = true;
    this.#viewer.segmentsChanged();
  }

  #forgetDistant() {
    const { time } = this.#viewer, current = this.#current;
    const distant = this.#segments.filter((segment) =>
      segment.received && segment !== current &&
      (segment.end < time - KEPT_BEHIND_SECONDS || segment.start > time + BUFFER_SECONDS + KEPT_BEHIND_SECONDS)
    );
    for (const segment of distant) segment.forget();
    if (distant.length) this.#viewer.segmentsChanged();
  }
}
