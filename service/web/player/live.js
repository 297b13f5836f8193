/** Follows a live video: it lists the segments as they come, and holds the playhead near the newest. */

import { Edge, LINK_SHARE, LOST_SECONDS } from "./edge.js";
import { backOff, PassingError } from "./failures.js";
import { Segment, segmentAt } from "./segments.js";

/** A seek to within this of the edge is a wish to be there. */
const NEAR_SECONDS = 1;
/** A playhead that is so far ahead of its place would only stall again, so it waits. */
const EARLY_SECONDS = 0.4;

/**
 * @typedef {object} Viewer What the follower needs to know of the playback.
 * @property {import("../decoder/movie.js").Movie} movie
 * @property {Segment[]} segments
 * @property {number} linkRate 0 while it is unknown.
 * @property {() => void} grew
 * @property {() => void} stalled
 */

export class Live {
  /** Whether the viewer wants the edge, and not some earlier time. */
  isFollowing = true;
  /** Whether the playhead must wait for the edge to get ahead of it. */
  isEarly = false;
  #edge = new Edge();
  #file;
  #clock;
  #viewer;
  #rate;
  /** Where our own last jump went. */
  #jumpedTo = NaN;

  /**
   * @param {import("./remote-file.js").RemoteFile} file
   * @param {import("./playback.js").Stage} stage
   * @param {Viewer} viewer
   */
  constructor(file, { clock, rate }, viewer) {
    this.#file = file;
    this.#clock = clock;
    this.#rate = rate;
    this.#viewer = viewer;
    this.#announce();
    this.isFollowing = !clock.currentTime;
    if (this.isFollowing) this.#jump();
  }

  /** @param {AbortSignal} closed Otherwise it ends with the video. It outlasts an outage of any length. */
  async run(closed) {
    const { movie, segments } = this.#viewer;
    for (let failures = 0, reportedAt = now(); movie.isLive && !closed.aborted;) {
      try {
        const news = await this.#file.listSegments(segments.length);
        failures = 0;
        for (const { start, duration, ticks, size, base_size: leastSize } of news.segments) {
          const segment = new Segment(segments.length, { offset: 0, size, ticks, start, end: start + duration });
          segments.push(Object.assign(segment, { leastSize }));
          movie.duration = segment.end;
        }
        if (news.segments.length) this.#announce();
        movie.isLive = news.has_more;
        this.#viewer.grew();
        if (now() < reportedAt + news.report_seconds || !this.#viewer.linkRate || this.#clock.video.paused) continue;
        this.#file.report(Math.min(LINK_SHARE * this.#viewer.linkRate, this.#rate() || 1));
        reportedAt = now();
      } catch (error) {
        if (!(error instanceof PassingError)) throw error;
        if (!failures) this.#viewer.stalled();
        await backOff(failures++);
      }
    }
  }

  /** Sets the clock's pace, or moves it. */
  steer() {
    const clock = this.#clock, { paused, played, readyState, HAVE_FUTURE_DATA } = clock.video;
    const isSteered = this.#viewer.movie.isLive && this.isFollowing && clock.playbackRate === 1;
    const behind = isSteered ? this.#behind : 0;
    if (behind > LOST_SECONDS && paused && played.length) this.isFollowing = false;
    else if (behind > LOST_SECONDS && !paused && !clock.seeking) this.#jump();
    const isStill = this.isEarly || clock.isHeld || readyState < HAVE_FUTURE_DATA;
    this.isEarly = !paused && isStill && behind < (this.isEarly ? 0 : -EARLY_SECONDS);
    clock.trim = paused || behind > LOST_SECONDS ? 1 : Edge.speed(behind);
  }

  /** The <video> has run out. That is to be expected at the start and after a seek. */
  waited() {
    const { seeking, currentTime } = this.#clock;
    if (this.isFollowing && !seeking && currentTime > (this.#jumpedTo || 0) + NEAR_SECONDS) this.#edge.stall();
  }

  /** After any seek. */
  redirect() {
    if (!this.#viewer.movie.isLive || Math.abs(this.#clock.currentTime - this.#jumpedTo) < 0.01) return;
    const newest = this.#viewer.segments[this.#viewer.segments.length - 1];
    this.isFollowing = this.#behind < NEAR_SECONDS || this.#clock.time > newest.start;
    if (this.#clock.time > newest.start) this.#jump(true);
  }

  get #behind() {
    return this.#edge.behind(now(), this.#clock.time);
  }

  #announce() {
    const { segments, linkRate } = this.#viewer, { start, duration, size, leastSize } = segments[segments.length - 1];
    this.#edge.announce(now(), start, duration, size, linkRate || Infinity, leastSize);
  }

  /** To the start of a segment, since only there can decoding begin at once. */
  #jump(mayGoBack = false) {
    const { time } = this.#clock, { start } = segmentAt(this.#viewer.segments, time + this.#behind);
    if (start > time || mayGoBack) this.#clock.currentTime = this.#jumpedTo = start;
  }
}

function now() {
  return performance.now() / 1000;
}
