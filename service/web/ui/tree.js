/** The element's shadow tree. It is built node by node, since a page's policy may forbid markup in strings. */

import { STYLES } from "./styles.js";

/** @typedef {ReturnType<typeof buildTree>} Parts */

/** @param {ShadowRoot} root */
export function buildTree(root) {
  const slider = (/** @type {string} */ id, /** @type {string} */ label) =>
    make("input", { id, type: "range", min: "0", max: "1", step: "any", value: "0", "aria-label": label });
  const menu = (/** @type {string} */ id, /** @type {string} */ label) => make("select", { id, "aria-label": label });
  const parts = {
    video: make("video", { playsinline: "", "aria-hidden": "true", tabindex: "-1" }),
    picture: make("canvas", { id: "picture" }),
    regions: make("canvas", { id: "regions" }),
    poster: make("img", { id: "poster", alt: "" }),
    cutLabel: make("figcaption"),
    cues: make("div", { id: "cues" }),
    bigPlay: make("div", { id: "big-play" }, icon()),
    notice: make("p", { id: "notice", role: "status" }),
    reason: make("p", { id: "reason", role: "alert" }),
    retry: make("button", { id: "retry", type: "button" }, "Try again"),
    wipe: make("div", { id: "wipe", role: "slider", tabindex: "0", "aria-label": "Wipe" }),
    zoom: make("button", { id: "zoom", type: "button", "aria-label": "Zoom to 1:1", "aria-pressed": "false" }, "1:1"),
    seek: slider("seek", "Position"),
    thumbnail: make("img", { alt: "" }),
    previewTime: make("span"),
    play: button("play", "Play"),
    mute: button("mute", "Mute"),
    volume: slider("volume", "Volume"),
    time: make("span", { id: "time" }),
    live: make("button", { id: "live", type: "button" }, "Live"),
    captions: menu("captions", "Captions"),
    speed: menu("speed", "Speed"),
    speedShown: make("span", { "aria-hidden": "true" }),
    pictureInPicture: button("picture-in-picture", "Picture in picture"),
    fullscreen: button("fullscreen", "Full screen"),
  };
  const pane = (/** @type {string} */ id, /** @type {Node} */ label, /** @type {Node[]} */ ...layers) =>
    make("figure", { id }, make("div", { class: "frame" }, ...layers), label);
  const stage = make(
    "div",
    { id: "stage" },
    pane("base", make("figcaption", {}, "Base layer"), parts.video),
    pane("cut", parts.cutLabel, parts.picture, parts.regions),
    ...[parts.poster, parts.cues, parts.bigPlay, parts.notice],
  );
  const tile = make("div", { id: "tile" }, parts.thumbnail);
  const preview = make("div", { id: "preview", "aria-hidden": "true" }, tile, parts.previewTime);
  const controls = make(
    "div",
    { id: "controls", part: "controls" },
    make("div", { id: "timeline" }, preview, parts.seek),
    ...[parts.play, parts.mute, parts.volume, parts.live, parts.time],
    make("div", { id: "captions-menu", class: "menu" }, icon(), parts.captions),
    make("div", { class: "menu" }, parts.speedShown, parts.speed),
    ...[parts.zoom, parts.pictureInPicture, parts.fullscreen],
  );
  const message = make("div", { id: "message" }, parts.reason, parts.retry);
  const group = { id: "player", tabindex: "0", role: "group", "aria-label": "Video player" };
  const frame = make("div", group, stage, parts.wipe, controls, message);
  root.adoptedStyleSheets = [STYLES];
  root.append(frame);
  return { ...parts, frame, stage, controls, preview, tile };
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string>} attributes
 * @param {(Node | string)[]} children
 */
export function make(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

/**
 * The styles read the player's state from these attributes. Classes would not do, since a cue can name any.
 * @param {HTMLElement} frame
 * @param {Record<string, unknown>} states
 */
export function setStates(frame, states) {
  for (const [name, isOn] of Object.entries(states)) frame.toggleAttribute(`data-${name}`, Boolean(isOn));
}

/**
 * @param {EventTarget} target
 * @param {string[]} types
 * @param {(event: Event) => void} action
 */
export function listen(target, types, action) {
  for (const type of types) target.addEventListener(type, action);
}

/**
 * @param {string} id
 * @param {string} label
 */
function button(id, label) {
  return make("button", { id, type: "button", "aria-label": label }, icon());
}

/** The styles give it its shape. */
function icon() {
  return make("span", { class: "icon" });
}
