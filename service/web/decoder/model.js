/** A format version's trained tables, laid out for the core as fgs/format/model.py does. */

import { FormatError } from "./errors.js";

const WEIGHT_SCALE = 64;
const PROBABILITY_STEPS = 768;
const CELL_COLUMNS = 4;
/** Rows and columns from a sample to each of its neighbours. */
const SMOOTHING_TAPS = [[0, 1], [0, -1], [1, 0], [-1, 0], [1, 1], [1, -1], [-1, 1], [-1, -1]]
  .concat([[0, 2], [0, -2], [2, 0], [-2, 0]]);

/** @typedef {number[][]} Matrix */

/**
 * In the order of Model in fgs/core/planes/layer.h. A version lacks the tables of the tools that it does not have.
 * @param {WebAssembly.Module} module The build puts each version's tables in a section of it.
 * @param {number} version
 */
export function modelTables(module, version) {
  const [section] = WebAssembly.Module.customSections(module, `format ${version}`);
  if (!section) throw new FormatError(`this has format version ${version}, which this player cannot read; upgrade it`);
  /** @type {{bases: Matrix[][], weights: number[], smoothing?: Matrix[][], wide?: Matrix, filters?: Matrix[]}} */
  const stored = JSON.parse(new TextDecoder().decode(section));
  return [
    Int16Array.from(stored.bases.flat().flatMap((matrix) => [matrix, transposed(matrix)]).flat(2)),
    Uint16Array.from({ length: PROBABILITY_STEPS }, (_, step) => probability(step)),
    Int32Array.from(stored.weights, (weight) => weight * (65536 / WEIGHT_SCALE)),
    stored.smoothing && Int16Array.from(stored.smoothing.flatMap(allTaps).flat(2)),
    stored.wide && Int16Array.from([stored.wide, transposed(stored.wide)].flat(2)),
    stored.filters && Int16Array.from(stored.filters.flat(2).flatMap((weight) => Array(CELL_COLUMNS).fill(weight))),
  ];
}

/** @param {number} step */
function probability(step) {
  const logOdds = (step - PROBABILITY_STEPS / 2 + 0.5) / 32;
  return Math.min(Math.max(Math.round(65536 / (1 + Math.exp(-logOdds))), 4), 65532);
}

/** @param {Matrix[]} stored The tables of a near, a diagonal and a far neighbour. */
function allTaps([near, diagonal, far]) {
  return SMOOTHING_TAPS.map(([down, across]) => {
    let table = down && across ? diagonal : Math.abs(down + across) === 1 ? near : far;
    if (!across) table = transposed(table);
    if (down < 0) table = table.toReversed();
    return across < 0 ? table.map((row) => row.toReversed()) : table;
  });
}

/** @param {Matrix} matrix */
function transposed(matrix) {
  return matrix.map((_, column) => matrix.map((row) => row[column]));
}
