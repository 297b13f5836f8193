/** The list of videos. */

import { call } from "./api.js";
import { attempt, element } from "./elements.js";
import { createEntry } from "./entry.js";
import { isActive, nameOf, stateOf } from "./wording.js";

/** @import { Video } from "./api.js" */

const PAGE_SIZE = 25, MOST_SHOWN = 1000;

export class Library {
  /** @type {Video[]} Newest first. */
  videos = [];
  #limit = PAGE_SIZE;
  /** @type {Map<string, ReturnType<typeof createEntry>>} */
  #entries = new Map();
  #changed;

  /** @param {() => void} changed Asks for the list to be loaded and shown again. */
  constructor(changed) {
    this.#changed = changed;
    element("#more").onclick = () => {
      this.#limit += PAGE_SIZE;
      changed();
    };
  }

  async load() {
    const page = await call("GET", `videos?limit=${this.#limit}`);
    this.videos = page.items;
    element("#more").hidden = !page.next || this.#limit >= MOST_SHOWN;
    element("#no-videos").hidden = this.videos.length > 0;
  }

  /**
   * Rows are kept, and moved only when they must be, so that the keyboard's focus stays.
   * @param {string | undefined} chosenId
   */
  show(chosenId) {
    const list = element("#videos"), before = this.#entries;
    this.#entries = new Map(this.videos.map((video) => [video.id, before.get(video.id) ?? createEntry()]));
    for (const [id, { row }] of before) if (!this.#entries.has(id)) row.remove();
    [...this.#entries.values()].forEach((entry, place) => {
      this.#fill(entry, this.videos[place]);
      entry.link.ariaCurrent = this.videos[place].id === chosenId ? "true" : null;
      if (list.children[place] !== entry.row) list.insertBefore(entry.row, list.children[place]);
    });
  }

  /**
   * @param {ReturnType<typeof createEntry>} entry
   * @param {Video} video
   */
  #fill({ row, link, name, state, progress, retry, remove }, video) {
    const path = `videos/${video.id}`, title = nameOf(video), isLive = video.state === "live";
    row.className = video.state;
    link.href = `#${video.id}`;
    name.textContent = name.title = title;
    state.textContent = stateOf(video);
    progress.hidden = !isActive(video) || isLive;
    progress.value = video.progress;
    retry.hidden = !video.retryable;
    retry.onclick = () => this.#change(`${title} could not be retried`, "POST", `${path}/retry`);
    remove.textContent = isLive ? "End" : isActive(video) ? "Cancel" : "Delete";
    remove.ariaLabel = `${remove.textContent} ${title}`;
    remove.onclick = () => {
      if (isLive) this.#change(`${title} could not be ended`, "DELETE", `live/${video.id}`);
      else if (isActive(video)) this.#change(`${title} could not be cancelled`, "POST", `${path}/cancel`);
      else if (confirm(`Delete ${title}?`)) this.#change(`${title} could not be deleted`, "DELETE", path);
    };
  }

  /**
   * @param {string} failure
   * @param {string} method
   * @param {string} path
   */
  async #change(failure, method, path) {
    await attempt(failure, () => call(method, path));
    this.#changed();
  }
}
