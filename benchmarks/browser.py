"""The player in Chromium: its decoder against the native one, the pictures that it shows on time, and its start.

    python -m benchmarks.browser CLIP... [--speed 2] [--runs 5] [--only decoding|playing|starting]

Each clip is encoded with the defaults, unless it is an fgs file already. Figures are medians, with the worst run.

decoding   Both decode the whole file from memory, on one thread, in turns. Start-up is left out.
playing    It autoplays in a 1280×720 window, over loopback. A picture counts if it is drawn with all its layers, not
           more than a refresh of the display before its time begins or after it ends, and the browser does not
           then drop it.
starting   A new profile opens a page over HTTP/1.1, on a link of 5 Mb/s with a round trip of 50 ms. The time is to the
           first picture on the screen, which is the base layer's: from setting src, and from asking for the page.
"""

import argparse
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from playwright.sync_api import Browser, Page

import fgs
from benchmarks.chromium import chromium, static_server
from benchmarks.throttling_proxy import ThrottlingProxy

_LINK_RATE, _ROUND_TRIP = 5e6, 0.05
_PAGES = {
    "blank.html": "<!doctype html>",
    "player.html": """<!doctype html><link rel="icon" href="data:,"><body style="margin: 0">
<script type="module" src="web/fgs-player.js"></script><fgs-player autoplay style="height: 100vh"></fgs-player>
<script type="module">
  const player = document.querySelector("fgs-player"), asked = performance.now(), drawn = new Set();
  const speed = Number(new URLSearchParams(location.search).get("speed") ?? 1), refresh = speed / 60;
  Object.assign(player, { src: "video.mp4", playbackRate: speed });
  window.starting = new Promise((resolve) => player.requestVideoFrameCallback(() => {
    resolve([performance.now() - asked, performance.now()].map((time) => time / 1000));
  }));
  player.addEventListener("picture", () => {
    const { picture, currentTime, status } = player;
    const isOnTime = currentTime > picture?.time - refresh - 1e-3 && currentTime < picture?.until + refresh;
    if (status.isWhole && isOnTime) drawn.add(picture.time);
  });
  const dropped = () => player.shadowRoot.querySelector("#outlet")?.getVideoPlaybackQuality().droppedVideoFrames ?? 0;
  window.playing = new Promise((resolve) => player.onended = () => resolve(drawn.size - dropped()));
</script>""",
}
_DECODE = """async () => {
  const { compileCore, Core } = await import("/web/decoder/core.js");
  const { parseMovie } = await import("/web/decoder/movie.js");
  const { SegmentDecoder } = await import("/web/decoder/pictures.js");
  const file = new Uint8Array(await (await fetch("video.mp4", { cache: "no-store" })).arrayBuffer());
  const movie = parseMovie(file), core = await Core.create(window.compiled ??= await compileCore(), movie.track.stream);
  let pictures = 0;
  const started = performance.now();
  for (const { offset, size } of movie.segments) {
    const decoder = new SegmentDecoder(core, movie.track, file.subarray(offset, offset + size));
    while (decoder.next()) pictures++;
  }
  return 1000 * pictures / (performance.now() - started);
}"""


class Bench:
    def __init__(self, browser: Browser, address: str, data: bytes, runs: int, speed: float) -> None:
        self._browser, self._address, self._data, self._runs, self._speed = browser, address, data, range(runs), speed

    def decoding(self) -> str:
        with self._page(f"{self._address}/blank.html") as page:
            speeds = [(self._native_speed(), page.evaluate(_DECODE)) for _ in self._runs]
        native, web = map(statistics.median, zip(*speeds, strict=True))
        ratio = _summary([web / native for native, web in speeds], min, ".2f")
        return f"WebAssembly ÷ native {ratio}: {web:.0f} and {native:.0f} pictures a second"

    def playing(self) -> str:
        shares, pictures = [], fgs.open(self._data).info()["frames"]
        for _ in self._runs:
            with self._page(f"{self._address}/player.html?speed={self._speed}") as page:
                shares.append(page.evaluate("playing") / pictures)
        return f"on time at speed {self._speed:g}: {_summary(shares, min, '.1%')} of {pictures} pictures"

    def starting(self) -> str:
        times = []
        for _ in self._runs:
            link = ThrottlingProxy(self._address, [(0, _LINK_RATE)], _ROUND_TRIP)
            with link, self._page(f"{link.address}/player.html") as page:
                times.append(page.evaluate("starting"))
        from_src, from_page = (_summary(list(each), max, ".2f") for each in zip(*times, strict=True))
        return f"seconds to the first picture: {from_src} from src, {from_page} from the page"

    def _native_speed(self) -> float:
        started = time.perf_counter()
        return sum(1 for _ in fgs.open(self._data).frames(threads=1)) / (time.perf_counter() - started)

    @contextmanager
    def _page(self, url: str) -> Iterator[Page]:
        with closing(self._browser.new_context(viewport={"width": 1280, "height": 720})) as context:
            page = context.new_page()
            page.goto(f"{self._address}/blank.html")  # the browser's process for it starts before the clock does
            page.wait_for_timeout(500)
            page.goto(url)
            yield page


def _summary(values: list[float], worst: Callable[[list[float]], float], style: str) -> str:
    return f"{statistics.median(values):{style}} (worst {worst(values):{style}})"


def _encoded(clip: Path, path: Path) -> bytes:
    try:
        with fgs.open(clip) as video:
            video.save(path)
    except fgs.FormatError:
        fgs.encode(clip, path).close()
    return path.read_bytes()


def main() -> None:
    measures = "decoding", "playing", "starting"
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("clips", nargs="+", type=Path)
    parser.add_argument("--speed", type=float, default=1)
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--only", choices=measures, action="append")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, static_server(Path(folder)) as address, chromium() as browser:
        for name, markup in _PAGES.items():
            Path(folder, name).write_text(markup)
        for clip in arguments.clips:
            bench = Bench(browser, address, _encoded(clip, Path(folder, "video.mp4")), arguments.runs, arguments.speed)
            for measure in arguments.only or measures:
                print(f"{clip.stem}: {getattr(bench, measure)()}", flush=True)


if __name__ == "__main__":
    main()
