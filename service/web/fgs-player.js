/** <fgs-player src="talk.mp4">: a media element that plays every layer of an fgs video. docs/player.md describes it. */

import { Clock } from "./player/clock.js";
import { CODES, messageOf, NetworkError } from "./player/failures.js";
import { Loading } from "./player/loading.js";
import { forward, FORWARDED_ATTRIBUTES, MediaElement, setOrRemoveAttribute } from "./player/media-element.js";
import { parseRate } from "./player/rates.js";
import { segmentAt } from "./player/segments.js";
import { TrackMirror } from "./player/tracks.js";
import { connectInterface, showError } from "./ui/interface.js";
import { buildTree } from "./ui/tree.js";

export class FgsPlayer extends MediaElement {
  static observedAttributes = ["src", "rate", "compare", "regions", ...FORWARDED_ATTRIBUTES];

  #parts = buildTree(this.attachShadow({ mode: "open" }));
  #video = this.#parts.video;
  #clock = new Clock(this.#video);
  #tracks = new TrackMirror(this, this.#video);
  /** @type {Loading | null} */
  #loading = null;
  /** @type {(Error & typeof CODES & {code: number}) | null} */
  #error = null;
  /** @type {Set<(reason: DOMException) => void>} Of the promises that play() gave. */
  #rejections = new Set();
  /** @type {((expired: string) => string | URL | null | Promise<string | URL | null>) | null} */
  #renewSrc = null;
  #isRemoved = false;
  /** @type {Map<string, string>} */
  #told = new Map();
  #follow = () => this.#loading?.follow();

  constructor() {
    super();
    const video = this.#video;
    forward(this, video);
    video.onerror = () => this.#fail(`the browser cannot go on with it: ${video.error?.message}`, video.error?.code);
    video.ondurationchange = () => this.#tellIfNew("durationchange", String(this.duration));
    video.onresize = () => this.#tellIfNew("resize", `${this.videoWidth}×${this.videoHeight}`);
    for (const type of ["enterpictureinpicture", "leavepictureinpicture"]) video.addEventListener(type, this.#follow);
    new ResizeObserver(() => this.#playback?.drawRegions()).observe(this.#parts.regions);
    connectInterface(this, this.#parts);
    // A page may have set properties before this script came, and they would hide ours.
    const early = Object.entries(this).filter(([name]) => name in FgsPlayer.prototype);
    for (const [name] of early) Reflect.deleteProperty(this, name);
    queueMicrotask(() => early.forEach(([name, value]) => Reflect.set(this, name, value)));
  }

  get src() {
    return this.getAttribute("src") ?? "";
  }

  set src(url) {
    this.setAttribute("src", url);
  }

  get currentSrc() {
    return this.#loading?.file.url.href ?? "";
  }

  get renewSrc() {
    return this.#renewSrc;
  }

  set renewSrc(renew) {
    this.#renewSrc = renew;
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

  get controls() {
    return !this.hasAttribute("nocontrols");
  }

  set controls(areShown) {
    this.toggleAttribute("nocontrols", !areShown);
  }

  /** The sound may end a packet after the pictures, which does not count. */
  get duration() {
    if (!this.readyState || !this.#playback) return this.#video.duration;
    return this.#playback.isLive ? Infinity : this.#playback.movie.duration;
  }

  get currentTime() {
    const { currentTime } = this.#clock;
    return this.ended || currentTime > this.duration ? this.duration : currentTime;
  }

  set currentTime(seconds) {
    this.#clock.currentTime = seconds >= this.duration ? Math.max(seconds, this.#video.duration) : seconds;
    if (!this.#video.seeking) this.#follow(); // no event will tell of it
  }

  get seeking() {
    return this.#clock.seeking;
  }

  get playbackRate() {
    return this.#clock.playbackRate;
  }

  set playbackRate(rate) {
    this.#clock.playbackRate = rate;
  }

  get videoWidth() {
    const stream = this.#stream;
    return this.#video.videoWidth || (stream ? Math.round(stream.width * stream.pixelAspect) : 0);
  }

  get videoHeight() {
    return this.#video.videoHeight || (this.#stream?.height ?? 0);
  }

  get networkState() {
    if (this.#error) return this.readyState ? this.NETWORK_IDLE : this.NETWORK_NO_SOURCE;
    if (!this.#loading || this.#clock.isAttached) return this.#video.networkState;
    return this.#loading.isDeferred ? this.NETWORK_IDLE : this.NETWORK_LOADING;
  }

  get textTracks() {
    this.#tracks.update();
    return this.#video.textTracks;
  }

  /** Why the video cannot be played, in words, with the code of a MediaError. */
  get error() {
    return this.#error;
  }

  /** The decoded picture that is on the screen, or null while the browser shows the base layer instead. */
  get picture() {
    const picture = this.#playback?.picture, movie = this.#playback?.movie;
    if (!picture || !movie) return null;
    const { time, until, samples, shifts } = picture, { width, height } = movie.track.stream;
    return { time, until: Math.min(until, movie.duration), width, height, samples, shifts };
  }

  /** Rates are in bits per second, and the first three fields are of the segment on the screen. */
  get status() {
    const playback = this.#playback, picture = playback?.picture, { buffered, currentTime } = this;
    const segment = picture?.segment ?? (playback && segmentAt(playback.segments, playback.time));
    const rateOf = (size = segment?.leastSize ?? 0) => segment ? 8 * size / segment.duration : 0;
    const range = [...Array(buffered.length).keys()].findLast((range) => buffered.start(range) <= currentTime);
    const until = playback?.playableUntil ?? (range === undefined ? 0 : buffered.end(range));
    return {
      rate: rateOf(picture?.size),
      baseRate: rateOf(),
      isWhole: Boolean(picture) && picture?.size === picture?.segment.size,
      linkRate: playback?.linkRate ?? 0,
      buffered: Math.max(until - currentTime, 0),
      isAtLiveEdge: playback?.isAtEdge ?? false,
      hasSound: playback ? playback.movie.hasSound && playback.hasBase : this.readyState > 0,
    };
  }

  load() {
    this.#loading?.close();
    this.#loading = this.#error = null;
    this.#told.clear();
    showError(this.#parts, null);
    this.#clock.reset(Boolean(this.src));
    this.#tracks.update();
    this.#tell("picture");
    if (!this.src) return;
    try {
      if (!URL.canParse(this.src, document.baseURI)) throw new Error("the src is not a URL");
      parseRate(this.rate);
      const loading = this.#loading = new Loading(new URL(this.src, document.baseURI), this, this.#stage());
      loading.run().catch((error) => loading.closed.aborted || this.#fail(error));
    } catch (error) {
      this.#fail(error);
    }
  }

  /** @returns {Promise<void>} */
  play() {
    return new Promise((resolve, reject) => {
      if (this.#error) return reject(new DOMException(this.#error.message, "NotSupportedError"));
      this.#rejections.add(reject);
      this.#video.play().then(resolve, reject).finally(() => this.#rejections.delete(reject));
    });
  }

  connectedCallback() {
    this.#isRemoved = false;
    document.addEventListener("visibilitychange", this.#follow);
    this.#tracks.update();
    this.#follow();
  }

  /** Like a <video>, it goes on if it is put back at once, and otherwise pauses where it is. */
  disconnectedCallback() {
    document.removeEventListener("visibilitychange", this.#follow);
    queueMicrotask(() => {
      this.#isRemoved = !this.isConnected;
      this.#follow();
    });
  }

  /**
   * @param {string} name
   * @param {string | null} _before
   * @param {string | null} value
   */
  attributeChangedCallback(name, _before, value) {
    if (FORWARDED_ATTRIBUTES.includes(name)) setOrRemoveAttribute(this.#video, name, value);
    if (name === "muted") this.muted = value !== null;
    if (name === "poster") setOrRemoveAttribute(this.#parts.poster, "src", value || null);
    if (name === "src" && value === null) {
      // A call of load() usually follows, and must not find the work done.
      queueMicrotask(() => (this.#loading || this.#error) && !this.src && this.load());
    } else if (name === "src" || (name === "rate" && this.#error)) {
      this.load();
    } else if (this.#loading) {
      try {
        parseRate(this.rate);
        this.#follow();
        this.#playback?.drawRegions();
      } catch (error) {
        this.#fail(error);
      }
    }
  }

  get #playback() {
    return this.#loading?.playback;
  }

  get #stream() {
    return this.readyState ? this.#playback?.movie.track.stream : undefined;
  }

  /** @returns {import("./player/playback.js").Stage} */
  #stage() {
    const isInPicture = () => this.shadowRoot?.pictureInPictureElement === this.#video;
    return {
      clock: this.#clock,
      canvas: this.#parts.picture,
      overlay: this.#parts.regions,
      rate: () => parseRate(this.rate),
      isSeen: () => this.isConnected && !document.hidden && !isInPicture(),
      isRemoved: () => this.#isRemoved,
      shows: (what) =>
        what === "regions" ? this.hasAttribute(what) : ![null, "wipe"].includes(this.getAttribute("compare")),
      fail: (error) => this.#fail(error),
      tell: (type) => type === "durationchange" ? this.#tellIfNew(type, String(this.duration)) : this.#tell(type),
    };
  }

  /**
   * @param {unknown} cause
   * @param {number} code
   */
  #fail(cause, code = cause instanceof NetworkError ? CODES.MEDIA_ERR_NETWORK : CODES.MEDIA_ERR_DECODE) {
    if (this.#error) return;
    if (!this.readyState) code = CODES.MEDIA_ERR_SRC_NOT_SUPPORTED;
    const error = this.#error = Object.assign(new Error(messageOf(cause)), CODES, { code });
    this.#loading?.close();
    for (const reject of this.#rejections) reject(new DOMException(error.message, "NotSupportedError"));
    if (!this.paused) this.pause();
    showError(this.#parts, error);
    setTimeout(() => this.#error === error && this.#tell("error"));
  }

  /**
   * Media Source fires some events again when nothing has changed.
   * @param {string} type
   * @param {string} value
   */
  #tellIfNew(type, value) {
    if (this.#told.get(type) === value) return;
    this.#told.set(type, value);
    this.#tell(type);
  }

  /** @param {string} type */
  #tell(type) {
    this.dispatchEvent(new Event(type));
  }
}

if (!customElements.get("fgs-player")) customElements.define("fgs-player", FgsPlayer);
