/** One load of a source: it opens the file, and plays it in the best way that the file, its host and the browser allow. */

import { BaseLayer } from "./base-layer.js";
import { DecoderThread } from "./decoder-thread.js";
import { parseFragment } from "./fragment.js";
import { open } from "./opening.js";
import { Playback } from "./playback.js";
import { RemoteFile } from "./remote-file.js";
import { silence } from "./silence.js";
import { Wakeup } from "./wakeup.js";

/** @import { Movie } from "../decoder/movie.js" */

export class Loading {
  /** @type {Playback | null} Null while the file is being opened, and if the browser plays it by itself. */
  playback = null;
  /** Whether preload="none" is putting it off. */
  isDeferred = false;
  #stage;
  #closing = new AbortController();
  #wakeup = new Wakeup();

  /**
   * @param {URL} url
   * @param {import("./remote-file.js").Embedder} embedder
   * @param {import("./playback.js").Stage} stage
   */
  constructor(url, embedder, stage) {
    this.#stage = stage;
    this.file = new RemoteFile(url, embedder, this.closed);
    stage.clock.video.addEventListener("play", () => this.#wakeup.wake(), { signal: this.closed });
  }

  get closed() {
    return this.#closing.signal;
  }

  /** Ends only by throwing, or when it is closed. */
  async run() {
    const { video } = this.#stage.clock;
    await null; // a script may set preload after src
    while ((this.isDeferred = video.preload === "none" && !video.autoplay && video.paused)) await this.#wakeup.sleep();
    const movie = await open(this.file, () => this.#stage.tell("stalled"));
    this.closed.throwIfAborted();
    if (movie instanceof Error) return this.#leaveToBrowser(movie);
    if (BaseLayer.isSupported) {
      const base = new BaseLayer(this.#stage.clock);
      return this.#playLayers(movie, base, base.attachment);
    }
    // To hear a talk matters more than to see it sharp.
    const needsBrowser = !DecoderThread.isSupported || movie.isLive ||
      (movie.hasSound && video.canPlayType(movie.mediaType));
    if (needsBrowser) return this.#leaveToBrowser(new Error("this browser plays neither H.264 nor WebAssembly SIMD"));
    return this.#playLayers(movie, null, this.#stage.clock.attach(silence(movie.duration)));
  }

  /** Something has changed on the stage. */
  follow() {
    this.#wakeup.wake();
    this.playback?.follow();
  }

  close() {
    this.#closing.abort();
  }

  /**
   * @param {Movie} movie
   * @param {BaseLayer | null} base
   * @param {Promise<never>} attachment It rejects where the page's policy forbids blobs as media.
   */
  async #playLayers(movie, base, attachment) {
    const giving = new AbortController();
    this.closed.addEventListener("abort", () => giving.abort());
    this.#applyFragment(movie);
    this.playback = new Playback(this.file, movie, base, this.#stage, giving.signal);
    const refusal = await Promise.race([this.playback.run(), attachment.catch((error) => error)]);
    this.closed.throwIfAborted();
    giving.abort();
    this.playback = null;
    this.#stage.tell("picture");
    return this.#leaveToBrowser(refusal);
  }

  /** @param {Error} reason It is thrown if the browser cannot play the file either. */
  async #leaveToBrowser(reason) {
    await this.#stage.clock.attach(this.file.plainUrl).catch((error) => {
      throw new Error(`${error.message}, and ${reason.message}`);
    });
  }

  /** @param {Movie} movie */
  #applyFragment({ duration, isLive }) {
    const { clock } = this.#stage, { video } = clock, { start, end } = parseFragment(this.file.url);
    if (start && !clock.currentTime) clock.currentTime = Math.min(start, duration);
    if (end >= (isLive ? Infinity : duration)) return;
    const stopAtEnd = () => {
      if (video.currentTime < end) return;
      video.removeEventListener("timeupdate", stopAtEnd);
      if (!video.seeking) video.pause();
    };
    for (const type of ["timeupdate", "seeking"]) video.addEventListener(type, stopAtEnd, { signal: this.closed });
  }
}
