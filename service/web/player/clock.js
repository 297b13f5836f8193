/**
 * The <video>, which keeps the time and the state of every playback. What it is to play is known only once the file has
 * been read, so it is given <source> children: unlike a new src, they do not reset it.
 */

/** Clocks round to microseconds, which must not put a seek to a picture's time on the picture before. */
const ROUNDING_SECONDS = 1e-4;
/** WebKit fails, or seeks for ever, if it is told to before it has anything to show. */
const DEFERS_SEEKS = navigator.vendor.startsWith("Apple");

export class Clock {
  /** @type {number | null} The playback rate to go back to. */
  #heldRate = null;
  #ownRateChanges = 0;
  #hasStartedLoading = false;
  #maySeek = !DEFERS_SEEKS;
  /** @type {number | null} */
  #deferredTime = null;
  #objectUrl = "";
  isAttached = false;

  /** @param {HTMLVideoElement} video */
  constructor(video) {
    this.video = video;
    video.addEventListener("ratechange", (event) => {
      if (!this.#ownRateChanges) return;
      this.#ownRateChanges--;
      event.stopImmediatePropagation();
    });
    video.addEventListener("loadstart", (event) => {
      if (this.#hasStartedLoading) event.stopImmediatePropagation(); // Chromium says so again for each source
      this.#hasStartedLoading = true;
    });
    video.addEventListener("loadeddata", () => this.allowSeeks());
  }

  get time() {
    return this.currentTime + ROUNDING_SECONDS;
  }

  get currentTime() {
    return this.#deferredTime ?? this.video.currentTime;
  }

  set currentTime(seconds) {
    if (this.#maySeek || !Number.isFinite(Number(seconds))) this.video.currentTime = seconds;
    else this.#deferredTime = Math.max(seconds, 0);
  }

  get seeking() {
    return this.video.seeking || (this.#deferredTime !== null && this.video.readyState > 0);
  }

  allowSeeks() {
    const time = this.#deferredTime;
    this.#maySeek = true;
    this.#deferredTime = null;
    if (time !== null) this.video.currentTime = time;
  }

  get playbackRate() {
    return this.#heldRate ?? this.video.playbackRate;
  }

  set playbackRate(rate) {
    const { isHeld } = this;
    this.isHeld = false;
    this.video.playbackRate = rate;
    this.isHeld = isHeld;
  }

  /** Whether time stands still, with no sign of it in `paused` or `playbackRate`. */
  get isHeld() {
    return this.#heldRate !== null;
  }

  set isHeld(isHeld) {
    if (isHeld === this.isHeld) return;
    const rate = this.#heldRate ?? 0;
    this.#heldRate = isHeld ? this.video.playbackRate : null;
    if (rate !== this.video.playbackRate) this.#ownRateChanges++;
    this.video.playbackRate = rate;
  }

  /** @param {boolean} expectsSource If so, a source with no address makes it start loading, and wait for another. */
  reset(expectsSource) {
    this.isHeld = this.isAttached = this.#hasStartedLoading = false;
    this.#maySeek = !DEFERS_SEEKS;
    this.#deferredTime = null;
    this.#ownRateChanges = 0; // loading drops the events that are queued
    for (const source of this.video.querySelectorAll("source")) source.remove();
    URL.revokeObjectURL(this.#objectUrl);
    this.video.disableRemotePlayback = false;
    this.video.load();
    if (expectsSource) this.video.prepend(document.createElement("source"));
  }

  /**
   * @param {URL | Blob | MediaSource} media
   * @returns {Promise<never>} Rejects if the <video> cannot open it. Another may then be attached.
   */
  attach(media) {
    const source = document.createElement("source");
    source.src = media instanceof URL ? media.href : this.#objectUrl = URL.createObjectURL(media);
    this.video.append(source);
    this.isAttached = true;
    return new Promise((_, reject) => source.onerror = () => reject(new Error("the browser cannot play it")));
  }
}
