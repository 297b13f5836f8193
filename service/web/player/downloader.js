/** Fetches a prefix of each segment in turn, as long a one as its deadline allows. */

import { Edge } from "./edge.js";
import { backOff, PassingError } from "./failures.js";
import { BUFFER_SECONDS, Rule } from "./rule.js";
import { segmentAt } from "./segments.js";
import { Wakeup } from "./wakeup.js";

/** @import { Plan } from "./rule.js" */
/** @import { Segment } from "./segments.js" */

const LEAST_REQUEST = 1024;
const KEPT_BEHIND_SECONDS = 20;

/**
 * @typedef {object} Viewer What the downloader needs to know of the playback.
 * @property {number} time
 * @property {number} pace Seconds of video for each second on the wall, but at least 1.
 * @property {boolean} paused
 * @property {boolean} isLive
 * @property {number} reach Segments are fetched up to this many seconds past the playhead. At 0, none are.
 * @property {boolean} wantsCurrent Whether more bytes of the segment at the playhead would still be shown.
 * @property {(segment: Segment) => number} sizeWanted
 * @property {() => void} segmentsChanged
 * @property {() => void} stalled
 */

export class Downloader {
  rule = new Rule();
  /** Since the last report. */
  tally = { bytes: 0, seconds: 0 };
  #file;
  #segments;
  #viewer;
  #wakeup = new Wakeup();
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

  /** @param {AbortSignal} closed Otherwise it ends only by throwing. It outlasts an outage of any length. */
  async run(closed) {
    for (let failures = 0; !closed.aborted;) {
      this.#forgetDistant();
      const next = this.#nextTurn();
      try {
        await (next ? this.#takeTurn(...next) : this.#wakeup.sleep());
        failures = 0;
      } catch (error) {
        if (!(error instanceof PassingError)) throw error;
        this.#viewer.stalled(); // each time, as the <video> may have told of progress with earlier bytes since
        await backOff(failures++);
      }
    }
  }

  /** The playhead has moved on. */
  wake() {
    this.#wakeup.wake();
  }

  /** The viewer wants something else of the segment at the playhead, or another segment. */
  redirect() {
    if (this.#turn?.segment !== this.#current) this.#turn?.stop.abort();
    this.#wakeup.wake();
  }

  get #current() {
    return segmentAt(this.#segments, this.#viewer.time);
  }

  /** @returns {[Segment, Plan] | undefined} The rule's seconds are those on the wall. */
  #nextTurn() {
    const rule = this.rule, viewer = this.#viewer, { time, pace, reach } = viewer, current = this.#current;
    if (!reach) return;
    const furthest = segmentAt(this.#segments, time + reach);
    const near = this.#segments.slice(current.number, furthest.number + 1);
    const dueIn = (/** @type {Segment} */ segment) => (segment.start - time) / pace;
    const fresh = near.find((segment) => !segment.isReleased), ahead = fresh ? dueIn(fresh) : Infinity;
    const isShort = (/** @type {Segment} */ segment) => segment.received < viewer.sizeWanted(segment);
    if (viewer.wantsCurrent && current.isReleased && isShort(current)) {
      const plan = rule.topUp(viewer.paused ? Infinity : ahead);
      if (plan) return [current, plan];
    }
    if (fresh && ahead <= rule.mostAhead(fresh.duration / pace)) {
      const isNewest = viewer.isLive && fresh === this.#segments.at(-1) && rule.rate < Infinity;
      return [fresh, isNewest ? Edge.plan(rule.rate, ahead, fresh.duration) : rule.plan(ahead, fresh.duration / pace)];
    }
    for (const segment of near) {
      const plan = segment.isReleased && isShort(segment) && rule.topUp(dueIn(segment));
      if (plan) return [segment, plan];
    }
  }

  /**
   * The base layer is fetched whole, whatever the deadline.
   * @param {Segment} segment
   * @param {Plan} plan
   */
  async #takeTurn(segment, plan) {
    const stop = new AbortController();
    const before = segment.received, planned = before + Math.max(Math.floor(plan.size), LEAST_REQUEST);
    let isOverdue = false;
    const stopIfLate = () => isOverdue && segment.isDecodable && stop.abort();
    const timer = setTimeout(() => {
      isOverdue = true;
      stopIfLate();
    }, 1000 * plan.deadline);
    const take = (/** @type {Uint8Array} */ chunk) => {
      const { isDecodable } = segment;
      segment.append(chunk);
      if (segment.isDecodable !== isDecodable) this.#viewer.segmentsChanged();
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
      segment.isReleased = segment.isDecodable;
      if (segment.received > before) this.#viewer.segmentsChanged();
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
    await this.#file.readSegment(segment, before, size, take, stop);
    const bytes = segment.received - before, seconds = Math.max(performance.now() - started, 1) / 1000;
    if (bytes) this.rule.observe(bytes, seconds);
    this.tally.bytes += bytes;
    this.tally.seconds += seconds;
    if (stop.aborted || bytes) return;
    if (!segment.isDecodable) throw new Error(`the file is cut short at segment ${segment.number + 1}`);
    segment.size = segment.received;
  }

  #forgetDistant() {
    const { time, pace } = this.#viewer, current = this.#current;
    const distant = this.#segments.filter((segment) =>
      segment.received && segment !== current &&
      (segment.end < time - KEPT_BEHIND_SECONDS || segment.start > time + BUFFER_SECONDS * pace + KEPT_BEHIND_SECONDS)
    );
    for (const segment of distant) segment.forget();
    if (distant.length) this.#viewer.segmentsChanged();
  }
}
