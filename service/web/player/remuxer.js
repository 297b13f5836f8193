/**
 * Rewrites the base layer so that every browser reads it alike. They differ over edit lists, which WebKit ignores, and
 * over the colours of untagged video.
 */

import { BOX_HEADER, find, findAll, numberAt } from "../decoder/boxes.js";
import { parseTiming, sampleEntryBoxes } from "../decoder/movie.js";
import { parseSegment } from "../decoder/segment.js";
import { codePointsOf } from "./colour.js";

const FREE_BOX = new TextEncoder().encode("free");
const SEQUENCE_SET = 8, EMULATION_PREVENTION = 3;
const VIDEO_TRACK = 1, PACKET_SAMPLES = 1024;
/** The first words of tfhd, tfdt and trun, and the flags of a sample. */
const BASE_IS_MOOF = 0x2_0000, VERSION_1 = 0x100_0000, OFFSET_AND_ALL_FIELDS = 0xf01;
const SYNC_SAMPLE = 0x200_0000, NOT_A_SYNC_SAMPLE = 0x101_0000;

export class Remuxer {
  /** @type {Map<number, bigint>} The ticks to add to the times of each track, by its ID. */
  #shifts = new Map();
  /** The video's tick that is shown at time zero. */
  #zero;

  /** @param {import("../decoder/movie.js").Movie} movie */
  constructor(movie) {
    /** The initialisation segment. */
    this.head = movie.head.slice();
    const tracks = findAll(find(this.head, "moov"), "trak"), timings = tracks.map(parseTiming);
    /** Times cannot be negative, so they are all this many seconds late. Whole seconds are exact in every time scale. */
    this.lateness = Math.max(...timings.map(({ delay, timescale }) => Math.ceil(delay / timescale)));
    this.#zero = this.lateness * movie.track.timescale;
    tracks.forEach((track, place) => {
      // A clip's sound starts inside a packet. WebKit would drop that one, and then wait for ever at the gap.
      const { timescale, delay } = timings[place], hidden = place ? delay - delay % PACKET_SAMPLES : delay;
      this.#shifts.set(numberAt(find(track, "tkhd"), 12), BigInt(this.lateness * timescale - hidden));
      for (const edits of findAll(track, "edts")) this.head.set(FREE_BOX, edits.byteOffset - FREE_BOX.length);
    });
    // GStreamer hangs on a sample that is past the stated duration.
    const duration = find(this.head, "moov", "mvex", "mehd");
    if (movie.isLive) this.head.set(FREE_BOX, duration.byteOffset - FREE_BOX.length);
    else addTo(duration, BigInt((this.lateness + 1) * movie.track.timescale));
    tagColour(sampleEntryBoxes(tracks[0]), movie.track.stream);
  }

  /** @param {Uint8Array} base The moof and mdat boxes of a segment. Gives a copy in which the edit lists are applied. */
  fragment(base) {
    const copy = base.slice(), tracks = findAll(find(copy, "moof"), "traf");
    for (const track of tracks) {
      addTo(find(track, "tfdt"), this.#shifts.get(numberAt(find(track, "tfhd"), 4)) ?? 0n);
    }
    if (numberAt(find(tracks[0], "tfdt"), 4, 8) >= this.#zero) return copy;

    // B pictures make the first few decode before time zero, and GStreamer stops at those. A fragment for each picture
    // lets them be decoded a tick apart instead. The sound stays in the old fragment, which WebKit needs first.
    const fragments = parseSegment(copy).pictures.map(({ decodeTime, ...picture }, place) =>
      pictureFragment({ ...picture, decodeTime: Math.max(decodeTime, this.#zero + place) }, place === 0)
    );
    copy.set(FREE_BOX, tracks[0].byteOffset - FREE_BOX.length);
    return joined(tracks.length > 1 ? [copy, ...fragments] : fragments);
  }
}

/**
 * @param {ReturnType<typeof parseSegment>["pictures"][number]} picture
 * @param {boolean} isIdr
 */
function pictureFragment({ nal, decodeTime, showTime, duration }, isIdr) {
  const sample = [
    duration,
    4 + nal.length,
    isIdr ? SYNC_SAMPLE : NOT_A_SYNC_SAMPLE,
    Math.max(showTime - decodeTime, 0),
  ];
  const moof = (/** @type {number} */ dataOffset) =>
    box(
      "moof",
      box("mfhd", words(0, 1)),
      box(
        "traf",
        box("tfhd", words(BASE_IS_MOOF, VIDEO_TRACK)),
        box("tfdt", words(VERSION_1, Math.floor(decodeTime / 2 ** 32), decodeTime)),
        box("trun", words(OFFSET_AND_ALL_FIELDS, 1, dataOffset, ...sample)),
      ),
    );
  return joined([moof(moof(0).length + BOX_HEADER), box("mdat", words(nal.length), nal)]);
}

/**
 * @param {Uint8Array} boxes Those in the sample entry.
 * @param {import("../decoder/parameter-sets.js").StreamParameters} stream
 */
function tagColour(boxes, stream) {
  const codePoints = codePointsOf(stream);
  for (const body of findAll(boxes, "colr")) {
    codePoints.forEach((code, place) => viewOf(body).setUint16(4 + 2 * place, code));
  }
  // No code point is zero, so the escapes in the sequence parameter set stay where they are.
  const nal = find(boxes, "avcC").subarray(SEQUENCE_SET);
  let start = 1 + (stream.colourBit >> 3);
  for (let i = 3; i <= start; i++) if (nal[i] === EMULATION_PREVENTION && !nal[i - 1] && !nal[i - 2]) start++;
  const shift = 8 - stream.colourBit % 8, bits = codePoints.reduce((all, code) => all << 8 | code), view = viewOf(nal);
  view.setUint32(start, view.getUint32(start) & ~(0xff_ffff << shift) | bits << shift);
}

/**
 * @param {Uint8Array} body That of a full box that holds one time, of 64 bits.
 * @param {bigint} ticks
 */
function addTo(body, ticks) {
  viewOf(body).setBigUint64(4, viewOf(body).getBigUint64(4) + ticks);
}

/** @param {Uint8Array} bytes */
function viewOf(bytes) {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/**
 * @param {string} kind
 * @param {Uint8Array[]} parts
 */
function box(kind, ...parts) {
  const body = joined(parts);
  return joined([words(BOX_HEADER + body.length), new TextEncoder().encode(kind), body]);
}

/** @param {number[]} values Each as 32 bits, big-endian. */
function words(...values) {
  return Uint8Array.from(values.flatMap((value) => [value >>> 24, value >>> 16, value >>> 8, value]));
}

/** @param {Uint8Array[]} parts */
function joined(parts) {
  const whole = new Uint8Array(parts.reduce((size, part) => size + part.length, 0));
  parts.reduce((position, part) => (whole.set(part, position), position + part.length), 0);
  return whole;
}
