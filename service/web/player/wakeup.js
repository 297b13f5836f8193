/** Lets a loop sleep until there may be work for it. */
export class Wakeup {
  #resolve = () => {};

  /** @returns {Promise<void>} */
  sleep() {
    return new Promise((resolve) => this.#resolve = resolve);
  }

  wake() {
    this.#resolve();
  }
}

/**
 * @param {EventTarget} target
 * @param {string} type
 */
export function nextEvent(target, type) {
  return new Promise((resolve) => target.addEventListener(type, resolve, { once: true }));
}
