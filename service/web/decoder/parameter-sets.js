/** The sequence and picture parameter sets (H.264 clauses 7.3.2.1, 7.3.2.2 and E.1). */

import { BitReader } from "./bits.js";
import { FormatError, requireSupport } from "./errors.js";
import { parseNal } from "./nal.js";

export const MACROBLOCK = 16;
export const MAX_LIST_LENGTH = 4;
const HIGH_PROFILE = 100;
const MAX_SIDE = 8192, MAX_MACROBLOCKS = 36_864;
const EXPLICIT_ASPECT = 255;
const IMPLICIT_WEIGHTS = 2;

/** @typedef {ReturnType<typeof parseParameterSets>} StreamParameters */

/**
 * @param {Uint8Array} sequenceSet
 * @param {Uint8Array} pictureSet
 */
export function parseParameterSets(sequenceSet, pictureSet) {
  const bits = new BitReader(parseNal(sequenceSet).payload, "the H.264 sequence parameter set");
  requireSupport(bits.u(24) >> 16 === HIGH_PROFILE, "a profile other than High");
  requireSupport([0, 1, 0, 0].every((value) => bits.ue() === value), "samples other than 8-bit 4:2:0");
  requireSupport(bits.u(2) === 0, "lossless coding or scaling matrices");
  const frameNumBits = bits.within(bits.ue() + 4, 4, 16, "log2_max_frame_num");
  const orderType = bits.ue();
  requireSupport(orderType === 0 || orderType === 2, "picture order type 1");
  const pocBits = orderType ? 0 : bits.within(bits.ue() + 4, 4, 16, "log2_max_pic_order_cnt_lsb");
  const maxReferences = bits.within(bits.ue(), 1, 16, "max_num_ref_frames");
  requireSupport(!bits.flag(), "gaps in frame_num");
  const size = readSize(bits);
  return { frameNumBits, pocBits, maxReferences, ...size, ...readUsability(bits), ...readPictureSet(pictureSet) };
}

/** @param {BitReader} bits */
function readSize(bits) {
  const columns = bits.ue() + 1, rows = bits.ue() + 1;
  requireSupport(bits.u(2) === 0b11, "interlacing or 4x4 direct prediction");
  const isCropped = bits.flag();
  const [left, right, top, bottom] = [0, 0, 0, 0].map(() => isCropped ? 2 * bits.ue() : 0);
  requireSupport(!left && !top && Math.max(right, bottom) < MACROBLOCK, "cropping of more than the padding");
  const width = columns * MACROBLOCK - right, height = rows * MACROBLOCK - bottom;
  if (Math.max(width, height) > MAX_SIDE || columns * rows > MAX_MACROBLOCKS) {
    throw new FormatError(`the picture size ${width}×${height} is above the limit of 4096×2304 pixels`);
  }
  return { columns, rows, width, height };
}

/** @param {BitReader} bits */
function readUsability(bits) {
  const other = "usability information other than fgs writes";
  requireSupport(bits.u(2) === 0b11 && bits.u(8) === EXPLICIT_ASPECT, other);
  const [across, down] = [0, 0].map(() => bits.within(bits.u(16), 1, 0xffff, "the aspect"));
  requireSupport(bits.u(7) === 0b01_101_01, other);
  const colourBit = bits.bitsUsed, colour = { primaries: bits.u(8), transfer: bits.u(8), matrix: bits.u(8) };
  requireSupport(bits.u(2) === 0b01, other);
  const [tick, scale] = [0, 0].map(() => bits.within(bits.u(32), 1, 0xffff_ffff, "the frame rate"));
  return { pixelAspect: across / down, colour, colourBit, frameRate: scale / (2 * tick) };
}

/** @param {Uint8Array} data */
function readPictureSet(data) {
  const bits = new BitReader(parseNal(data).payload, "the H.264 picture parameter set");
  requireSupport(bits.ue() === 0 && bits.ue() === 0, "several parameter sets");
  requireSupport(bits.flag(), "CAVLC");
  requireSupport(!bits.flag() && bits.ue() === 0, "field order or slice groups");
  const listLength = bits.ue() + 1;
  requireSupport(bits.ue() + 1 === listLength && listLength <= MAX_LIST_LENGTH, "long or unequal reference lists");
  requireSupport(bits.u(3) === IMPLICIT_WEIGHTS, "weighted prediction other than implicit");
  const initialQp = bits.se() + 26;
  bits.se();
  const chromaQpOffset = bits.within(bits.se(), -12, 12, "chroma_qp_index_offset");
  requireSupport(bits.u(3) === 0b100, "constrained intra prediction, redundant pictures or no deblocking control");
  requireSupport(bits.u(2) === 0b10 && bits.se() === chromaQpOffset, "scaling matrices or no 8x8 transform");
  return { listLength, initialQp, chromaQpOffset };
}
