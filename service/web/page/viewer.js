/** The chosen video: its progress until it is ready, then the player and the controls of its cut. */

import { FgsPlayer } from "../fgs-player.js";
import { formatTime } from "../player/controls.js";
import { formatRate } from "../player/rates.js";
import { call } from "./api.js";
import { attempt, element } from "./elements.js";
import { Graph, SAMPLE_MILLISECONDS } from "./graph.js";
import { formatSize, isActive, nameOf, stateOf } from "./wording.js";

/** @import { Info, Video } from "./api.js" */

const LINK_SECONDS = 12 * 3600;
const INVITATION = "It is encoded once. Then a slider cuts it to any bit rate, and the picture follows at once.";

export class Viewer {
  #player = element("fgs-player", FgsPlayer);
  #slider = element("#rate", HTMLInputElement);
  #automatic = element("#automatic", HTMLInputElement);
  #graph = new Graph(element("#graph", HTMLCanvasElement));
  /** @type {{video: Video, info: Info} | null} */
  #shown = null;

  constructor() {
    this.#slider.oninput = () => {
      this.#automatic.checked = false;
      this.#applyRate();
    };
    this.#automatic.onchange = () => this.#applyRate();
    for (const name of ["compare", "regions"]) {
      const toggle = element(`#${name}`, HTMLInputElement);
      toggle.onchange = () => this.#player.toggleAttribute(name, toggle.checked);
      this.#player.toggleAttribute(name, toggle.checked); // a browser may have restored it
    }
    setInterval(() => this.#sample(), SAMPLE_MILLISECONDS);
  }

  /** @param {Video | undefined} video */
  show(video) {
    const info = video?.info;
    element("#viewer").hidden = !info;
    element("#waiting").hidden = Boolean(info);
    if (info && video.id === this.#shown?.video.id) return;
    this.#shown = info ? { video, info } : null;
    this.#player.removeAttribute("src");
    if (info) attempt(`${nameOf(video)} could not be opened`, () => this.#open(video, info));
    else showWaiting(video);
  }

  /**
   * @param {Video} video
   * @param {Info} info
   */
  async #open(video, info) {
    const frameRate = Number(info.frame_rate.toFixed(2));
    element("#viewer h2").textContent = nameOf(video);
    element("#facts").textContent = `${info.width}×${info.height} · ${frameRate} fps · ${
      formatTime(info.duration)
    } · stored once, ${formatSize(info.size)}`;
    element("#lowest").textContent = `Base layer, ${formatRate(info.base_rate)}`;
    element("#highest").textContent = `Whole file, ${formatRate(info.rate)}`;
    element("#warnings").replaceChildren(
      ...video.warnings.map((textContent) => Object.assign(document.createElement("li"), { textContent })),
    );
    this.#graph.reset(info.rate);
    this.#automatic.checked = true;
    this.#slider.value = this.#slider.max;
    this.#applyRate();
    // Neither a download nor the player sends the key, so they get a link that is signed.
    const { token } = await call("POST", `videos/${video.id}/links`, { "expires_in": LINK_SECONDS });
    if (this.#shown?.video !== video) return;
    this.#player.src = `v1/videos/${video.id}/stream?${new URLSearchParams({ token })}`;
    this.#applyRate();
  }

  /** Equal steps of the slider are equal ratios of rate, and so about equal steps of quality. */
  #applyRate() {
    if (!this.#shown) return;
    const { video, info } = this.#shown, place = this.#slider.valueAsNumber / Number(this.#slider.max);
    const rounded = Number((info.base_rate * (info.rate / info.base_rate) ** place).toPrecision(3));
    const rate = place === 1
      ? info.rate
      : place
      ? Math.min(Math.max(rounded, info.base_rate), info.rate)
      : info.base_rate;
    const name = place ? String(rate) : "base";
    const wanted = this.#automatic.checked ? "auto" : name;
    if (this.#player.rate !== wanted) this.#player.rate = wanted;
    this.#slider.style.setProperty("--filled", `${100 * place}%`);
    element("#rate-shown").textContent = this.#slider.ariaValueText = formatRate(rate);

    const download = element("#download", HTMLAnchorElement);
    download.textContent = `Download this cut, ${formatSize(rate * info.duration / 8)}`;
    download.download = `${nameOf(video).replace(/\.\w+$/, "")}-${place ? `${Math.round(rate / 1000)}k` : name}.mp4`;
    if (this.#player.src) download.href = `${this.#player.src}&rate=${name}&mode=constant`;
    else download.removeAttribute("href");
  }

  #sample() {
    const { status } = this.#player;
    if (!this.#shown || !status.rate || document.hidden) return;
    this.#graph.add(status);
    element("#link-rate").textContent = formatRate(status.linkRate);
    if (!this.#automatic.checked) return;
    const { base_rate: lowest, rate: highest } = this.#shown.info;
    const place = status.isWhole ? 1 : Math.log(status.rate / lowest) / Math.log(highest / lowest);
    this.#slider.valueAsNumber = place * Number(this.#slider.max) || 0;
    this.#applyRate();
  }
}

/** @param {Video | undefined} video */
function showWaiting(video) {
  const progress = element("#waiting progress", HTMLProgressElement);
  element("#waiting").classList.toggle("failed", video?.state === "failed");
  element("#waiting h2").textContent = video ? nameOf(video) : "Drop a video to begin";
  element("#waiting p").textContent = video ? stateOf(video) : INVITATION;
  progress.hidden = !video || !isActive(video);
  progress.value = video?.progress ?? 0;
}
