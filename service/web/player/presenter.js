/** Chooses what is on the screen: the decoded picture that is due, or else the base layer. */

/** @import { QueuedPicture } from "./picture-queue.js" */

/** What is drawn now is seen at the display's next refresh. */
const REFRESH_SECONDS = 1 / 60;
/** A picture that is this late is out of step with the sound. */
const LATE_SECONDS = 0.08;
/** How long the last picture stays while the right one is awaited, before the base layer is shown instead. */
const PATIENCE_MILLISECONDS = 250;
/** The queue must be this full to take over from the base layer, or the two would alternate. */
export const READY = 0.3;

/**
 * @typedef {object} Viewer What the presenter needs to know of the playback.
 * @property {number} time
 * @property {number} speed Of the clock: 0 while it stands still.
 * @property {boolean} hasBase Whether the <video> has pictures to show.
 * @property {() => void} pictureChanged
 * @property {(last: QueuedPicture) => void} fellBehind
 */

export class Presenter {
  /** @type {QueuedPicture | null} What is on the canvas. Null while the <video> shows. */
  picture = null;
  #queue;
  #screen;
  #viewer;
  #lastInStep = 0;
  /** Whether the picture on the canvas is from before a seek. */
  #isStale = false;

  /**
   * @param {import("./picture-queue.js").PictureQueue} queue
   * @param {import("./screen.js").Screen} screen
   * @param {Viewer} viewer
   */
  constructor(queue, screen, viewer) {
    this.#queue = queue;
    this.#screen = screen;
    this.#viewer = viewer;
  }

  /** After a seek. */
  redirect() {
    this.#lastInStep = performance.now();
    this.#isStale = true;
  }

  /** Hands over to the base layer at once. */
  clear() {
    if (!this.picture) return;
    this.picture = null;
    this.#viewer.pictureChanged();
  }

  /** Returns false while it waits to see which of the two to show. */
  present() {
    const { time, speed, hasBase } = this.#viewer, due = this.#due(), now = performance.now();
    const isOnTime = due && time < due.until + LATE_SECONDS * speed;
    const mayShow = !speed || (this.picture && !this.#isStale) || this.#queue.fullness >= READY;
    if (due && (!hasBase || (isOnTime && mayShow))) {
      this.#lastInStep = now;
      this.#isStale = false;
      if (due === this.picture) return true;
      this.#screen.draw(due.samples);
      this.picture = due;
      this.#viewer.pictureChanged();
      return true;
    }
    if (!hasBase || !this.picture) return true;
    if (now < this.#lastInStep + PATIENCE_MILLISECONDS) return false;
    if (speed && !this.#isStale) this.#viewer.fellBehind(this.picture);
    this.clear();
    return true;
  }

  /** While pictures come as fast as the display refreshes, jitter must not skip one whose time is not yet over. */
  #due() {
    const { time, speed } = this.#viewer, { pictures } = this.#queue;
    const latest = pictures.findLast((picture) => picture.time <= time + REFRESH_SECONDS * speed);
    const shown = this.picture;
    if (!latest || !shown || !speed || this.#isStale) return latest;
    if (latest.until < shown.until) return shown;
    const next = pictures.find((picture) => picture.until > Math.max(shown.until, time - REFRESH_SECONDS * speed));
    return next && next.time < latest.time ? next : latest;
  }
}
