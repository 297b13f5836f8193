/** The C decoder as WebAssembly, and the memory that it works in. fgs/core/web.c is the other side. */

import { FormatError, requireSupport } from "./errors.js";
import { modelTables } from "./model.js";
import { MACROBLOCK } from "./parameter-sets.js";
import { implicitWeight } from "./references.js";

const PAGE = 65536, ALIGNMENT = 32;
const SLICE_MACROBLOCKS = 1024;
const DAMAGED = 1, PCM = 2, SMALL_PARTITION = 3;

/** @import { StreamParameters } from "./parameter-sets.js" */

/**
 * @typedef {object} Reference A picture as later ones predict from it.
 * @property {number} samples An address.
 * @property {number} motion An address.
 * @property {number} order
 */

/** The module that the package's build put beside this folder. */
export async function compileCore() {
  const response = await fetch(new URL("../decoder.wasm", import.meta.url));
  if (!response.ok) throw new Error(`decoder.wasm could not be fetched: HTTP ${response.status}`);
  return WebAssembly.compile(await response.arrayBuffer());
}

export class Core {
  #module;
  #call;
  #memory;
  #stream;
  #decoder;
  #top;
  #pictureSize;
  #motionSize;
  #input = { address: 0, size: 0 };
  /** @type {{address: number, size: number, isFree: boolean}[]} */
  #buffers = [];
  /** @type {Map<number, number[]>} The addresses of each format version's tables. */
  #models = new Map();

  /**
   * @param {WebAssembly.Module} module
   * @param {StreamParameters} stream
   */
  static async create(module, stream) {
    return new Core(await WebAssembly.instantiate(module), module, stream);
  }

  /**
   * @param {WebAssembly.Instance} instance
   * @param {WebAssembly.Module} module
   * @param {StreamParameters} stream
   */
  constructor({ exports }, module, stream) {
    this.#module = module;
    this.#call = /** @type {Record<string, (...values: number[]) => number>} */ (exports);
    this.#memory = /** @type {WebAssembly.Memory} */ (exports.memory);
    this.#stream = stream;
    this.#top = /** @type {WebAssembly.Global} */ (exports.__heap_base).value;
    const { columns, rows } = stream;
    this.#decoder = this.#allocate(this.#call.decoder_size());
    this.#allocate(this.#call.lay_out(this.#decoder, columns, rows, stream.chromaQpOffset) - this.#top);
    this.#pictureSize = columns * rows * MACROBLOCK ** 2 * 3 / 2;
    this.#motionSize = this.#call.motion_size(this.#decoder);

    const count = Math.min(Math.ceil(rows * columns / SLICE_MACROBLOCKS), rows);
    /** The first macroblock row of each enhancement slice, and the end of the last. */
    this.sliceEdges = Array.from({ length: count + 1 }, (_, index) => Math.floor(index * rows / count));
    /** The latest shift known for each macroblock. A picture with no enhancement bytes does not tell its own. */
    this.shifts = new Uint8Array(columns * rows);
  }

  /** @param {number} version Of the format, for the pictures that follow. */
  select(version) {
    const addresses = this.#models.get(version) ?? modelTables(this.#module, version).map((table) => {
      if (!table) return 0;
      const address = this.#allocate(table.byteLength);
      this.#bytes().set(new Uint8Array(table.buffer), address);
      return address;
    });
    this.#models.set(version, addresses);
    this.#call.set_model(this.#decoder, ...addresses);
  }

  /**
   * Decodes a base-layer picture. Its two buffers are the caller's until released.
   * @param {import("./slice-header.js").Slice} slice
   * @param {number} order
   * @param {Reference[][]} lists
   * @returns {Reference}
   */
  decodeBase(slice, order, lists) {
    const call = this.#call, decoder = this.#decoder;
    call.begin_slice(decoder, slice.type, slice.qp, slice.cabacInitIdc, slice.alphaOffset, slice.betaOffset);
    lists.forEach((list, index) =>
      list.forEach((each) => call.add_reference(decoder, index, each.samples, each.motion))
    );
    for (const [row, past] of lists[0].entries()) {
      for (const [column, future] of lists[1].entries()) {
        call.set_weight(decoder, row, column, implicitWeight(order, past.order, future.order));
      }
    }
    const samples = this.#take(this.#pictureSize), motion = this.#take(this.#motionSize);
    const status = call.decode_slice(decoder, ...this.#copyIn([slice.data]), samples, motion);
    if (status === DAMAGED) throw new FormatError("a picture of the base layer is damaged");
    requireSupport(status !== PCM, "I_PCM macroblocks");
    requireSupport(status !== SMALL_PARTITION, "partitions below 8x8");
    return { samples, motion, order };
  }

  /** A new buffer with the last base-layer picture after OBMC. */
  overlapMotion() {
    const output = this.#take(this.#pictureSize);
    this.#call.overlap_motion(this.#decoder, output);
    return output;
  }

  /**
   * Decodes the enhancement of the last base-layer picture. Returns the most passes that a slice began.
   * @param {import("./payload.js").Layer} layer
   */
  decodePlanes(layer) {
    const call = this.#call, decoder = this.#decoder, { columns } = this.#stream;
    const shifts = call.shifts_of(decoder);
    call.begin_layer(decoder, layer.step, layer.chromaStepOffset, layer.planes);
    return Math.max(...layer.streams.map((chunks, index) => {
      const [address, size] = this.#copyIn(chunks), first = this.sliceEdges[index], end = this.sliceEdges[index + 1];
      const passes = size && call.decode_planes(decoder, first, end - first, layer.codedPasses, address, size);
      if (passes) {
        this.shifts.set(this.#bytes().subarray(shifts + first * columns, shifts + end * columns), first * columns);
      }
      return passes;
    }));
  }

  /**
   * A new buffer with `base` plus the first `passes` passes of the last enhancement.
   * @param {number} base
   * @param {number} passes
   */
  reconstruct(base, passes) {
    const output = this.#take(this.#pictureSize);
    this.#call.reconstruct(this.#decoder, base, passes, output);
    return output;
  }

  /**
   * A copy of the visible part of a picture: Y, Cb and Cr, with no padding.
   * @param {number} address
   */
  copyOut(address) {
    const { width, height, columns, rows } = this.#stream, bytes = this.#bytes();
    const samples = new Uint8Array(width * height * 3 / 2);
    let position = 0;
    for (const scale of [1, 2, 2]) {
      const stride = columns * MACROBLOCK / scale, isWhole = stride === width / scale;
      const run = isWhole ? stride * height / scale : width / scale;
      for (let from = address; from < address + stride * height / scale; from += isWhole ? run : stride) {
        samples.set(bytes.subarray(from, from + run), position);
        position += run;
      }
      address += stride * rows * MACROBLOCK / scale;
    }
    return samples;
  }

  /**
   * Frees every buffer but those of these pictures.
   * @param {Reference[]} pictures
   */
  keepOnly(pictures) {
    const kept = new Set(pictures.flatMap(({ samples, motion }) => [samples, motion]));
    for (const buffer of this.#buffers) buffer.isFree = !kept.has(buffer.address);
  }

  /** @param {number} size */
  #take(size) {
    let buffer = this.#buffers.find((each) => each.isFree && each.size === size);
    if (!buffer) this.#buffers.push(buffer = { address: this.#allocate(size), size, isFree: true });
    buffer.isFree = false;
    return buffer.address;
  }

  /** @param {Uint8Array[]} chunks Gives the address and size of them all, joined. */
  #copyIn(chunks) {
    const size = chunks.reduce((sum, chunk) => sum + chunk.length, 0);
    if (size > this.#input.size) this.#input = { address: this.#allocate(2 * size), size: 2 * size };
    const bytes = this.#bytes();
    let position = this.#input.address;
    for (const chunk of chunks) {
      bytes.set(chunk, position);
      position += chunk.length;
    }
    return [this.#input.address, size];
  }

  /** @param {number} size */
  #allocate(size) {
    const address = Math.ceil(this.#top / ALIGNMENT) * ALIGNMENT;
    this.#top = address + size;
    const missing = this.#top - this.#memory.buffer.byteLength;
    if (missing > 0) this.#memory.grow(Math.ceil(missing / PAGE));
    return address;
  }

  /** A view lasts only until the memory grows. */
  #bytes() {
    return new Uint8Array(this.#memory.buffer);
  }
}
