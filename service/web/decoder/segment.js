/** One segment: moof, mdat with the base layer, and uuid with the enhancement. See fgs/format/container/segment.py. */

import { codeAt, endOfBoxes, find, numberAt } from "./boxes.js";
import { crc32 } from "./crc.js";
import { FormatError } from "./errors.js";

const MAX_PICTURES = 1024;
const LENGTH_SIZE = 4;
/** Places in the uuid box. */
const UUID = 8, VERSION = 24, CHECKSUM = 25, HEADER_SIZE = 29, HEADER = 31;
/** Flags of trun. */
const HAS_DURATIONS = 0x100, HAS_SIZES = 0x200, HAS_SHOW_OFFSETS = 0x800;

/**
 * The size of the moof and mdat boxes, which any MP4 player takes.
 * @param {Uint8Array} prefix
 */
export function baseSize(prefix) {
  return endOfBoxes(prefix, "moof", "mdat");
}

/**
 * The size of the shortest prefix that decodes. If it is above the length of `prefix`, it may grow as more is known.
 * @param {Uint8Array} prefix
 */
export function leastSize(prefix) {
  const start = baseSize(prefix);
  if (start + HEADER > prefix.length) return start + HEADER;
  if (codeAt(prefix, start + 4) !== "uuid" || codeAt(prefix, start + UUID) !== "fgs-") {
    throw new FormatError("a segment has no enhancement box");
  }
  return start + HEADER + numberAt(prefix, start + HEADER_SIZE, 2);
}

/** @param {Uint8Array} prefix Of at least `leastSize(prefix)` bytes. */
export function verifyChecksum(prefix) {
  const start = baseSize(prefix);
  const checksum = crc32(prefix.subarray(0, start), prefix.subarray(start + HEADER, leastSize(prefix)));
  if (checksum !== numberAt(prefix, start + CHECKSUM)) throw new FormatError("its checksum does not match");
}

/**
 * Pictures are in coding order, and times in ticks.
 * @param {Uint8Array} prefix Of at least `leastSize(prefix)` bytes.
 */
export function parseSegment(prefix) {
  const start = baseSize(prefix), bodyStart = leastSize(prefix);
  const track = find(prefix.subarray(0, start), "moof", "traf"), run = find(track, "trun");
  const flags = numberAt(run, 0), count = numberAt(run, 4);
  if (count < 1 || count > MAX_PICTURES || !(flags & HAS_SIZES)) {
    throw new FormatError(`a segment claims ${count} pictures; the limit is ${MAX_PICTURES}`);
  }
  const usualDuration = numberAt(find(track, "tfhd"), 8);
  let field = 12, time = numberAt(find(track, "tfdt"), 4, 8), position = numberAt(run, 8);
  const pictures = Array.from({ length: count }, () => {
    const duration = flags & HAS_DURATIONS ? numberAt(run, field += 4) : usualDuration;
    const size = numberAt(run, field += 4);
    const showTime = time + (flags & HAS_SHOW_OFFSETS ? numberAt(run, field += 4) : 0);
    const nal = prefix.subarray(position + LENGTH_SIZE, Math.min(position + size, start));
    const picture = { nal, decodeTime: time, showTime, duration };
    time += duration;
    position += size;
    return picture;
  });
  const header = prefix.subarray(start + HEADER, bodyStart), body = prefix.subarray(bodyStart);
  return { version: prefix[start + VERSION], pictures, header, body };
}
