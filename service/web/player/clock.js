/**
 * The <video>, which keeps the time and the state of every playback. What it is to play is known only once the file has
 * been read, so it is given <source> children: unlike a new src, they do not reset it.
 */

/** Clocks round to microseconds, which must not put a seek to a picture's time on the picture before. */
const ROUNDING_SECONDS = 1e-4;
/** WebKit fails, or seeks for ever, if it is told to before it has anything to show. */
const DEFERS_SEEKS = navigator.vendor.startsWith("Apple");
/** WebKit also stumbles at each change of pace, and so loses more time than it gains. */
const KEEPS_ITS_PACE = DEFERS_SEEKS;

export class Clock {
  /** @type {number | null} The playback rate to go back to. */
  #ownersRate = null;
  #isHeld = false;
  #trim = 1;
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
    return this.#ownersRate ?? this.video.playbackRate;
  }

  set playbackRate(rate) {
    this.#bend(1);
    this.video.playbackRate = rate;
    this.#bend();
  }

  /** Whether time stands still, with no sign of it in `paused` or `playbackRate`. */
  get isHeld() {
    return this.#isHeld;
  }

  set isHeld(isHeld) {
    this.#isHeld = isHeld;
    this.#bend();
  }

  /** @param {number} factor Time runs so much faster, with no sign of it either. */
  set trim(factor) {
    this.#trim = KEEPS_ITS_PACE ? 1 : factor;
    this.#bend();
  }

  #bend(factor = this.#isHeld ? 0 : this.#trim) {
    if (factor === 1 && this.#ownersRate === null) return;
    const { playbackRate } = this;
    this.#ownersRate = factor === 1 ? null : playbackRate;
    if (factor * playbackRate === this.video.playbackRate) return;
    this.#ownRateChanges++;
    this.video.playbackRate = factor * playbackRate;
  }

  /** @param {boolean} expectsSource If so, a source with no address makes it start loading, and wait for another. */
  reset(expectsSource) {
    this.trim = 1;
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
