/** The page at /. It polls one list, since a stream of events for each video would use up the browser's connections. */

import { call, key, KeyError } from "./api.js";
import { offerGoingLive } from "./camera.js";
import { element, showProblem } from "./elements.js";
import { Library } from "./library.js";
import { acceptUploads } from "./uploads.js";
import { Viewer } from "./viewer.js";
import { isActive } from "./wording.js";

const BUSY_MILLISECONDS = 700, IDLE_MILLISECONDS = 10_000, FAILED_MILLISECONDS = 3000;

const library = new Library(refresh), viewer = new Viewer(), keyForm = element("#key-form", HTMLFormElement);
const keyInput = element("input", HTMLInputElement, keyForm);
/** @type {ReturnType<typeof setTimeout> | undefined} */
let timer;
let latest = 0, hasFailed = false;

async function refresh() {
  const turn = ++latest;
  clearTimeout(timer);
  try {
    await library.load();
    const chosen = await chosenVideo();
    if (turn !== latest) return;
    if (chosen) history.replaceState(null, "", `#${chosen.id}`);
    if (hasFailed) showProblem("");
    hasFailed = false;
    showKeyForm(false);
    library.show(chosen?.id);
    viewer.show(chosen);
    const isBusy = library.videos.some(isActive) || (chosen && isActive(chosen));
    timer = setTimeout(refresh, isBusy ? BUSY_MILLISECONDS : IDLE_MILLISECONDS);
  } catch (error) {
    if (turn !== latest) return;
    hasFailed = true;
    if (error instanceof KeyError) {
      showProblem(key.value ? `That key was not accepted: ${error.message}.` : "");
      showKeyForm(true);
    } else {
      showProblem(`The videos could not be listed: ${error instanceof Error ? error.message : error}.`);
      timer = setTimeout(refresh, FAILED_MILLISECONDS);
    }
  }
}

/** @returns {Promise<import("./api.js").Video | undefined>} The one that the address names, or else the newest. */
async function chosenVideo() {
  const id = location.hash.slice(1), { videos } = library;
  const listed = videos.find((video) => video.id === id);
  if (listed || !/^[\w-]+$/.test(id)) return listed ?? videos[0];
  return await call("GET", `videos/${id}`).catch(() => videos[0]);
}

/** @param {boolean} isShown */
function showKeyForm(isShown) {
  keyForm.hidden = !isShown;
  element("main").hidden = isShown;
  element("#change-key").hidden = isShown || !key.value;
  if (!isShown) return;
  viewer.show(undefined);
  keyInput.focus();
}

keyForm.addEventListener("submit", (event) => {
  event.preventDefault();
  key.value = keyInput.value.trim();
  keyForm.reset();
  refresh();
});
element("#change-key").onclick = () => {
  key.value = "";
  refresh();
};
element("#problem button").onclick = () => showProblem("");
onhashchange = () => {
  scrollTo({ top: 0, behavior: "smooth" });
  refresh();
};
acceptUploads((video) => location.hash = video.id);
offerGoingLive((video) => {
  location.hash = video.id;
  refresh();
});
refresh();
