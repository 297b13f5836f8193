/** The threads that decode. Segments decode alone, so they share no memory, and need no cross-origin isolation. */

import { DecoderThread } from "./decoder-thread.js";
import { messageOf } from "./failures.js";

/** More would only wait for room in the queue of pictures. */
const MOST_THREADS = 3;
/** The cause of a failure may have been the network, so there are a few more tries, after these waits. */
const RETRY_SECONDS = [10, 60];

export class DecoderPool {
  size = Math.min(navigator.hardwareConcurrency || 1, MOST_THREADS);
  /** @type {DecoderThread[]} */
  #idle = [];
  /** @type {Set<DecoderThread>} */
  #threads = new Set();
  #failures = 0;
  #brokenUntil = DecoderThread.isSupported ? 0 : Infinity;

  get isUsable() {
    return performance.now() >= this.#brokenUntil;
  }

  /** Has a thread load its scripts while the first segment comes. */
  warmUp() {
    const thread = this.take();
    if (thread) this.giveBack(thread);
  }

  /** A thread is started only when all others are busy. */
  take() {
    if (this.#idle.length || this.#threads.size >= this.size || !this.isUsable) return this.#idle.pop();
    const thread = new DecoderThread();
    this.#threads.add(thread);
    return thread;
  }

  /** @param {DecoderThread} thread */
  giveBack(thread) {
    if (this.#threads.has(thread)) this.#idle.push(thread);
  }

  /**
   * One that fails to start beside another that works is done without. Any other failure stops them all.
   * @param {DecoderThread | null} thread
   * @param {unknown} error
   */
  discard(thread, error) {
    if (thread && !thread.isProven && [...this.#threads].some((other) => other.isProven)) {
      thread.close();
      this.#threads.delete(thread);
      this.size = this.#threads.size;
      return;
    }
    this.close();
    this.#brokenUntil = performance.now() + 1000 * (RETRY_SECONDS[this.#failures++] ?? Infinity);
    console.warn(`fgs-player shows only the base layer, since its decoder failed: ${messageOf(error)}`);
  }

  /** Threads start again when they are next needed. */
  close() {
    for (const thread of this.#threads) thread.close();
    this.#threads.clear();
    this.#idle = [];
  }
}
