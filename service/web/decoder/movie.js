/** The boxes before the first segment: ftyp, moov and sidx. fgs/format/container/movie.py writes them. */

import { codeAt, endOfBoxes, find, findAll, numberAt } from "./boxes.js";
import { FormatError } from "./errors.js";
import { parseParameterSets } from "./parameter-sets.js";

const BRAND = "fgs ";
const SAMPLE_ENTRY_SIZE = 78;
const LARGEST_FRONT = 2 << 20;

/**
 * @typedef {object} Track
 * @property {import("./parameter-sets.js").StreamParameters} stream
 * @property {number} timescale
 * @property {number} delay The tick that is shown at time zero.
 */

/**
 * @typedef {object} SegmentEntry
 * @property {number} offset
 * @property {number} size
 * @property {number} ticks
 * @property {number} start In seconds.
 * @property {number} end
 */

/**
 * @typedef {object} Movie
 * @property {Track} track
 * @property {Uint8Array<ArrayBuffer>} head ftyp and moov.
 * @property {string} mediaType Of the base layer and the sound.
 * @property {boolean} hasSound
 * @property {SegmentEntry[]} segments
 * @property {number} duration In seconds.
 * @property {boolean} [isLive] Whether it is still growing.
 */

/**
 * The size of the three boxes, from the first bytes of a file. If it is above their length, read that many and ask again.
 * @param {Uint8Array} data
 */
export function frontSize(data) {
  if (codeAt(data, 4) !== "ftyp") throw new FormatError("this is not an fgs file: it is not an MP4");
  const brands = data.subarray(16, numberAt(data, 0));
  if (!brands.some((_, place) => place % 4 === 0 && codeAt(brands, place) === BRAND)) {
    throw new FormatError("this is an ordinary MP4, not an fgs file; encode it first");
  }
  const size = endOfBoxes(data, "ftyp", "moov", "sidx");
  if (size > LARGEST_FRONT) throw new FormatError(`the file's index claims ${size} bytes`);
  return size;
}

/**
 * @param {Uint8Array} data At least `frontSize(data)` bytes from the start of a file.
 * @param {number} fileSize A file may end early, as a download that was stopped does.
 * @returns {Movie}
 */
export function parseMovie(data, fileSize = Infinity) {
  const front = data.subarray(0, frontSize(data));
  const movie = find(front, "moov"), video = find(movie, "trak");
  const configuration = find(sampleEntryBoxes(video), "avcC");
  const sequenceEnd = 8 + numberAt(configuration, 6, 2);
  const stream = parseParameterSets(
    configuration.subarray(8, sequenceEnd),
    configuration.subarray(sequenceEnd + 3, sequenceEnd + 3 + numberAt(configuration, sequenceEnd + 1, 2)),
  );
  const { timescale, delay } = parseTiming(video);
  const segments = parseSegmentIndex(find(front, "sidx"), front.length, fileSize, timescale);
  const hasSound = findAll(movie, "trak").length > 1;
  const codecs = `avc1.${numberAt(configuration, 1, 3).toString(16)}${hasSound ? ",mp4a.40.2" : ""}`;
  return {
    track: { stream, timescale, delay },
    head: front.slice(0, endOfBoxes(front, "ftyp", "moov")),
    mediaType: `video/mp4; codecs="${codecs}"`,
    hasSound,
    segments,
    duration: segments[segments.length - 1].end,
  };
}

/** @param {Uint8Array} video The body of the video's trak box. */
export function sampleEntryBoxes(video) {
  return find(find(video, "mdia", "minf", "stbl", "stsd").subarray(8), "avc1").subarray(SAMPLE_ENTRY_SIZE);
}

/** @param {Uint8Array} track The body of a trak box. */
export function parseTiming(track) {
  const timescale = numberAt(find(track, "mdia", "mdhd"), 20);
  if (!timescale) throw new FormatError("a track has no time scale");
  const edits = findAll(track, "edts").length ? find(track, "edts", "elst") : null;
  return { timescale, delay: !edits ? 0 : edits[0] ? numberAt(edits, 16, 8) : numberAt(edits, 12) };
}

/**
 * @param {Uint8Array} index The body of a sidx box.
 * @param {number} offset Of the first segment.
 * @param {number} fileSize
 * @param {number} timescale
 */
function parseSegmentIndex(index, offset, fileSize, timescale) {
  /** @type {SegmentEntry[]} */
  const segments = [];
  for (let number = 0, time = 0; number < numberAt(index, 22, 2) && offset < fileSize; number++) {
    const size = Math.min(numberAt(index, 24 + 12 * number), fileSize - offset);
    const ticks = numberAt(index, 28 + 12 * number);
    if (!size || !ticks) throw new FormatError("the file's index lists an empty segment");
    segments.push({ offset, size, ticks, start: time / timescale, end: (time + ticks) / timescale });
    offset += size;
    time += ticks;
  }
  if (!segments.length) throw new FormatError("the file has no segments");
  return segments;
}
