/** Finding the page's elements, and showing what went wrong. Text from outside is only ever set as textContent. */

/**
 * @template {Element} [T=HTMLElement]
 * @param {string} selector
 * @param {new () => T} [_kind] Only for the type checker.
 * @param {ParentNode} [within]
 */
export function element(selector, _kind, within = document) {
  return /** @type {T} */ (within.querySelector(selector));
}

/** @param {string} message */
export function showProblem(message) {
  element("#problem p").textContent = message;
  element("#problem").hidden = !message;
}

/**
 * Runs an action, and puts its failure into words.
 * @param {string} what Such as "The video could not be deleted".
 * @param {() => Promise<unknown>} action
 */
export async function attempt(what, action) {
  try {
    await action();
  } catch (error) {
    showProblem(`${what}: ${error instanceof Error ? error.message : error}.`);
  }
}
