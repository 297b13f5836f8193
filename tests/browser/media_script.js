/** Works an element as a page works a <video>, and notes its events and values on the way. */

/** How often these come depends on the network and the clock. */
const UNCOUNTED = ["progress", "suspend", "stalled", "timeupdate"];
const EVENTS = [
  ...["loadstart", "abort", "error", "emptied", "loadedmetadata", "loadeddata", "canplay", "canplaythrough", "playing"],
  ...[
    "waiting",
    "seeking",
    "seeked",
    "ended",
    "durationchange",
    "play",
    "pause",
    "ratechange",
    "resize",
    "volumechange",
  ],
];
const VALUES = /** @type {const} */ ([
  ...["readyState", "paused", "seeking", "ended", "videoWidth", "videoHeight", "playbackRate", "defaultPlaybackRate"],
  ...["volume", "muted", "defaultMuted", "loop", "autoplay", "preload", "poster", "crossOrigin", "preservesPitch"],
  ...["HAVE_ENOUGH_DATA", "NETWORK_IDLE"],
]);

/**
 * @param {HTMLVideoElement} media
 * @param {string} url
 */
export async function exercise(media, url) {
  /** @type {unknown[]} */
  const notes = [], seen = new Set();
  for (const type of EVENTS) media.addEventListener(type, () => notes.push(type));
  for (const type of UNCOUNTED) media.addEventListener(type, () => seen.add(type));
  const next = (/** @type {string} */ type) => new Promise((go) => media.addEventListener(type, go, { once: true }));
  const tenths = (/** @type {number} */ seconds) => seconds.toFixed(1);
  const spans = (/** @type {TimeRanges} */ ranges) =>
    Array.from({ length: ranges.length }, (_, index) => [ranges.start(index), ranges.end(index)].map(tenths));
  const note = (/** @type {string} */ step, extra = {}) => {
    const values = Object.fromEntries(VALUES.map((name) => [name, Reflect.get(media, name)]));
    notes.push({ step, ...values, duration: tenths(media.duration), error: media.error?.code, ...extra });
  };
  const outcome = (/** @type {() => unknown} */ action) =>
    new Promise((resolve) => resolve(action())).then(() => "done", (error) => error.name);

  note("new", { network: media.networkState, time: media.currentTime, source: media.currentSrc });
  Object.assign(media, { preload: "auto", poster: "web/icon.svg", crossOrigin: "anonymous", src: url });
  await next("canplaythrough");
  while (!(Number(spans(media.buffered)[0]?.[1]) >= Number(tenths(media.duration)))) {
    await new Promise((resolve) => setTimeout(resolve, 20));
  }
  note("loaded", { source: media.currentSrc, seekable: spans(media.seekable), buffered: spans(media.buffered) });

  Object.assign(media, { volume: 0.5, muted: true, playbackRate: 2 });
  await next("ratechange");
  const refusals = [() => media.volume = 2, () => media.currentTime = NaN].map(outcome);
  note("set", { refusals: await Promise.all(refusals), type: media.canPlayType("video/mp4") });

  media.currentTime = 2;
  notes.push({ seeking: media.seeking, time: media.currentTime });
  await next("seeked");
  await new Promise((resolve) => setTimeout(resolve, 100)); // canplay may follow
  note("sought", { time: tenths(media.currentTime) });

  note("playing", { outcome: await outcome(() => media.play()), readyState: null });
  await next("ended");
  note("ended", { isAtEnd: media.currentTime === media.duration, played: spans(media.played), readyState: null });

  media.load();
  note("reloading", { time: media.currentTime, outcome: null });
  const interrupted = outcome(() => media.play());
  media.pause();
  await next("canplaythrough");
  note("reloaded", { outcome: await interrupted });

  media.removeAttribute("src");
  media.load();
  await next("emptied");
  note("emptied", { network: media.networkState, buffered: spans(media.buffered) });

  media.src = "missing.mp4";
  await next("error");
  note("failed", { network: media.networkState, outcome: await outcome(() => media.play()) });
  return [...notes, { told: ["progress", "timeupdate"].filter((type) => seen.has(type)) }];
}
