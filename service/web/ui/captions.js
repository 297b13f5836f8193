/** The menu of captions, and their cues. The browser parses and times them, but would draw them under the canvas. */

import { listen, make, setStates } from "./tree.js";

/** @import { FgsPlayer } from "../fgs-player.js" */

const LINE_HEIGHT = 1.3;
/** How much of a cue's width lies before its position. */
const ANCHORS = { start: 0, left: 0, center: 0.5, end: 1, right: 1 };

/** @type {WeakMap<FgsPlayer, TextTrack>} */
const lastShown = new WeakMap();

/**
 * @param {FgsPlayer} player
 * @param {import("./tree.js").Parts} parts
 */
export function connectCaptions(player, { frame, video, captions: menu, cues }) {
  const draw = () => {
    const active = tracksOf(player).filter(isShowing).flatMap((track) => [...track.activeCues ?? []]);
    cues.replaceChildren(...active.filter((cue) => cue instanceof VTTCue).map(layOut));
  };
  const update = () => {
    const tracks = tracksOf(player), shown = tracks.findIndex(isShowing);
    const names = ["Off", ...tracks.map(nameOf)];
    menu.replaceChildren(...names.map((name) => make("option", {}, name)));
    menu.selectedIndex = shown + 1;
    /** @type {HTMLElement} */ (menu.parentElement).hidden = !tracks.length;
    setStates(frame, { captioned: shown >= 0 });
    if (shown >= 0) lastShown.set(player, tracks[shown]);
    for (const track of tracks) track.addEventListener("cuechange", draw);
    draw();
  };
  menu.onchange = () => show(player, tracksOf(player)[menu.selectedIndex - 1]);
  listen(video.textTracks, ["addtrack", "removetrack", "change"], update);
  listen(player, ["emptied", "seeked"], draw);
  update();
}

/** @param {FgsPlayer} player */
export function toggleCaptions(player) {
  const tracks = tracksOf(player), last = tracks.find((track) => track === lastShown.get(player));
  const own = tracks.find(({ language }) => language.split("-")[0] === navigator.language.split("-")[0]);
  show(player, tracks.some(isShowing) ? undefined : last ?? own ?? tracks[0]);
}

/**
 * @param {FgsPlayer} player
 * @param {TextTrack | undefined} chosen
 */
function show(player, chosen) {
  for (const track of tracksOf(player)) {
    if (track === chosen) track.mode = "showing";
    else if (isShowing(track)) track.mode = "disabled";
  }
}

/** @param {FgsPlayer} player */
function tracksOf(player) {
  return [...player.textTracks].filter(({ kind }) => kind === "captions" || kind === "subtitles");
}

/** @param {TextTrack} track */
function isShowing(track) {
  return track.mode === "showing";
}

/**
 * @param {TextTrack} track
 * @param {number} place
 */
function nameOf({ label, language }, place) {
  try {
    return label || new Intl.DisplayNames([language], { type: "language" }).of(language) || language;
  } catch {
    return language || `Captions ${place + 1}`; // it is not a language tag
  }
}

/** @param {VTTCue} cue By its line, position, size and alignment (WebVTT, section 7.2). */
function layOut(cue) {
  const box = make("div", { lang: cue.track?.language ?? "" }, make("span", {}, cue.getCueAsHTML()));
  const { align, line, snapToLines } = cue, anchor = ANCHORS[align] ?? ANCHORS.center;
  const position = cue.position === "auto" ? 100 * anchor : cue.position;
  const width = Math.min(
    cue.size,
    anchor ? position / anchor : 100,
    anchor < 1 ? (100 - position) / (1 - anchor) : 100,
  );
  Object.assign(box.style, { textAlign: align, width: `${width}%`, marginLeft: `${position - anchor * width}%` });
  if (line === "auto") return box;
  box.style.position = "absolute";
  if (!snapToLines) Object.assign(box.style, { top: `${line}%`, translate: `0 ${-line}%` });
  else if (line >= 0) box.style.top = `min(${line * LINE_HEIGHT}em, 100% - ${2 * LINE_HEIGHT}em)`;
  else box.style.bottom = `${(-1 - line) * LINE_HEIGHT}em`;
  return box;
}
