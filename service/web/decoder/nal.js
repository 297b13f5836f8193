/** NAL units (H.264 clause 7.3.1). */

import { FormatError } from "./errors.js";

export const NON_IDR_SLICE = 1, IDR_SLICE = 5;

/** @typedef {{type: number, refIdc: number, payload: Uint8Array}} Nal */

/**
 * @param {Uint8Array} data
 * @returns {Nal}
 */
export function parseNal(data) {
  if (!data.length || data[0] & 0x80) throw new FormatError("an H.264 NAL unit is damaged");
  const payload = data.slice(1);
  let size = 0;
  for (let i = 1, zeros = 0; i < data.length; i++) {
    if (zeros < 2 || data[i] !== 3) payload[size++] = data[i];
    zeros = data[i] ? 0 : zeros + 1;
  }
  return { type: data[0] & 31, refIdc: data[0] >> 5, payload: payload.subarray(0, size) };
}
