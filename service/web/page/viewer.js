/** The chosen video: its progress until it is ready, then the player and the controls of its cut. */

import { FgsPlayer } from "../fgs-player.js";
import { formatTime } from "../ui/time.js";
import { formatRate } from "../player/rates.js";
import { call } from "./api.js";
import { attempt, element } from "./elements.js";
import { connectCopying, showSnippet, tracksOf, urlOf } from "./embedding.js";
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
  /** @type {{video: Video, info: Info, token: string} | null} */
  #shown = null;

  constructor() {
    this.#slider.oninput = () => {
      this.#automatic.checked = false;
      this.#applyRate();
    };
    this.#automatic.onchange = () => {
      if (this.#automatic.checked) this.#slider.value = this.#slider.max;
      this.#applyRate();
    };
    connectViews(this.#player);
    connectCopying();
    this.#player.renewSrc = () => this.#sign();
    setInterval(() => this.#sample(), SAMPLE_MILLISECONDS);
  }

  /** @param {Video | undefined} video */
  show(video) {
    const info = video?.info;
    element("#viewer").hidden = !info;
    element("#waiting").hidden = Boolean(info);
    if (info && video.id === this.#shown?.video.id) return this.#update(video, info);
    this.#shown = info ? { video, info, token: "" } : null;
    for (const name of ["src", "poster"]) this.#player.removeAttribute(name);
    this.#player.replaceChildren();
    if (info) attempt(`${nameOf(video)} could not be opened`, () => this.#open(video, info));
    else showWaiting(video);
  }

  /**
   * @param {Video} video
   * @param {Info} info
   */
  #describe(video, info) {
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
  }

  /**
   * @param {Video} video
   * @param {Info} info
   */
  async #open(video, info) {
    const isLive = video.state === "live";
    this.#describe(video, info);
    // A sender's own sound would come back to its microphone.
    Object.assign(this.#player, { loop: !isLive, autoplay: isLive }, isLive && { muted: true });
    this.#graph.reset(info.rate);
    this.#automatic.checked = true;
    this.#slider.value = this.#slider.max;
    this.#applyRate();
    const src = await this.#sign();
    if (src) Object.assign(this.#player, { src, poster: urlOf(video, "thumbnail", this.#shown?.token) });
  }

  /** Neither a download nor the player sends the key, so they get links that are signed. Gives that of the stream. */
  async #sign() {
    const shown = this.#shown;
    if (!shown) return null;
    const { token } = await call("POST", `videos/${shown.video.id}/links`, { "expires_in": LINK_SECONDS });
    if (this.#shown !== shown) return null;
    shown.token = token;
    this.#applyLinks(shown);
    this.#applyRate();
    return urlOf(shown.video, "stream", token);
  }

  /**
   * @param {Video} video
   * @param {Info} info
   */
  #update(video, info) {
    const shown = this.#shown;
    if (!shown) return;
    const hasNewTracks = video.state !== shown.video.state ||
      JSON.stringify(video.captions) !== JSON.stringify(shown.video.captions);
    const hasGrown = info.size !== shown.info.size || video.warnings.length !== shown.video.warnings.length;
    Object.assign(shown, { video, info });
    if (hasGrown) this.#describe(video, info);
    if (hasGrown) this.#applyRate(false);
    if (hasNewTracks && shown.token) this.#applyLinks(shown);
  }

  /** @param {{video: Video, token: string}} shown */
  #applyLinks({ video, token }) {
    const chosen = [...this.#player.textTracks].find(({ mode }) => mode === "showing")?.language;
    const tracks = tracksOf(video, token);
    for (const track of tracks) track.default = track.srclang === chosen;
    this.#player.replaceChildren(...tracks);
    showSnippet(video, token);
  }

  /** Equal steps of the slider are equal ratios of rate, and so about equal steps of quality. */
  #applyRate(isAsked = true) {
    if (!this.#shown) return;
    const { video, info, token } = this.#shown, place = this.#slider.valueAsNumber / Number(this.#slider.max);
    const rounded = Number((info.base_rate * (info.rate / info.base_rate) ** place).toPrecision(3));
    const rate = place === 1
      ? info.rate
      : place
      ? Math.min(Math.max(rounded, info.base_rate), info.rate)
      : info.base_rate;
    const name = place ? String(rate) : "base";
    const wanted = this.#automatic.checked ? "auto" : name;
    if (isAsked && this.#player.rate !== wanted) this.#player.rate = wanted;
    this.#slider.style.setProperty("--filled", `${100 * place}%`);
    element("#rate-shown").textContent = this.#slider.ariaValueText = formatRate(rate);

    const download = element("#download", HTMLAnchorElement);
    download.textContent = `Download this cut, ${formatSize(rate * info.duration / 8)}`;
    download.download = `${nameOf(video).replace(/\.\w+$/, "")}-${place ? `${Math.round(rate / 1000)}k` : name}.mp4`;
    if (token) download.href = `${urlOf(video, "stream", token)}&rate=${name}&mode=constant`;
    else download.removeAttribute("href");
  }

  #sample() {
    const { status } = this.#player;
    element("#on-screen").textContent = status.rate ? describe(this.#player) : "";
    if (!this.#shown || !status.rate || document.hidden) return;
    this.#graph.add(status);
    element("#link-rate").textContent = formatRate(status.linkRate);
  }
}

/** @param {FgsPlayer} player What it shows may be less than the slider asks for, on a slow link or processor. */
function describe({ status, picture }) {
  const isBase = !picture || status.rate === status.baseRate;
  return `On screen now: ${isBase ? "the base layer, " : ""}${formatRate(status.rate)}`;
}

/** @param {FgsPlayer} player */
function connectViews(player) {
  const [wipe, beside, regions] = ["#wipe", "#compare", "#regions"].map((id) => element(id, HTMLInputElement));
  const apply = (/** @type {Event | null} */ event) => {
    if (wipe.checked && beside.checked) (event?.target === wipe ? beside : wipe).checked = false;
    if (wipe.checked || beside.checked) player.setAttribute("compare", wipe.checked ? "wipe" : "");
    else player.removeAttribute("compare");
    player.toggleAttribute("regions", regions.checked);
  };
  wipe.onchange = beside.onchange = regions.onchange = apply;
  apply(null); // a browser may have restored them
}

/** @param {Video | undefined} video */
function showWaiting(video) {
  const progress = element("#waiting progress", HTMLProgressElement);
  element("#waiting").classList.toggle("failed", video?.state === "failed");
  element("#waiting h2").textContent = video ? nameOf(video) : "Drop a video to begin";
  element("#waiting p").textContent = video ? stateOf(video) : INVITATION;
  progress.hidden = !video || !isActive(video) || video.state === "live";
  progress.value = video?.progress ?? 0;
}
