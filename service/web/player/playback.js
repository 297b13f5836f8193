/** The playing of one file: its download, its clock, its decoding and what is on the screen. */

import { BaseLayer } from "./base-layer.js";
import { DecoderThread } from "./decoder-thread.js";
import { Downloader } from "./downloader.js";
import { Governor } from "./governor.js";
import { PictureQueue } from "./picture-queue.js";
import { RemoteFile } from "./remote-file.js";
import { Screen } from "./screen.js";
import { cutToRate, Segment, segmentAt } from "./segments.js";
import { SilentClock } from "./silent-clock.js";

/** Clocks round to microseconds, which must not put a seek to a picture's time on the picture before. */
const ROUNDING_SECONDS = 1e-4;
/** A picture that is this late is out of step with the sound. */
const LATE_SECONDS = 0.08;
/** How long the last picture stays while the right one is awaited, before the base layer is shown instead. */
const PATIENCE_MILLISECONDS = 250;
/** For this long after a change of rate, the segment that is playing is fetched and decoded anew. */
const FOLLOWING_MILLISECONDS = 1500;
/** The clock cannot start until the first picture is decoded, or this time is over. */
const HEAD_START_MILLISECONDS = 2000;
const REPORT_MILLISECONDS = 30_000;
/** Fewer bytes measure the server's delay rather than the link. */
const LEAST_REPORTED_BYTES = 20_000;

/**
 * @typedef {object} Stage Where a playback is shown.
 * @property {HTMLVideoElement} video
 * @property {HTMLCanvasElement} canvas
 * @property {HTMLCanvasElement} overlay
 * @property {(type: "loadedmetadata" | "progress" | "picture") => void} tell
 * @property {(error: Error) => void} fail
 * @property {(name: "compare" | "regions") => boolean} shows
 */

export class Playback {
  /** @type {import("../decoder/movie.js").Movie | null} */
  movie = null;
  /** @type {Segment[]} */
  segments = [];
  /** @type {import("./picture-queue.js").QueuedPicture | null} What is on the canvas. Null while the <video> shows. */
  picture = null;
  hasStarted = false;
  #stage;
  #file;
  #closing = new AbortController();
  #governor = new Governor(BaseLayer.isSupported);
  #thread = DecoderThread.isSupported ? new DecoderThread() : null;
  #base;
  /** @type {Downloader | undefined} */
  #downloader;
  /** @type {PictureQueue | undefined} */
  #queue;
  /** @type {Screen | undefined} */
  #screen;
  #rate = Infinity;
  #followsUntil = 0;
  #lastInStep = 0;
  #lastReport = performance.now();
  #frameRequest = 0;
  #decoded = () => {};

  /**
   * @param {URL} url
   * @param {Stage} stage
   */
  constructor(url, stage) {
    this.#stage = stage;
    this.#file = new RemoteFile(url, this.closed);
    this.#base = BaseLayer.isSupported ? new BaseLayer(stage.video) : null;
    this.clock = this.#base ? stage.video : new SilentClock();
    this.#listen();
    this.#run().catch((error) => this.fail(error));
  }

  get closed() {
    return this.#closing.signal;
  }

  get time() {
    return this.clock.currentTime + ROUNDING_SECONDS;
  }

  get paused() {
    return this.clock.paused;
  }

  get wantsCurrent() {
    return this.paused || performance.now() < this.#followsUntil;
  }

  get linkRate() {
    const rate = this.#downloader?.rule.rate ?? Infinity;
    return rate < Infinity ? rate : 0;
  }

  /** Up to when the segments from the playhead on are there. */
  get playableUntil() {
    let until = this.clock.currentTime;
    if (!this.movie) return until;
    for (let { number } = segmentAt(this.segments, this.time); this.segments[number]?.isReleased; number++) {
      until = this.segments[number].end;
    }
    return until;
  }

  /** @param {number} rate The most to take, in bits per second. */
  limitRate(rate) {
    this.#rate = rate;
    if (!this.movie) return;
    this.#followsUntil = performance.now() + FOLLOWING_MILLISECONDS;
    cutToRate(this.segments, this.movie.track.timescale, rate);
    this.#downloader?.redirect();
    this.refresh();
  }

  /** @param {Segment} segment */
  sizeWanted(segment) {
    const affordable = !this.#thread ? 0 : this.paused ? Infinity : this.#governor.affordable(segment);
    return Math.max(Math.min(segment.cutSize, segment.size, affordable), segment.leastSize);
  }

  segmentsChanged() {
    if (this.movie && this.#rate < Infinity) cutToRate(this.segments, this.movie.track.timescale, this.#rate);
    this.#base?.wake();
    this.#stage.tell("progress");
    this.refresh();
  }

  pictureDecoded() {
    this.#decoded();
    this.refresh();
  }

  /** Brings the screen up to date at the next frame, and at every frame for as long as the video plays. */
  refresh() {
    if (this.closed.aborted) return;
    this.#frameRequest ||= requestAnimationFrame(() => {
      this.#frameRequest = 0;
      const isSettled = this.#present();
      this.#queue?.fill();
      if (!this.paused || !isSettled) this.refresh();
    });
  }

  drawRegions() {
    if (this.picture && this.#stage.shows("regions")) this.#screen?.outline(this.picture.shifts);
  }

  /** @param {unknown} error */
  fail(error) {
    if (this.closed.aborted) return;
    this.clock.pause();
    this.#stop();
    this.#stage.fail(error instanceof Error ? error : new Error(String(error)));
  }

  close() {
    this.#stop();
    this.#base?.close();
  }

  #stop() {
    this.#report();
    this.#closing.abort();
    this.#thread?.close();
    cancelAnimationFrame(this.#frameRequest);
    if (this.clock instanceof SilentClock) this.clock.close();
  }

  async #run() {
    if (!this.#base && !this.#thread) throw new Error("this browser has neither Media Source nor WebAssembly SIMD");
    const [movie, leastSizes] = await Promise.all([this.#file.readMovie(), this.#file.readLeastSizes()]);
    this.closed.throwIfAborted();
    this.movie = movie;
    this.segments = movie.segments.map((entry, number) => new Segment(number, entry));
    for (const segment of this.segments) segment.leastSize = leastSizes?.[segment.number] ?? 0;
    cutToRate(this.segments, movie.track.timescale, this.#rate);
    if (this.clock instanceof SilentClock) {
      Object.assign(this.clock, { duration: movie.duration, playableUntil: () => this.playableUntil });
    }
    this.#screen = new Screen(this.#stage.canvas, this.#stage.overlay, movie.track.stream);
    if (this.#thread) this.#queue = new PictureQueue(this.#thread, movie.track, this.segments, this.#governor, this);
    this.#downloader = new Downloader(this.#file, this.segments, this);
    this.#stage.tell("loadedmetadata");
    const decoding = new Promise((resolve) => {
      this.#decoded = () => resolve(null);
      setTimeout(resolve, this.#thread ? HEAD_START_MILLISECONDS : 0);
    });
    const feeding = decoding.then(() => this.#base?.run(movie, this.segments, this.closed));
    await Promise.all([this.#downloader.run(this.closed), feeding]);
  }

  #listen() {
    const options = { signal: this.closed };
    const on = (/** @type {string} */ type, /** @type {() => void} */ action) =>
      this.clock.addEventListener(type, () => {
        action();
        this.#downloader?.wake();
        this.refresh();
      }, options);
    on("play", () => this.hasStarted = true);
    on("pause", () => this.#report());
    on("timeupdate", () => performance.now() > this.#lastReport + REPORT_MILLISECONDS && this.#report());
    on("seeking", () => {
      this.#lastInStep = performance.now();
      this.#queue?.clear();
      this.#downloader?.redirect();
    });
    on("error", () => this.fail(`the browser cannot play the base layer: ${this.#stage.video.error?.message}`));
    addEventListener("pagehide", () => this.#report(), options);
  }

  /** Shows the picture that is due, or else the base layer. Returns false while it waits to see which. */
  #present() {
    const due = this.#queue?.due(), now = performance.now();
    // Once the base layer shows, only a picture that is on time takes over, so that the two do not alternate.
    const slack = this.paused || (!this.picture && this.#base) ? 0 : LATE_SECONDS;
    if (due && (this.time < due.until + slack || !this.#base)) {
      this.#lastInStep = now;
      if (due === this.picture) return true;
      this.picture = due;
      this.#screen?.draw(due.samples);
      this.drawRegions();
      this.#stage.tell("picture");
      return true;
    }
    if (!this.#base) return true;
    if (this.picture && now < this.#lastInStep + PATIENCE_MILLISECONDS) return false;
    if (this.#stage.shows("compare")) this.#screen?.copy(this.#stage.video);
    if (this.picture) {
      this.picture = null;
      this.#stage.tell("picture");
    }
    return true;
  }

  /** Tells the service what the link delivered, which it can offer as the expected rate of later encodes. */
  #report() {
    const tally = this.#downloader?.tally;
    if (!tally || tally.bytes < LEAST_REPORTED_BYTES) return;
    this.#file.report(8 * tally.bytes / tally.seconds);
    tally.bytes = tally.seconds = 0;
    this.#lastReport = performance.now();
  }
}
