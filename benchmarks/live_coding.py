"""The one-pass encoder against x264 veryfast with the same keyint: extra rate, and CPU time.

    python -m benchmarks.live_coding CLIPS [--clips NAME ...] [--preset fast] [--segment-seconds 1] [--cpu CLIP ...]

R is the rate of x264's file at CRF 30. We encode once for R to 4R, and each segment is cut as a viewer's link cuts it.
"""

import argparse
import json
import statistics
import tempfile
import time
from pathlib import Path
from typing import Any

import av
import numpy as np

from benchmarks.clips import OUTPUT, as_y4m
from benchmarks.compression import print_table
from benchmarks.corpus import corpus
from benchmarks.curves import ANCHOR_CRF, CUTS, Clip, Point, extra_rates
from benchmarks.peers import encode_peer
from benchmarks.speed import LADDER
from fgs.hosting.live import live_options
from fgs.source import Source
from tests.live.recorder import encode_live

SPAN = 4
_PEER_CRFS = range(42, 5, -4)
_CPU_FRAMES, _CPU_RUNS = 240, 3


def encode_veryfast(source: Path, output: Path, crf: int, keyint: int) -> None:
    overrides: dict[str, Any] = {"preset": "veryfast", "x264-params": f"keyint={keyint}:threads=1"}
    encode_peer("x264", source, output, crf, **overrides)


class LiveClip(Clip):
    def __init__(self, path: Path, given: dict[str, Any]) -> None:
        super().__init__(path)
        self._given = given
        self._keyint = round(Source(path).format.frame_rate * (live_options(given).segment_seconds or 1))

    def live_curve(self, audience: float | None = None) -> list[Point]:
        """`audience` is in multiples of R."""
        lowest = self.anchor_rate
        options = live_options(self._given | {"min_rate": lowest, "max_rate": SPAN * lowest})
        video = encode_live([self.path], options, audience_rate=round(audience * lowest) if audience else None)
        rates = np.geomspace(lowest, SPAN * lowest, CUTS).clip(video.base_rate)
        cuts = [video.cut("base"), *(video.cut(round(rate), "constant") for rate in rates)]
        return [self._point(b"".join(cut.iter_bytes()), cut.frames(1)) for cut in cuts]

    def extra_rates(self, audience: float | None = None) -> list[float]:
        peer = [self._peer_point("x264", crf)[1] for crf in _PEER_CRFS]
        base, *cuts = extra_rates(peer, self.live_curve(audience))
        return [base, *cuts, max(cuts)]

    def _peer_point(self, peer: str, crf: int) -> tuple[float, Point]:
        kept = OUTPUT / "veryfast" / av.__version__ / f"{self.path.stem}-{self._keyint}-{crf}.json"
        if not kept.exists():
            kept.parent.mkdir(parents=True, exist_ok=True)
            encode_veryfast(self.path, file := kept.with_suffix(".mp4"), crf, self._keyint)
            point = self._point(file.read_bytes(), Source(file).frames())
            kept.write_text(json.dumps([8 * file.stat().st_size / self._seconds, point]))
            file.unlink()
        rate, values = json.loads(kept.read_text())
        return rate, Point(*values)


def cpu_ratio(clip: Path, given: dict[str, Any]) -> tuple[float, float]:
    """Our milliseconds a frame, with faces, and those over the ladder's. Both read the same Y4M in this process."""
    source, ours, peers = as_y4m(clip, _CPU_FRAMES), [], []
    frame_rate = Source(source).format.frame_rate
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(_CPU_RUNS):
            began = time.process_time()
            for crf in LADDER:
                encode_veryfast(source, Path(folder, f"{crf}.mp4"), crf, round(frame_rate))
            peers.append(time.process_time() - began)
            rate = round(8 * Path(folder, f"{ANCHOR_CRF}.mp4").stat().st_size * frame_rate / _CPU_FRAMES)
            began = time.process_time()
            encode_live([source], live_options(given | {"min_rate": rate, "max_rate": SPAN * rate}), "auto")
            ours.append(time.process_time() - began)
    return 1000 * statistics.median(ours) / _CPU_FRAMES, statistics.median(ours) / statistics.median(peers)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path, metavar="CLIPS")
    parser.add_argument("--clips", nargs="+", metavar="NAME")
    parser.add_argument("--preset")
    parser.add_argument("--segment-seconds")
    parser.add_argument("--audience", type=float, help="what viewers report, in multiples of R")
    parser.add_argument("--cpu", nargs="+", type=Path, metavar="CLIP", help="time these files of CLIPS instead")
    arguments = parser.parse_args()
    given = {name: value for name in ("preset", "segment_seconds") if (value := getattr(arguments, name))}
    if arguments.cpu:
        print("| Clip | ms a frame | ÷ the x264 veryfast ladder |\n|---|--:|--:|")
        for name in arguments.cpu:
            print("| {} | {:.1f} | {:.2f} |".format(name.stem, *cpu_ratio(arguments.folder / name, given)))
        return
    clips = corpus(arguments.folder, arguments.clips)
    rows = {path.stem: LiveClip(path, given).extra_rates(arguments.audience) for path in clips}
    print_table("Extra rate", ["Base", "R", "1.4R", "2R", "2.8R", "4R", "Worst cut"], rows)


if __name__ == "__main__":
    main()
