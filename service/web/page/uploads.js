/** Files that are dropped or chosen, and the options that they are encoded with. */

import { formatRate } from "../player/rates.js";
import { call } from "./api.js";
import { attempt, element, showProblem } from "./elements.js";
import { createEntry } from "./entry.js";
import { upload } from "./resumable.js";

/** One file goes at a time, which leaves the browser's few connections to the player. */
let queue = Promise.resolve();

/** @param {(video: import("./api.js").Video) => void} uploaded */
export function acceptUploads(uploaded) {
  const chooser = element("#file", HTMLInputElement);
  const sendAll = (/** @type {FileList | null | undefined} */ files) => {
    showProblem("");
    for (const file of Array.from(files ?? [])) send(file, uploaded);
  };
  chooser.onchange = () => {
    sendAll(chooser.files);
    chooser.value = "";
  };
  // The whole page takes a drop; a near miss would otherwise make the browser leave for the file.
  for (const type of /** @type {const} */ (["dragover", "dragleave", "drop"])) {
    document.addEventListener(type, (event) => {
      if (!event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      document.body.classList.toggle("dragging", type === "dragover");
      if (type === "drop") sendAll(event.dataTransfer.files);
    });
  }
  element("#options").onsubmit = (event) => event.preventDefault();
  const options = element("details", HTMLDetailsElement);
  options.ontoggle = () => options.open && attempt("The viewers' rates could not be fetched", offerEstimate);
}

/** @param {string} name Of the video. */
export function chosenOptions(name) {
  const query = new URLSearchParams({ name });
  for (const [option, value] of new FormData(element("#options", HTMLFormElement))) {
    const text = String(value).trim();
    if (text && text !== "auto") query.set(option, text);
  }
  return query;
}

/**
 * @param {File} file
 * @param {(video: import("./api.js").Video) => void} uploaded
 */
function send(file, uploaded) {
  const query = chosenOptions(file.name);
  const { row, name, state, progress, remove } = createEntry(), cancelling = new AbortController();
  name.textContent = file.name;
  state.textContent = "Waiting to upload";
  progress.value = 0;
  remove.textContent = "Cancel";
  remove.onclick = () => {
    cancelling.abort();
    row.remove();
  };
  element("#uploads").append(row);
  const showProgress = (/** @type {number} */ fraction, isCutOff = false) => {
    const doing = isCutOff ? "Reconnecting" : "Uploading";
    state.textContent = fraction < 1 || isCutOff ? `${doing}, ${Math.floor(100 * fraction)}%` : "Checking the file";
    progress.value = fraction;
  };
  queue = queue.then(async () => {
    await attempt(`${file.name} could not be uploaded`, async () => {
      const video = await upload(file, query, showProgress, cancelling.signal);
      if (video) uploaded(video);
    });
    row.remove();
  });
}

async function offerEstimate() {
  const { reports, expect_rate: rate } = await call("GET", "estimate");
  element("#estimate").hidden = !rate;
  if (!rate) return;
  element("#estimate span").textContent = `Nine in ten of players' reports (${reports} so far) reached ${
    formatRate(rate)
  }.`;
  element("#estimate button").onclick = () => element("[name=expect_rate]", HTMLInputElement).value = String(rate);
}
