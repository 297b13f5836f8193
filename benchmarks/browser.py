"""The WebAssembly decoder in Chromium against the native one, each on one thread, in the same run.

    python -m benchmarks.browser CLIP... [--frames 128] [--runs 5]

Each clip is encoded with the defaults, and decoded whole from memory. Times are medians, and leave out start-up.
"""

import argparse
import statistics
import tempfile
import time
from pathlib import Path

import fgs
from benchmarks.chromium import chromium, static_server

_DECODE = """async (name) => {
  const { compileCore, Core } = await import("/web/decoder/core.js");
  const { parseMovie } = await import("/web/decoder/movie.js");
  const { SegmentDecoder } = await import("/web/decoder/pictures.js");
  const file = new Uint8Array(await (await fetch(name, { cache: "no-store" })).arrayBuffer()), movie = parseMovie(file);
  const core = await Core.create(window.compiled ??= await compileCore(), movie.track.stream);
  let pictures = 0;
  const started = performance.now();
  for (const { offset, size } of movie.segments) {
    const decoder = new SegmentDecoder(core, movie.track, file.subarray(offset, offset + size));
    while (decoder.next()) pictures++;
  }
  return 1000 * pictures / (performance.now() - started);
}"""


def native_speed(data: bytes) -> float:
    started = time.perf_counter()
    return sum(1 for _ in fgs.open(data).frames(threads=1)) / (time.perf_counter() - started)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("clips", nargs="+", type=Path)
    parser.add_argument("--frames", type=int, default=128)
    parser.add_argument("--runs", type=int, default=5)
    arguments = parser.parse_args()
    print("| Clip | Native, frames a second | WebAssembly | Ratio |\n|---|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder, static_server(Path(folder)) as address, chromium() as browser:
        Path(folder, "blank.html").write_text("<!doctype html>")
        page, path = browser.new_page(), Path(folder, "video.mp4")
        page.goto(f"{address}/blank.html")
        for clip in arguments.clips:
            fgs.encode(clip, path, frames=arguments.frames, audio_rate="off").close()
            speeds = [
                (native_speed(path.read_bytes()), page.evaluate(_DECODE, path.name)) for _ in range(arguments.runs)
            ]
            native, web = map(statistics.median, zip(*speeds, strict=True))
            print(f"| {clip.stem} | {native:.0f} | {web:.0f} | {web / native:.2f} |", flush=True)


if __name__ == "__main__":
    main()
