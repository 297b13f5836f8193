/** Decodes files with the browser's decoder, and prints the time and SHA-256 of each picture, or the refusal. */

import { compileCore, Core } from "../../service/web/decoder/core.js";
import { FormatError } from "../../service/web/decoder/errors.js";
import { parseMovie } from "../../service/web/decoder/movie.js";
import { SegmentDecoder } from "../../service/web/decoder/pictures.js";
import { verifyChecksum } from "../../service/web/decoder/segment.js";

const built = await compileCore();

/** @param {{path: string, from?: number, unchecked?: boolean, module?: string}} job */
async function hashes({ path, from, unchecked, module }) {
  const file = await Deno.readFile(path), movie = parseMovie(file);
  const core = await Core.create(
    module ? await WebAssembly.compile(await Deno.readFile(module)) : built,
    movie.track.stream,
  );
  const found = [];
  for (const { offset, size, end } of movie.segments) {
    if (end <= (from ?? 0)) continue;
    const prefix = file.subarray(offset, offset + size);
    if (!unchecked) verifyChecksum(prefix);
    const decoder = new SegmentDecoder(core, movie.track, prefix);
    for (let picture; (picture = decoder.next(from));) {
      const digest = new Uint8Array(await crypto.subtle.digest("SHA-256", picture.samples));
      found.push([picture.time, Array.from(digest, (byte) => byte.toString(16).padStart(2, "0")).join("")]);
    }
  }
  return found;
}

const results = [];
for (const job of await new Response(Deno.stdin.readable).json()) {
  results.push(
    await hashes(job).catch((error) => {
      if (error instanceof FormatError) return error.message;
      throw error;
    }),
  );
}
console.log(JSON.stringify(results));
