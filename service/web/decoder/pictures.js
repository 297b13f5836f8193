/**
 * Decoding a segment: the base layer, then as much enhancement as there is, then the references that follow from both.
 * Only the pictures that are to be shown, and those that they predict from, are decoded.
 */

import { FormatError } from "./errors.js";
import { parseNal } from "./nal.js";
import { parsePayload } from "./payload.js";
import { Dpb } from "./references.js";
import { parseSegment } from "./segment.js";
import { parseSlice } from "./slice-header.js";

const MOST_HELD_BACK = 17, FIRST_WITH_OBMC = 2;

/**
 * @typedef {object} Picture
 * @property {number} time When it is first shown, in seconds.
 * @property {number} until When the next one is. For the last of a segment, Infinity.
 * @property {Uint8Array<ArrayBuffer>} samples 8-bit Y, Cb and Cr, with no padding.
 * @property {Uint8Array} shifts By how many planes each macroblock is lifted, row by row.
 */

/**
 * @typedef {object} Step One coded picture.
 * @property {import("./slice-header.js").Slice} slice
 * @property {import("./payload.js").Layer} layer
 * @property {number} order
 * @property {number[][]} lists Places in coding order.
 * @property {number} time
 * @property {number} until
 * @property {number} neededUntil The latest `until` of the pictures that depend on it, itself included.
 * @property {number} lastUser The place of the last picture that predicts from it.
 */

export class SegmentDecoder {
  #core;
  #steps;
  #isOverlapped;
  /** The steps that are still to be shown, last first. */
  #toShow;
  #place = 0;
  /** @type {Map<number, import("./core.js").Reference>} */
  #references = new Map();
  /** @type {Map<Step, Picture>} */
  #decoded = new Map();

  /**
   * A core serves one decoder at a time.
   * @param {import("./core.js").Core} core
   * @param {import("./movie.js").Track} track
   * @param {Uint8Array} prefix Of a segment, whose checksum has been verified.
   */
  constructor(core, track, prefix) {
    this.#core = core;
    const segment = parseSegment(prefix);
    core.select(segment.version);
    this.#steps = planSteps(track, segment, core.sliceEdges.length - 1);
    const isEnhanced = this.#steps.some(({ layer }) => layer.streams.flat().some((chunk) => chunk.length));
    this.#isOverlapped = segment.version >= FIRST_WITH_OBMC && isEnhanced;
    this.#toShow = this.#steps.toSorted((a, b) => b.time - a.time);
    this.#toShow.forEach((step, index) => step.neededUntil = step.until = this.#toShow[index - 1]?.time ?? Infinity);
    for (const [place, step] of [...this.#steps.entries()].reverse()) {
      for (const reference of step.lists.flat().map((earlier) => this.#steps[earlier])) {
        reference.neededUntil = Math.max(reference.neededUntil, step.neededUntil);
        reference.lastUser = Math.max(reference.lastUser, place);
      }
    }
  }

  /**
   * The next picture in display order, or null after the last.
   * @param {number} from Pictures whose showing is over by this time are passed over. It may not fall between calls.
   */
  next(from = -Infinity) {
    for (let step; (step = this.#toShow.pop());) {
      while (step.until > from && !this.#decoded.has(step)) this.#decodeOne(from);
      const picture = this.#decoded.get(step);
      this.#decoded.delete(step);
      if (picture && step.until > from) return picture;
    }
    return null;
  }

  /** @param {number} from */
  #decodeOne(from) {
    const core = this.#core, references = this.#references, place = this.#place++, step = this.#steps[place];
    if (step.neededUntil <= from) return;
    for (const earlier of references.keys()) if (this.#steps[earlier].lastUser < place) references.delete(earlier);
    core.keepOnly([...references.values()]);

    const held = /** @type {(place: number) => import("./core.js").Reference} */ (references.get.bind(references));
    const base = core.decodeBase(step.slice, step.order, step.lists.map((list) => list.map(held)));
    const received = core.decodePlanes(step.layer);
    const start = this.#isOverlapped ? core.overlapMotion() : base.samples;
    const versions = new Map([[0, start]]);
    const enhanced = (/** @type {number} */ passes) => {
      const samples = versions.get(passes) ?? core.reconstruct(start, passes);
      versions.set(passes, samples);
      return samples;
    };
    if (step.lastUser > place) {
      const depth = step.layer.referencePasses;
      references.set(place, depth ? { ...base, samples: enhanced(Math.min(depth, received)) } : base);
    }
    if (step.until <= from) return;
    const { time, until } = step;
    this.#decoded.set(step, { time, until, samples: core.copyOut(enhanced(received)), shifts: core.shifts.slice() });
    if (this.#decoded.size > MOST_HELD_BACK) {
      throw new FormatError(`more than ${MOST_HELD_BACK} pictures wait for an earlier one`);
    }
  }
}

/**
 * @param {import("./movie.js").Track} track
 * @param {ReturnType<parseSegment>} segment
 * @param {number} slices
 * @returns {Step[]}
 */
function planSteps({ stream, timescale, delay }, { pictures, header, body }, slices) {
  const nals = pictures.map(({ nal }) => parseNal(nal));
  const layers = parsePayload(header, body, nals.map(({ refIdc }) => refIdc), slices);
  const buffer = new Dpb(stream);
  return nals.map((nal, place) => {
    const slice = parseSlice(nal, stream), { order, lists } = buffer.add(slice);
    const time = (pictures[place].showTime - delay) / timescale;
    const places = lists.map((list) => list.map((held) => held.place));
    return { slice, layer: layers[place], order, lists: places, time, until: time, neededUntil: time, lastUser: place };
  });
}
