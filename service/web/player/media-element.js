/** The part of HTMLVideoElement that an element gets by forwarding to a <video> inside it. */

const READ_ONLY = /** @type {const} */ ([
  "buffered",
  "ended",
  "paused",
  "played",
  "readyState",
  "seekable",
  "sinkId",
]);
const WRITABLE = /** @type {const} */ (["defaultPlaybackRate", "muted", "preservesPitch", "volume"]);
/** Each has an attribute, which the <video> is given too. */
const REFLECTED = /** @type {const} */ ({
  autoplay: "autoplay",
  crossOrigin: "crossorigin",
  defaultMuted: "muted",
  disablePictureInPicture: "disablepictureinpicture",
  loop: "loop",
  poster: "poster",
  preload: "preload",
});
const METHODS = /** @type {const} */ ([
  "addTextTrack",
  "cancelVideoFrameCallback",
  "canPlayType",
  "fastSeek",
  "pause",
  "requestPictureInPicture",
  "requestVideoFrameCallback",
  "setSinkId",
]);
const EVENTS = [
  ...["loadstart", "progress", "suspend", "abort", "emptied", "stalled", "loadedmetadata", "loadeddata", "canplay"],
  ...["canplaythrough", "playing", "waiting", "seeking", "seeked", "ended", "timeupdate", "play", "pause"],
  ...["ratechange", "volumechange", "enterpictureinpicture", "leavepictureinpicture"],
];

export const FORWARDED_ATTRIBUTES = /** @type {string[]} */ (Object.values(REFLECTED));

/**
 * @typedef {(typeof READ_ONLY | typeof WRITABLE | typeof METHODS)[number] | keyof REFLECTED} Member
 * @typedef {Extract<keyof HTMLMediaElement, `HAVE_${string}` | `NETWORK_${string}`>} Constant
 */

/** @type {WeakMap<HTMLElement, HTMLVideoElement>} */
const videos = new WeakMap();

/** @type {new () => HTMLElement & Pick<HTMLVideoElement, Member | Constant>} */
export const MediaElement = /** @type {never} */ (class extends HTMLElement {});

/**
 * @param {HTMLElement} element
 * @param {HTMLVideoElement} video
 */
export function forward(element, video) {
  videos.set(element, video);
  for (const type of EVENTS) video.addEventListener(type, () => element.dispatchEvent(new Event(type)));
}

/**
 * @param {HTMLElement} element
 * @param {string} name
 * @param {string | null} value
 */
export function setOrRemoveAttribute(element, name, value) {
  if (value === null) element.removeAttribute(name);
  else element.setAttribute(name, value);
}

/**
 * @param {string} name
 * @param {(element: HTMLElement, value: unknown) => void} [write]
 */
function defineProperty(name, write) {
  Object.defineProperty(MediaElement.prototype, name, {
    configurable: true,
    enumerable: true,
    get() {
      return Reflect.get(videos.get(this) ?? {}, name);
    },
    set: write && /** @this {HTMLElement} */ function (value) {
      write(this, value);
    },
  });
}

for (const name of READ_ONLY) defineProperty(name);
for (const name of WRITABLE) {
  defineProperty(name, (element, value) => Reflect.set(videos.get(element) ?? {}, name, value));
}
for (const [name, attribute] of Object.entries(REFLECTED)) {
  defineProperty(name, (element, value) => {
    const parser = Object.assign(document.createElement("video"), { [name]: value });
    setOrRemoveAttribute(element, attribute, parser.getAttribute(attribute));
  });
}
// What this browser's <video> lacks is lacking here too, so that a page can test for it.
for (const name of METHODS.filter((name) => name in HTMLVideoElement.prototype)) {
  MediaElement.prototype[name] = /** @this {HTMLElement} */ function (/** @type {unknown[]} */ ...values) {
    return Reflect.apply(HTMLVideoElement.prototype[name], videos.get(this), values);
  };
}
for (const [name, value] of Object.entries(HTMLMediaElement)) {
  for (const holder of [MediaElement, MediaElement.prototype]) Object.defineProperty(holder, name, { value });
}
