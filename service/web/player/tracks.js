/** Gives the <video> a copy of each <track> child of the element, since only a media element's own children load. */

import { setOrRemoveAttribute } from "./media-element.js";

const ATTRIBUTES = ["kind", "label", "srclang", "id", "default", "src"];

export class TrackMirror {
  /** @type {Map<HTMLTrackElement, HTMLTrackElement>} */
  #copies = new Map();
  #element;
  #video;

  /**
   * @param {HTMLElement} element
   * @param {HTMLVideoElement} video
   */
  constructor(element, video) {
    this.#element = element;
    this.#video = video;
    const changes = { childList: true, subtree: true, attributeFilter: ATTRIBUTES };
    new MutationObserver(() => this.update()).observe(element, changes);
  }

  update() {
    const originals = [...this.#element.children].filter((child) => child instanceof HTMLTrackElement);
    for (const [original, copy] of this.#copies) {
      if (originals.includes(original)) continue;
      copy.remove();
      this.#copies.delete(original);
      for (const name of ["track", "readyState"]) Reflect.deleteProperty(original, name);
    }
    for (const original of originals) {
      const copy = this.#copies.get(original) ?? this.#copy(original);
      for (const name of ATTRIBUTES) {
        const value = original.getAttribute(name);
        if (value !== copy.getAttribute(name)) setOrRemoveAttribute(copy, name, value);
      }
      if (copy.parentNode) continue;
      // Browsers differ over a default track that is added late.
      const isOneShowing = [...this.#video.textTracks].some(({ mode }) => mode === "showing");
      this.#video.append(copy);
      if (copy.default && /^(captions|subtitles)$/.test(copy.kind) && !isOneShowing) copy.track.mode = "showing";
    }
  }

  /** @param {HTMLTrackElement} original From now on it stands for its copy. */
  #copy(original) {
    const copy = document.createElement("track");
    if (original.track.mode !== "disabled") copy.track.mode = original.track.mode;
    for (const name of /** @type {const} */ (["track", "readyState"])) {
      Object.defineProperty(original, name, { configurable: true, get: () => copy[name] });
    }
    for (const type of ["load", "error", "cuechange"]) {
      copy.addEventListener(type, () => original.dispatchEvent(new Event(type)));
    }
    this.#copies.set(original, copy);
    return copy;
  }
}
