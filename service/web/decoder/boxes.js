/** ISO base media boxes (ISO/IEC 14496-12, clause 4.2). */

import { FormatError } from "./errors.js";

export const BOX_HEADER = 8;

/**
 * A big-endian unsigned number.
 * @param {Uint8Array} data
 * @param {number} offset
 */
export function numberAt(data, offset, size = 4) {
  if (offset + size > data.length) throw new FormatError("an MP4 box is shorter than its contents");
  return data.subarray(offset, offset + size).reduce((value, byte) => 256 * value + byte, 0);
}

/**
 * A four-character code.
 * @param {Uint8Array} data
 * @param {number} offset
 */
export function codeAt(data, offset) {
  return String.fromCharCode(...data.subarray(offset, offset + 4));
}

/**
 * The body of each box of one kind in `data`.
 * @param {Uint8Array} data
 * @param {string} kind
 */
export function findAll(data, kind) {
  const bodies = [];
  for (let position = 0, size; position < data.length; position += size) {
    size = numberAt(data, position);
    if (size < BOX_HEADER || size > data.length - position) {
      throw new FormatError("an MP4 box does not fit in its parent");
    }
    if (codeAt(data, position + 4) === kind) bodies.push(data.subarray(position + BOX_HEADER, position + size));
  }
  return bodies;
}

/**
 * The body of the first box on a path of nested kinds.
 * @param {Uint8Array} data
 * @param {string[]} path
 */
export function find(data, ...path) {
  for (const kind of path) {
    [data] = findAll(data, kind);
    if (!data) throw new FormatError(`the MP4 box ${kind} is missing`);
  }
  return data;
}

/**
 * Where a run of boxes at the start of `data` ends. If `data` is too short to tell, the result is past its end.
 * @param {Uint8Array} data
 * @param {string[]} kinds
 */
export function endOfBoxes(data, ...kinds) {
  let end = 0;
  for (const kind of kinds) {
    if (end + BOX_HEADER > data.length) return end + BOX_HEADER;
    const size = numberAt(data, end);
    if (codeAt(data, end + 4) !== kind || size < BOX_HEADER) {
      throw new FormatError(`the file is damaged where a ${kind} box should start`);
    }
    end += size;
  }
  return end;
}
