/** The playing of an fgs file by its layers: it joins the download, the base layer, the decoding and the screen. */

import { DecoderPool } from "./decoder-pool.js";
import { Downloader } from "./downloader.js";
import { Governor } from "./governor.js";
import { Live } from "./live.js";
import { PictureQueue } from "./picture-queue.js";
import { Presenter, READY } from "./presenter.js";
import { BUFFER_SECONDS } from "./rule.js";
import { Screen } from "./screen.js";
import { cutToRate, Segment, segmentAt } from "./segments.js";

/** For this long after a change of rate, the segment that is playing is fetched and decoded anew. */
const FOLLOWING_MILLISECONDS = 1500;
/** At the start and after a seek, the clock waits for the decoder for this long at most. */
const HEAD_START_MILLISECONDS = 1500;
/** The longer it has had to wait, the slower the decoder, and the fuller the queue must be: up to this. */
const NEARLY_FULL = 0.9;
/** A <video> may show a picture only once it has this many that follow. */
const REORDERED_PICTURES = 16;
const REPORT_MILLISECONDS = 30_000;
/** Fewer bytes measure the server's delay rather than the link. */
const LEAST_REPORTED_BYTES = 20_000;

/**
 * @typedef {object} Stage Where a playback is shown.
 * @property {import("./clock.js").Clock} clock
 * @property {HTMLCanvasElement} canvas
 * @property {HTMLCanvasElement} overlay
 * @property {() => number} rate The most to take, in bits per second.
 * @property {() => boolean} isSeen Whether anyone can see the canvas.
 * @property {() => boolean} isRemoved Whether it has been taken out of the page.
 * @property {(what: "regions" | "both panes") => boolean} shows
 * @property {(error: Error) => void} fail
 * @property {(type: "progress" | "picture" | "stalled" | "waiting" | "playing" | "durationchange") => void} tell
 */

export class Playback {
  #stage;
  #clock;
  #file;
  #closed;
  #base;
  #pool = new DecoderPool();
  #governor;
  #downloader;
  #queue;
  #screen;
  #presenter;
  #live;
  #hasPlayed = false;
  #isStarved = false;
  #followsUntil = 0;
  #waitsUntil = 0;
  #lastReport = performance.now();
  #frameRequest = 0;

  /**
   * @param {import("./remote-file.js").RemoteFile} file
   * @param {import("../decoder/movie.js").Movie} movie
   * @param {import("./base-layer.js").BaseLayer | null} base Null if the <video> has only silence to play.
   * @param {Stage} stage
   * @param {AbortSignal} closed
   */
  constructor(file, movie, base, stage, closed) {
    this.#file = file;
    this.movie = movie;
    this.#base = base;
    this.#stage = stage;
    this.#clock = stage.clock;
    this.#closed = closed;
    this.hasBase = Boolean(base);
    this.segments = movie.segments.map((entry, number) => new Segment(number, entry));
    this.#governor = new Governor(stage.clock, this.hasBase);
    this.#downloader = new Downloader(file, this.segments, this);
    this.#queue = new PictureQueue(this.#pool, movie.track, this.segments, this.#governor, this);
    this.#screen = new Screen(stage.canvas, stage.overlay, movie.track.stream);
    this.#presenter = new Presenter(this.#queue, this.#screen, this);
    this.#live = movie.isLive ? new Live(file, stage, this) : null;
    this.#listen();
  }

  /** Ends only by throwing, or when it is closed. */
  async run() {
    if (this.wantsPictures) this.#pool.warmUp();
    this.#cut();
    // The manifest of a long video is large, so the first picture waits for it only if it tells what to fetch.
    if (this.#stage.rate() < Infinity) await this.#learnLeastSizes();
    else this.#clock.video.addEventListener("loadeddata", () => this.#learnLeastSizes(), this.#once);
    const closed = this.#closed, base = this.#base?.run(this.movie, this.segments, closed);
    await Promise.all([this.#downloader.run(closed), base, this.#live?.run(closed)]);
  }

  get time() {
    return this.#clock.time;
  }

  get isLive() {
    return Boolean(this.movie.isLive);
  }

  get isAtEdge() {
    return this.isLive && Boolean(this.#live?.isFollowing);
  }

  get paused() {
    return this.#clock.video.paused;
  }

  get pace() {
    return Math.max(this.#clock.playbackRate, 1);
  }

  get speed() {
    const { paused, readyState, playbackRate, HAVE_FUTURE_DATA } = this.#clock.video;
    return paused || readyState < HAVE_FUTURE_DATA ? 0 : playbackRate;
  }

  get reach() {
    const { video } = this.#clock, { autoplay, paused } = video;
    const isEager = /^(auto)?$/i.test(video.getAttribute("preload") ?? "metadata"); // browsers' own defaults differ
    if (paused && this.#stage.isRemoved()) return 0;
    if (this.#hasPlayed || !paused || autoplay || isEager) return BUFFER_SECONDS * this.pace;
    return REORDERED_PICTURES / this.movie.track.stream.frameRate;
  }

  get wantsPictures() {
    return this.#stage.isSeen() && this.#pool.isUsable && (this.paused || !this.#governor.isResting);
  }

  get wantsCurrent() {
    return this.paused || performance.now() < this.#followsUntil;
  }

  get picture() {
    return this.#presenter.picture;
  }

  get linkRate() {
    const { rate } = this.#downloader.rule;
    return rate < Infinity ? rate : 0;
  }

  /** Up to when the segments from the playhead on are there. */
  get playableUntil() {
    let until = 0;
    for (let { number } = segmentAt(this.segments, this.time); this.segments[number]?.isDecodable; number++) {
      until = this.segments[number].end;
    }
    return until;
  }

  /** @param {Segment} segment A picture that stands still can take its time to decode. */
  sizeWanted(segment) {
    const isStill = this.paused && (!this.#hasPlayed || segment === segmentAt(this.segments, this.time));
    const affordable = !this.wantsPictures ? 0 : isStill ? Infinity : this.#governor.affordable(segment);
    return Math.max(Math.min(segment.cutSize, segment.size, affordable), segment.leastSize);
  }

  /** The stage has another rate, or has gone out of sight or come back. */
  follow() {
    this.#followsUntil = performance.now() + FOLLOWING_MILLISECONDS;
    this.#cut();
    if (!this.#stage.isSeen()) {
      this.#queue.clear();
      this.#presenter.clear();
    }
    if (this.#stage.isRemoved()) this.#pool.close();
    this.#downloader.redirect();
    this.#update();
  }

  segmentsChanged() {
    if (this.#closed.aborted) return;
    if (this.#stage.rate() < Infinity) this.#cut();
    this.#stage.tell("progress");
    this.#update();
  }

  /** A live video has more segments, or has ended. */
  grew() {
    this.#cut();
    this.#stage.tell(this.isLive ? "progress" : "durationchange");
    this.#downloader.wake();
    this.#update();
  }

  stalled() {
    this.#stage.tell("stalled");
  }

  picturesChanged() {
    if (!this.hasBase && !this.#pool.isUsable) this.#stage.fail(new Error("neither our decoder nor H.264 runs here"));
    this.#steerClock();
    this.#requestFrame();
  }

  pictureChanged() {
    this.drawRegions();
    this.#stage.tell("picture");
  }

  /** @param {import("./picture-queue.js").QueuedPicture} last */
  fellBehind(last) {
    if (this.#pool.isUsable) this.#governor.fellBehind(last);
  }

  drawRegions() {
    if (this.picture && this.#stage.shows("regions")) this.#screen.outline(this.picture.shifts);
  }

  get #once() {
    return { once: true, signal: this.#closed };
  }

  #cut() {
    const rate = this.#stage.rate();
    if (!this.#live) return cutToRate(this.segments, this.movie.track.timescale, rate);
    for (const segment of this.segments) segment.cutSize = Math.floor(rate * segment.duration / 8);
  }

  async #learnLeastSizes() {
    const sizes = await this.#file.readLeastSizes();
    if (!sizes) return;
    for (const segment of this.segments) segment.leastSize ||= sizes[segment.number] ?? 0;
    this.#cut();
    this.#downloader.wake();
    this.#update();
  }

  #listen() {
    const options = { signal: this.#closed };
    const on = (/** @type {string} */ type, action = () => {}) =>
      this.#clock.video.addEventListener(type, () => {
        action();
        this.#downloader.wake();
        this.#update();
      }, options);
    const giveHeadStart = () => {
      this.#waitsUntil = performance.now() + HEAD_START_MILLISECONDS;
      setTimeout(() => this.#update(), HEAD_START_MILLISECONDS + 1);
    };
    on("play", () => {
      if (!this.#hasPlayed) giveHeadStart();
      this.#hasPlayed = true;
    });
    for (const type of ["loadeddata", "seeked"]) on(type, giveHeadStart);
    on("ratechange");
    on("waiting", () => this.#live?.waited());
    on("pause", () => this.#report());
    on("timeupdate", () => performance.now() > this.#lastReport + REPORT_MILLISECONDS && this.#report());
    on("seeking", () => {
      this.#live?.redirect();
      this.#presenter.redirect();
      this.#queue.redirect();
      this.#downloader.redirect();
    });
    addEventListener("pagehide", () => this.#report(), options);
    this.#closed.addEventListener("abort", () => {
      this.#report();
      this.#clock.isHeld = false;
      this.#clock.trim = 1;
      this.#queue.clear();
      this.#pool.close();
      this.#screen.close();
      this.#downloader.wake();
      cancelAnimationFrame(this.#frameRequest);
    });
  }

  #update() {
    if (this.#closed.aborted) return;
    this.#base?.wake();
    this.#queue.fill();
    this.#steerClock();
    this.#requestFrame();
  }

  /** Holds it while the decoder has its head start, and where silence would run on past the segments. */
  #steerClock() {
    const { paused } = this;
    const isStarved = !this.hasBase && !paused && this.playableUntil < Math.min(this.time, this.movie.duration);
    if (!paused && isStarved !== this.#isStarved) this.#stage.tell(isStarved ? "waiting" : "playing");
    this.#isStarved = isStarved;
    const waited = 1 - (this.#waitsUntil - performance.now()) / HEAD_START_MILLISECONDS;
    const isReady = () => this.#queue.fullness >= Math.min(Math.max(waited, READY), NEARLY_FULL);
    if (!paused && this.#waitsUntil && (!this.wantsPictures || isReady())) this.#waitsUntil = 0;
    this.#live?.steer();
    this.#clock.isHeld = isStarved || Boolean(this.#live?.isEarly) || (!paused && performance.now() < this.#waitsUntil);
  }

  /** Brings the screen up to date at the next frame, and at every frame for as long as the video plays. */
  #requestFrame() {
    if (this.#closed.aborted || !this.#stage.isSeen()) return;
    this.#frameRequest ||= requestAnimationFrame(() => {
      this.#frameRequest = 0;
      const isSettled = this.#present(), isMirroring = !this.picture && this.#stage.shows("both panes");
      if (isMirroring) this.#screen.copy(this.#clock.video);
      if (isSettled && (this.paused || !(this.wantsPictures || isMirroring))) return;
      this.#queue.fill();
      this.#steerClock();
      this.#requestFrame();
    });
  }

  #present() {
    try {
      return this.#presenter.present();
    } catch (error) {
      this.#pool.discard(null, error);
      this.#queue.clear();
      return false;
    }
  }

  /** Tells the service what the link delivered, which it can offer as the expected rate of later encodes. */
  #report() {
    const { tally } = this.#downloader;
    if (this.isLive || tally.bytes < LEAST_REPORTED_BYTES) return;
    this.#file.report(8 * tally.bytes / tally.seconds);
    tally.bytes = tally.seconds = 0;
    this.#lastReport = performance.now();
  }
}
