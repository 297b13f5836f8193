/** Stands in for the <video> as the clock, in a browser that cannot play H.264 through Media Source. */

const TICK_MILLISECONDS = 100;

export class SilentClock extends EventTarget {
  paused = true;
  loop = false;
  duration = Infinity;
  /** Up to when the segments from the playhead on are there. */
  playableUntil = () => 0;
  #time = 0;
  #limit = 0;
  #since = performance.now();
  #isWaiting = false;
  #timer = setInterval(() => this.#tick(), TICK_MILLISECONDS);

  get currentTime() {
    const elapsed = this.paused ? 0 : (performance.now() - this.#since) / 1000;
    return Math.min(this.#time + elapsed, Math.max(this.#limit, this.#time));
  }

  set currentTime(time) {
    this.#time = this.#limit = Math.min(Math.max(time, 0), this.duration);
    this.#tell("seeking", "timeupdate", "seeked");
  }

  get ended() {
    return this.currentTime >= this.duration;
  }

  play() {
    if (this.ended) this.currentTime = 0;
    this.#setPaused(false);
    return Promise.resolve();
  }

  pause() {
    this.#setPaused(true);
  }

  close() {
    clearInterval(this.#timer);
  }

  /** @param {boolean} paused */
  #setPaused(paused) {
    if (paused === this.paused) return;
    this.#settle();
    this.paused = paused;
    this.#isWaiting = !paused;
    this.#tell(paused ? "pause" : "play");
  }

  #settle() {
    this.#time = this.currentTime;
    this.#since = performance.now();
    this.#limit = this.playableUntil();
  }

  #tick() {
    if (this.paused) return;
    this.#settle();
    this.#tell("timeupdate");
    if (this.ended && this.loop) {
      this.currentTime = 0;
    } else if (this.ended) {
      this.pause();
      this.#tell("ended");
    } else if (this.#isWaiting !== this.#time >= this.#limit) {
      this.#isWaiting = !this.#isWaiting;
      this.#tell(this.#isWaiting ? "waiting" : "playing");
    }
  }

  /** @param {string[]} types */
  #tell(...types) {
    for (const type of types) this.dispatchEvent(new Event(type));
  }
}
