/** A decoding thread. Each message is one call, and gets one answer, in order; decoder-thread.js makes them. */

import { compileCore, Core } from "../decoder/core.js";
import { SegmentDecoder } from "../decoder/pictures.js";

/** @typedef {{track: import("../decoder/movie.js").Track, prefix?: Uint8Array, from: number}} Call */
/** @typedef {{picture: import("../decoder/pictures.js").Picture | null, seconds: number, error?: string}} Answer */

/** @type {Promise<Core> | undefined} Not before the first call, so that the first base layer has the link to itself. */
let starting;
/** @type {SegmentDecoder | undefined} */
let decoder;

/** @param {MessageEvent<Call>} event */
onmessage = async ({ data: { track, prefix, from } }) => {
  try {
    const core = await (starting ??= compileCore().then((compiled) => Core.create(compiled, track.stream)));
    const started = performance.now();
    if (prefix) decoder = new SegmentDecoder(core, track, prefix);
    const picture = decoder?.next(from) ?? null;
    const seconds = (performance.now() - started) / 1000;
    postMessage({ picture, seconds }, { transfer: picture ? [picture.samples.buffer] : [] });
  } catch (error) {
    postMessage({ error: error instanceof Error ? error.message : String(error) });
  }
};
