/** The enhancement bytes of a segment: a header, then tiers of chunks. See fgs/format/enhancement/payload.py. */

import { BitReader } from "./bits.js";
import { numberAt } from "./boxes.js";
import { crc32 } from "./crc.js";
import { FormatError } from "./errors.js";

const PASSES_PER_PLANE = 3, MAX_STEP = 71, MAX_PLANES = 16, ALL_PASSES = MAX_PLANES * PASSES_PER_PLANE;
const FIELD_LIMITS = [MAX_STEP, MAX_PLANES, ALL_PASSES, ALL_PASSES];
const FIRST_GUESS = [16, 0, 0, 0];
const TIER_SIZE_ORDER = 8, FIRST_CHUNK_ORDER = 5, TIER_CHECKSUM_SIZE = 2;

/**
 * @typedef {object} Layer What there is of one picture's enhancement.
 * @property {number} step
 * @property {number} chromaStepOffset
 * @property {number} planes
 * @property {number} codedPasses
 * @property {number} referencePasses The N of the single loop.
 * @property {Uint8Array[][]} streams The chunks of each slice.
 */

/**
 * @param {Uint8Array} header
 * @param {Uint8Array} body Any prefix of the tiers.
 * @param {number[]} ranks The nal_ref_idc of each picture, in coding order.
 * @param {number} slices
 */
export function parsePayload(header, body, ranks, slices) {
  const bits = new BitReader(header, "the enhancement header");
  const tierSizes = [];
  for (let left = bits.ue(3); left; left--) {
    bits.ue(); // its worth, which only a cutter needs
    tierSizes.push(bits.ue(TIER_SIZE_ORDER));
  }
  const chromaStepOffset = bits.within(bits.se(), -12, 12, "the chroma step offset");
  const previous = [FIRST_GUESS, FIRST_GUESS, FIRST_GUESS, FIRST_GUESS];
  /** @type {Layer[]} */
  const layers = ranks.map((rank) => {
    previous[rank] = previous[rank].map((guess, field) => {
      if (!rank && field === 3) return ALL_PASSES; // nothing predicts from rank 0
      return bits.within(guess + bits.se(), 0, FIELD_LIMITS[field], "a picture's parameter");
    });
    const [step, planes, ...leftOut] = previous[rank];
    const [codedPasses, referencePasses] = leftOut.map((passes) => Math.max(planes * PASSES_PER_PLANE - passes, 0));
    const streams = Array.from({ length: slices }, () => []);
    return { step, chromaStepOffset, planes, codedPasses, referencePasses, streams };
  });
  const byRank = [...ranks.keys()].sort((a, b) => ranks[b] - ranks[a]);
  const checksums = header.subarray(header.length - TIER_CHECKSUM_SIZE * tierSizes.length);
  dealChunks(body, tierSizes, checksums, byRank.flatMap((picture) => layers[picture].streams));
  return layers;
}

/**
 * Damage is as if the segment had been cut before that tier. One that was cut has no checksum, only a table to check.
 * @param {Uint8Array} body
 * @param {number[]} tierSizes
 * @param {Uint8Array} checksums
 * @param {Uint8Array[][]} streams In the order of a tier.
 */
function dealChunks(body, tierSizes, checksums, streams) {
  for (const [index, tierSize] of tierSizes.entries()) {
    const tier = body.subarray(0, tierSize), bits = new BitReader(tier, "a tier's table");
    body = body.subarray(tierSize);
    const isWhole = tier.length === tierSize;
    if (isWhole && (crc32(tier) & 0xffff) !== numberAt(checksums, TIER_CHECKSUM_SIZE * index, TIER_CHECKSUM_SIZE)) {
      return;
    }
    let table;
    try {
      table = readTable(bits, streams.length);
      const size = table.reduce((sum, chunk) => sum + chunk.size, bits.bytesUsed);
      if (size !== tierSize) throw new FormatError("a tier's table is damaged");
    } catch (error) {
      if (isWhole) throw error;
      return;
    }
    let position = bits.bytesUsed;
    for (const { stream, size } of table) streams[stream].push(tier.subarray(position, position += size));
  }
}

/**
 * @param {BitReader} bits
 * @param {number} streams
 */
function readTable(bits, streams) {
  const table = [];
  for (let stream = 0, order = FIRST_CHUNK_ORDER; stream < streams && (stream += bits.ue()) < streams; stream++) {
    const size = bits.ue(order) + 1;
    table.push({ stream, size });
    order = order + 32 - Math.clz32(size) >> 1;
  }
  return table;
}
