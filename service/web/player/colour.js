/** The colour space in which a video is shown. The canvas and the <video> are both told it, so neither guesses. */

/** The names that WebCodecs gives to the code points of ITU-T H.273. */
/** @type {Record<"primaries" | "transfer" | "matrix", Record<number, string>>} */
const NAMES = {
  primaries: { 1: "bt709", 5: "bt470bg", 6: "smpte170m", 9: "bt2020", 12: "smpte432" },
  transfer: { 1: "bt709", 6: "smpte170m", 8: "linear", 13: "iec61966-2-1", 16: "pq", 18: "hlg" },
  matrix: { 1: "bt709", 5: "bt470bg", 6: "smpte170m", 9: "bt2020-ncl" },
};
const BT709 = 1, BT601 = 6;

/** @import { StreamParameters } from "../decoder/parameter-sets.js" */

/**
 * The primaries, transfer and matrix. Untagged video is taken as fgs/source/conversion.py takes it.
 * @param {StreamParameters} stream
 */
export function codePointsOf({ colour: { primaries, transfer, matrix }, width, height }) {
  const isHighDefinition = Math.max(width, height) >= 1280 || Math.min(width, height) > 576;
  return [
    primaries in NAMES.primaries ? primaries : BT709,
    transfer in NAMES.transfer ? transfer : BT709,
    matrix in NAMES.matrix ? matrix : isHighDefinition ? BT709 : BT601,
  ];
}

/** @param {StreamParameters} stream */
export function colorSpaceOf(stream) {
  const codePoints = codePointsOf(stream);
  const named = Object.entries(NAMES).map(([part, names], place) => [part, names[codePoints[place]]]);
  return /** @type {VideoColorSpaceInit} */ ({ ...Object.fromEntries(named), fullRange: false });
}
