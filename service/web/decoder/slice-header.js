/** slice_header() (H.264 clause 7.3.3). Every picture is one slice. */

import { BitReader } from "./bits.js";
import { requireSupport } from "./errors.js";
import { IDR_SLICE, NON_IDR_SLICE } from "./nal.js";
import { MAX_LIST_LENGTH } from "./parameter-sets.js";

export const SLICE_B = 1, SLICE_I = 2;
const LIST_COUNTS = [1, 2, 0];
const MAX_QP = 51;
const END_OF_MODIFICATIONS = 3;
const FORGET_SHORT_TERM = 1;
const MOST_FORGOTTEN = 16;

/** @typedef {ReturnType<typeof parseSlice>} Slice */

/**
 * Pictures are named by their age: this picture's frame_num minus theirs, with wrapping undone.
 * @param {import("./nal.js").Nal} nal
 * @param {import("./parameter-sets.js").StreamParameters} stream
 */
export function parseSlice(nal, stream) {
  const isIdr = nal.type === IDR_SLICE;
  requireSupport(isIdr || nal.type === NON_IDR_SLICE, `NAL unit type ${nal.type}`);
  const bits = new BitReader(nal.payload, "an H.264 slice header");
  requireSupport(bits.ue() === 0, "several slices in a picture");
  const type = bits.ue() % 5;
  requireSupport(type <= SLICE_I, "switching slices");
  requireSupport(bits.ue() === 0, "several parameter sets");
  const frameNum = bits.u(stream.frameNumBits);
  if (isIdr) bits.ue();
  const pocLsb = bits.u(stream.pocBits);
  requireSupport(type !== SLICE_B || bits.flag(), "temporal direct prediction");
  const isOverridden = type !== SLICE_I && bits.flag();
  const listLengths = [0, 1].map((list) => {
    if (list >= LIST_COUNTS[type]) return 0;
    return isOverridden ? bits.ue() + 1 : stream.listLength;
  });
  requireSupport(Math.max(...listLengths) <= MAX_LIST_LENGTH, `more than ${MAX_LIST_LENGTH} references in a list`);
  const listStarts = listLengths.map((length) => length ? readListStart(bits, length) : []);
  if (isIdr) requireSupport(bits.u(2) % 2 === 0, "long-term references");
  const forgotten = nal.refIdc && !isIdr ? readForgotten(bits) : [];
  const cabacInitIdc = type === SLICE_I ? 0 : bits.within(bits.ue(), 0, 2, "cabac_init_idc");
  const qp = bits.within(stream.initialQp + bits.se(), 0, MAX_QP, "the QP");
  requireSupport(bits.ue() === 0, "disabled deblocking");
  const [alphaOffset, betaOffset] = [0, 0].map(() => 2 * bits.within(bits.se(), -6, 6, "a deblocking offset"));
  const naming = { isIdr, refIdc: nal.refIdc, frameNum, pocLsb, listLengths, listStarts, forgotten };
  return { ...naming, type, cabacInitIdc, qp, alphaOffset, betaOffset, data: nal.payload.subarray(bits.bytesUsed) };
}

/**
 * The pictures that are moved to the front of a default list.
 * @param {BitReader} bits
 * @param {number} length
 */
function readListStart(bits, length) {
  const ages = [];
  if (!bits.flag()) return [];
  for (let age = 0, operation; (operation = bits.ue()) !== END_OF_MODIFICATIONS;) {
    requireSupport(operation < 2, "long-term references");
    ages.push(age += (bits.ue() + 1) * (operation ? -1 : 1));
    bits.within(ages.length, 1, length, "the number of list modifications");
  }
  return ages;
}

/**
 * The references that end here.
 * @param {BitReader} bits
 */
function readForgotten(bits) {
  const ages = [];
  if (!bits.flag()) return [];
  for (let operation; (operation = bits.ue());) {
    requireSupport(operation === FORGET_SHORT_TERM, "long-term references");
    ages.push(bits.ue() + 1);
    bits.within(ages.length, 1, MOST_FORGOTTEN, "the number of marking operations");
  }
  return ages;
}
