/** Keeps the decoders a little ahead of the playhead, each on a segment of its own, within a bound on memory. */

import { segmentAt } from "./segments.js";

/** @import { Segment } from "./segments.js" */
/** @typedef {import("../decoder/pictures.js").Picture & Pick<Run, "segment" | "size" | "hadHeadStart">} QueuedPicture */

/** Enough to ride out an IDR picture, an anchor and the B pictures that are decoded before the first is shown. */
const AHEAD_SECONDS = 1;
/** Half is for the pictures that are nearly due, and half for the head starts of later segments. */
const MOST_QUEUED_BYTES = 200e6;
/** A segment may cost this much more than the last one did. */
const CAUTION = 1.5;
/** With a second call waiting, a thread does not idle while the page draws. */
const MOST_CALLS = 2;
/** Decoding is not started over, while playing, until it has got this far ahead. */
const SETTLED_SECONDS = 0.15;

/**
 * @typedef {object} Run The decoding of one segment.
 * @property {Segment} segment
 * @property {number} size Of the prefix.
 * @property {import("./decoder-thread.js").DecoderThread | null} thread Null once it has finished.
 * @property {number} calls That have not been answered.
 * @property {number} from
 * @property {number} reached The time up to which pictures have been delivered.
 * @property {number} pictures
 * @property {number} seconds Spent in the decoder.
 * @property {boolean} hadHeadStart If it began at the playhead instead, its cost is not typical.
 */

/**
 * @typedef {object} Viewer What the queue needs to know of the playback.
 * @property {number} time
 * @property {number} pace Seconds of video for each second on the wall, but at least 1.
 * @property {boolean} paused
 * @property {boolean} isLive
 * @property {boolean} wantsPictures
 * @property {boolean} wantsCurrent Whether a change in the bytes of the segments that are being decoded is to be shown.
 * @property {(segment: Segment) => number} sizeWanted
 * @property {() => void} picturesChanged
 */

export class PictureQueue {
  /** @type {QueuedPicture[]} In order of time. */
  pictures = [];
  #pool;
  #track;
  #segments;
  #governor;
  #viewer;
  /** The pictures that fit in half of the memory. */
  #room;
  /** @type {Map<Segment, Run>} */
  #runs = new Map();

  /**
   * @param {import("./decoder-pool.js").DecoderPool} pool
   * @param {import("../decoder/movie.js").Track} track
   * @param {Segment[]} segments
   * @param {import("./governor.js").Governor} governor
   * @param {Viewer} viewer
   */
  constructor(pool, track, segments, governor, viewer) {
    this.#pool = pool;
    this.#track = track;
    this.#segments = segments;
    this.#governor = governor;
    this.#viewer = viewer;
    this.#room = MOST_QUEUED_BYTES / 2 / (1.5 * track.stream.width * track.stream.height);
  }

  /** How much of the way that it aims to be ahead is decoded, with no gap. */
  get fullness() {
    const { time } = this.#viewer;
    let until = time;
    for (const picture of this.pictures) if (picture.time <= until + 1e-6) until = Math.max(until, picture.until);
    return (until - time) / this.#ahead;
  }

  /** After a seek. A short step forward keeps what has been decoded. */
  redirect() {
    if (this.fullness === 0) this.clear();
  }

  clear() {
    this.pictures = [];
    for (const run of this.#runs.values()) this.#drop(run);
  }

  /** Sets the threads to work on whatever is needed now. */
  fill() {
    const { time, wantsPictures } = this.#viewer, current = segmentAt(this.#segments, time);
    if (!wantsPictures) return this.clear();
    while (this.pictures[1]?.until <= time) this.pictures.shift();
    for (const run of this.#runs.values()) {
      if (run.segment.number < current.number) this.#learnFrom(run);
      if (run.segment.number < current.number || this.#isOutdated(run)) this.#drop(run);
    }
    for (let { number } = current; this.#segments[number]?.isReleased; number++) {
      const segment = this.#segments[number];
      let run = this.#runs.get(segment);
      if (run && !run.thread) continue;
      if (!this.#isNeeded(segment, Math.max(run?.reached ?? segment.start, time))) {
        if (run) continue;
        break;
      }
      if (!(run ??= this.#begin(segment))) break;
      while (run.calls < MOST_CALLS) this.#decodeOne(run);
    }
  }

  /** In seconds of video. */
  get #ahead() {
    return Math.min(AHEAD_SECONDS * this.#viewer.pace, this.#room / this.#track.stream.frameRate);
  }

  /**
   * A thread that is slower than the video needs a head start: the time that it will lose over the rest of the segment.
   * @param {Segment} segment
   * @param {number} time Of its next picture.
   */
  #isNeeded(segment, time) {
    const horizon = this.#viewer.time + this.#ahead;
    if (time < horizon) return true;
    const loss = (segment.end - time) * (CAUTION * this.#governor.cost * this.#viewer.pace - 1);
    return time < horizon + loss && this.pictures.filter((picture) => picture.time >= horizon).length < this.#room;
  }

  /** @param {Run} run Whether it decodes other bytes than the viewer now wants and has. */
  #isOutdated(run) {
    const { time, paused, wantsCurrent } = this.#viewer;
    const hasSettled = run.pictures > 0 && run.reached > time + (paused ? 0 : SETTLED_SECONDS);
    return wantsCurrent && hasSettled && run.size !== this.#sizeOf(run.segment);
  }

  /** @param {Segment} segment */
  #sizeOf(segment) {
    return Math.min(this.#viewer.sizeWanted(segment), segment.received);
  }

  /** @param {Segment} segment If no thread is free, the latest segment gives up its own. */
  #begin(segment) {
    let thread = this.#pool.take();
    if (!thread) {
      const later = [...this.#runs.values()].filter((run) => run.thread && run.segment.number > segment.number);
      if (later.length) this.#drop(later.reduce((a, b) => a.segment.number > b.segment.number ? a : b));
      if (!(thread = this.#pool.take())) return;
    }
    const size = this.#sizeOf(segment), hadHeadStart = segment.start > this.#viewer.time;
    /** @type {Run} */
    const run = {
      segment,
      size,
      thread,
      calls: 0,
      from: -1,
      reached: segment.start,
      pictures: 0,
      seconds: 0,
      hadHeadStart,
    };
    this.#runs.set(segment, run);
    return run;
  }

  /** @param {Run} run */
  #release(run) {
    if (run.thread) this.#pool.giveBack(run.thread);
    run.thread = null;
  }

  /** @param {Run} run */
  #drop(run) {
    this.#release(run);
    this.#runs.delete(run.segment);
  }

  /** @param {Run} run */
  #learnFrom(run) {
    if (!run.hadHeadStart || !run.seconds) return;
    const cost = run.seconds * this.#track.stream.frameRate / Math.max(run.pictures, 1);
    this.#governor.learn(run.segment, run.size, cost, this.#pool.size);
    run.seconds = 0;
  }

  /** @param {Run} run */
  async #decodeOne(run) {
    const { segment, size, thread } = run, prefix = run.from < 0 ? segment.copyPrefix(size) : undefined;
    run.from = Math.max(run.from, this.#viewer.time);
    run.calls++;
    try {
      const answer = await thread?.next({ track: this.#track, prefix, from: run.from });
      if (!answer || !run.thread) return;
      run.calls--;
      this.#accept(run, answer);
    } catch (error) {
      if (!run.thread) return;
      this.#pool.discard(run.thread, error);
      this.#drop(run);
    }
    this.fill();
    this.#viewer.picturesChanged();
  }

  /**
   * @param {Run} run
   * @param {import("./worker.js").Answer} answer
   */
  #accept(run, { picture, seconds }) {
    const { segment, size, hadHeadStart } = run;
    const end = segment === this.#segments.at(-1) && !this.#viewer.isLive ? Infinity : segment.end;
    run.seconds += seconds;
    run.reached = Math.min(picture?.until ?? end, end);
    if (picture) {
      // The index says when a segment starts, and a first picture that is stamped a little later must not leave a gap.
      const time = run.pictures++ ? picture.time : Math.min(picture.time, Math.max(run.from, segment.start));
      // Pictures of an earlier run are kept until they are replaced, so that a change of rate does not interrupt.
      const others = this.pictures.filter((other) => other.until !== run.reached);
      this.pictures = [...others, { ...picture, time, until: run.reached, segment, size, hadHeadStart }];
      this.pictures.sort((a, b) => a.time - b.time);
    }
    if (run.reached < end) return;
    this.#release(run);
    this.#learnFrom(run);
  }
}
