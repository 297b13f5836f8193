/** One row in the list of videos. */

import { element } from "./elements.js";

export function createEntry() {
  const row = /** @type {HTMLElement} */ (element("#entry", HTMLTemplateElement).content.children[0].cloneNode(true));
  return {
    row,
    link: element("a", HTMLAnchorElement, row),
    name: element("strong", HTMLElement, row),
    state: element("span", HTMLElement, row),
    progress: element("progress", HTMLProgressElement, row),
    retry: element(".retry", HTMLElement, row),
    remove: element(".remove", HTMLElement, row),
  };
}
