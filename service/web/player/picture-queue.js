/** Keeps the decoder a little ahead of the playhead, and says which picture is due. */

import { segmentAt } from "./segments.js";

/** @import { Segment } from "./segments.js" */
/** @typedef {import("../decoder/pictures.js").Picture & {segment: Segment, size: number}} QueuedPicture */

/** Enough to ride out an anchor picture and the B pictures that come before the first of them is shown. */
const AHEAD_SECONDS = 0.5;
const MOST_QUEUED_BYTES = 200e6;
/** Decoding is not started over, while playing, until it has got this far ahead. */
const SETTLED_SECONDS = 0.15;

/**
 * @typedef {object} Run The decoding of one segment.
 * @property {Segment} segment
 * @property {number} size Of the prefix.
 * @property {number} from
 * @property {number} reached The time up to which pictures have been delivered.
 * @property {number} pictures
 * @property {number} seconds Spent in the decoder.
 * @property {boolean} isWhole Whether it follows on from the run before, so that its cost is typical.
 */

/**
 * @typedef {object} Viewer What the queue needs to know of the playback.
 * @property {number} time
 * @property {boolean} paused
 * @property {boolean} wantsCurrent Whether a change in the bytes of the segment at the playhead is to be shown.
 * @property {(segment: Segment) => number} sizeWanted
 * @property {() => void} pictureDecoded
 * @property {(error: unknown) => void} fail
 */

export class PictureQueue {
  #thread;
  #track;
  #segments;
  #governor;
  #viewer;
  #ahead;
  /** @type {QueuedPicture[]} In order of time. */
  #pictures = [];
  /** @type {Run | null} */
  #run = null;
  #isBusy = false;

  /**
   * @param {import("./decoder-thread.js").DecoderThread} thread
   * @param {import("../decoder/movie.js").Track} track
   * @param {Segment[]} segments
   * @param {import("./governor.js").Governor} governor
   * @param {Viewer} viewer
   */
  constructor(thread, track, segments, governor, viewer) {
    this.#thread = thread;
    this.#track = track;
    this.#segments = segments;
    this.#governor = governor;
    this.#viewer = viewer;
    const { width, height, frameRate } = track.stream;
    this.#ahead = Math.min(AHEAD_SECONDS, MOST_QUEUED_BYTES / (1.5 * width * height * frameRate));
  }

  /** The latest picture whose time has come. It may be one whose time is over. */
  due() {
    const { time } = this.#viewer;
    while (this.#pictures[1]?.time <= time) this.#pictures.shift();
    return this.#pictures[0]?.time <= time ? this.#pictures[0] : null;
  }

  /** After a seek. */
  clear() {
    this.#pictures = [];
    this.#run = null;
  }

  /** Decodes until it is far enough ahead, unless it is doing so already. */
  async fill() {
    if (this.#isBusy) return;
    this.#isBusy = true;
    for (let run; (run = this.#nextRun());) {
      try {
        await this.#decodeOne(run);
      } catch (error) {
        return this.#viewer.fail(run.segment.blame(error));
      }
    }
    this.#isBusy = false;
  }

  /** The run whose next picture is needed now, if one is. */
  #nextRun() {
    const { time, paused } = this.#viewer, current = segmentAt(this.#segments, time);
    let run = this.#run;
    if (run && (run.reached >= run.segment.end || run.segment.number < current.number)) {
      if (run.isWhole) {
        const load = run.seconds * this.#track.stream.frameRate / Math.max(run.pictures, 1);
        this.#governor.learn(run.segment, run.size, load);
      }
      run.isWhole = false;
    }
    if (!paused && this.#governor.isResting) return this.#run = null;
    if (!run || this.#isOutdated(run, current)) return this.#run = this.#begin(current, false);
    if (run.reached > time + this.#ahead) return null;
    if (run.reached < run.segment.end && run.segment.number >= current.number) return run;
    run = this.#begin(this.#segments[Math.max(run.segment.number + 1, current.number)], true);
    return run && (this.#run = run);
  }

  /**
   * Whether the picture at the playhead is from other bytes than the viewer now wants and has.
   * @param {Run} run
   * @param {Segment} current
   */
  #isOutdated(run, current) {
    const { time, paused, wantsCurrent } = this.#viewer;
    if (!wantsCurrent || run.reached <= time + (paused ? 0 : SETTLED_SECONDS)) return false;
    const due = this.due(), size = run.segment === current ? run.size : due?.size;
    return size !== this.#sizeOf(current) || (paused && !(due && due.until > time && due.size === size));
  }

  /** @param {Segment} segment */
  #sizeOf(segment) {
    return Math.min(this.#viewer.sizeWanted(segment), segment.received);
  }

  /**
   * @param {Segment | undefined} segment
   * @param {boolean} isWhole
   * @returns {Run | null}
   */
  #begin(segment, isWhole) {
    if (!segment?.isReleased) return null;
    return {
      segment,
      size: this.#sizeOf(segment),
      from: -Infinity,
      reached: segment.start,
      pictures: 0,
      seconds: 0,
      isWhole,
    };
  }

  /** @param {Run} run */
  async #decodeOne(run) {
    const { segment, size } = run, prefix = run.from === -Infinity ? segment.copyPrefix(size) : undefined;
    run.from = Math.max(run.from, this.#viewer.time);
    const { picture, seconds } = await this.#thread.next({ track: this.#track, prefix, from: run.from });
    if (run !== this.#run) return;
    const isLast = segment === this.#segments.at(-1);
    run.seconds += seconds;
    run.reached = !picture || picture.until === Infinity ? (isLast ? Infinity : segment.end) : picture.until;
    if (!picture) return;
    run.pictures++;
    // The index says when a segment starts, and a first picture that is stamped a little later must not leave a gap.
    const time = run.pictures === 1 ? Math.min(picture.time, Math.max(run.from, segment.start)) : picture.time;
    // Pictures of an earlier run are kept until they are replaced, so that a change of rate does not interrupt.
    const others = this.#pictures.filter((other) => other.time !== time);
    this.#pictures = [...others, { ...picture, time, until: run.reached, segment, size }].sort((a, b) =>
      a.time - b.time
    );
    this.#viewer.pictureDecoded();
  }
}
