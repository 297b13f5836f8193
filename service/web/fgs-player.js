/** <fgs-player src="talk.mp4">: plays every layer of an fgs video. docs/player.md describes it. */

import { MARKUP, STYLES } from "./player/appearance.js";
import { connectControls } from "./player/controls.js";
import { Playback } from "./player/playback.js";
import { parseRate } from "./player/rates.js";
import { segmentAt } from "./player/segments.js";

const CLOCK_EVENTS = ["play", "playing", "pause", "waiting", "seeking", "seeked", "timeupdate", "ended"];

export class FgsPlayer extends HTMLElement {
  static observedAttributes = ["src", "rate", "loop", "muted", "compare", "regions"];

  #root = this.attachShadow({ mode: "open" });
  #video;
  /** @type {Playback | null} */
  #playback = null;
  /** @type {Error | null} */
  #error = null;
  #isConnected = false;

  constructor() {
    super();
    this.#root.adoptedStyleSheets = [STYLES];
    this.#root.innerHTML = MARKUP;
    this.#video = /** @type {HTMLVideoElement} */ (this.#part("video"));
    this.#video.onvolumechange = () => this.#tell("volumechange");
    connectControls(this, (selector) => this.#part(selector));
    new ResizeObserver(() => this.#playback?.drawRegions()).observe(this.#part("#regions"));
  }

  get src() {
    return this.getAttribute("src") ?? "";
  }

  set src(url) {
    this.setAttribute("src", url);
  }

  /** @returns {string} The most to take: 250000, 250k, 1.5M, "base" or "auto". */
  get rate() {
    return this.getAttribute("rate") ?? "auto";
  }

  /** @param {string | number} rate */
  set rate(rate) {
    parseRate(String(rate));
    this.setAttribute("rate", String(rate));
  }

  get currentTime() {
    return this.#playback?.clock.currentTime ?? 0;
  }

  set currentTime(seconds) {
    if (this.#playback) this.#playback.clock.currentTime = Math.min(Math.max(seconds, 0), this.duration || Infinity);
  }

  get duration() {
    return this.#playback?.movie?.duration ?? NaN;
  }

  get paused() {
    return this.#playback?.paused ?? true;
  }

  get muted() {
    return this.#video.muted;
  }

  set muted(muted) {
    this.#video.muted = muted;
  }

  get volume() {
    return this.#video.volume;
  }

  set volume(volume) {
    this.#video.volume = volume;
  }

  /** Why the video cannot be played, in words. */
  get error() {
    return this.#error;
  }

  /** The decoded picture that is on the screen, or null while the browser shows the base layer instead. */
  get picture() {
    const picture = this.#playback?.picture, stream = this.#playback?.movie?.track.stream;
    if (!picture || !stream) return null;
    const { time, until, samples, shifts } = picture;
    return { time, until: Math.min(until, this.duration), width: stream.width, height: stream.height, samples, shifts };
  }

  /** Rates are in bits per second, and the first three fields are of the segment on the screen. */
  get status() {
    const playback = this.#playback, picture = playback?.picture;
    const segment = picture?.segment ?? (playback?.movie && segmentAt(playback.segments, playback.time));
    const rateOf = (size = segment?.leastSize ?? 0) => segment ? 8 * size / segment.duration : 0;
    return {
      rate: rateOf(picture?.size),
      baseRate: rateOf(),
      isWhole: Boolean(picture) && picture?.size === picture?.segment.size,
      linkRate: playback?.linkRate ?? 0,
      buffered: playback ? playback.playableUntil - this.currentTime : 0,
      hasSound: Boolean(playback?.movie?.hasSound) && playback?.clock === this.#video,
    };
  }

  play() {
    if (!this.#playback || this.#error) return Promise.reject(this.#error ?? new Error("the player has no src"));
    return this.#playback.clock.play();
  }

  pause() {
    this.#playback?.clock.pause();
  }

  connectedCallback() {
    this.#isConnected = true;
    this.#load();
  }

  disconnectedCallback() {
    this.#isConnected = false;
    this.#load();
  }

  /** @param {string} name */
  attributeChangedCallback(name) {
    if (name === "muted") this.muted = this.hasAttribute("muted");
    else if (name === "src" || (name === "rate" && this.#error)) this.#load();
    else this.#apply(name);
  }

  #load() {
    this.#playback?.close();
    this.#playback = null;
    this.#show(null);
    this.#part("#player").classList.add("base-only");
    if (!this.#isConnected) return;
    if (this.src && !URL.canParse(this.src, document.baseURI)) return this.#show(new Error("the src is not a URL"));
    if (this.src) this.#playback = new Playback(new URL(this.src, document.baseURI), this.#stage());
    this.#tell("loadstart");
    if (!this.#playback) return;
    for (const type of CLOCK_EVENTS) {
      this.#playback.clock.addEventListener(type, () => this.#tell(type), { signal: this.#playback.closed });
    }
    for (const name of ["rate", "loop"]) this.#apply(name);
    if (this.hasAttribute("autoplay")) this.play().catch(() => {}); // browsers may insist on a click
  }

  /** @param {string} name Of an attribute. */
  #apply(name) {
    const playback = this.#playback;
    if (!playback) return;
    try {
      if (name === "rate") playback.limitRate(parseRate(this.rate));
    } catch (error) {
      playback.fail(error);
    }
    playback.clock.loop = this.hasAttribute("loop");
    playback.drawRegions();
    playback.refresh();
  }

  /** @returns {import("./player/playback.js").Stage} */
  #stage() {
    const frame = this.#part("#player");
    return {
      video: this.#video,
      canvas: /** @type {HTMLCanvasElement} */ (this.#part("#picture")),
      overlay: /** @type {HTMLCanvasElement} */ (this.#part("#regions")),
      shows: (name) => this.hasAttribute(name),
      fail: (error) => this.#show(error),
      tell: (type) => {
        const stream = type === "loadedmetadata" && this.#playback?.movie?.track.stream;
        if (stream) frame.style.setProperty("--aspect", String(stream.width * stream.pixelAspect / stream.height));
        frame.classList.toggle("base-only", !this.#playback?.picture);
        this.#tell(type);
      },
    };
  }

  /** @param {Error | null} error */
  #show(error) {
    this.#error = error;
    this.#part("#message").textContent = error ? `This video cannot be played: ${error.message}.` : "";
    if (error) { for (const type of ["pause", "error"]) this.#tell(type); }
  }

  /** @param {string} type */
  #tell(type) {
    this.dispatchEvent(new Event(type));
  }

  /** @param {string} selector */
  #part(selector) {
    return /** @type {HTMLElement} */ (this.#root.querySelector(selector));
  }
}

if (!customElements.get("fgs-player")) customElements.define("fgs-player", FgsPlayer);
