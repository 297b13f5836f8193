"""Our one file against x264 encoded anew for every rate.

    python -m benchmarks.compression CLIPS [--clips NAME ...] [--spans 4 10] [--preset medium] [--no-vmaf]

R is the rate of x264's file at CRF 30. We encode once for R to span × R, and cut at seven rates spaced evenly in log.
"""

import argparse
import json
import tempfile
from collections.abc import Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import astuple, dataclass
from functools import partial
from pathlib import Path

import av
import numpy as np
from matplotlib.figure import Figure

import fgs
from benchmarks.clips import OUTPUT, prepared_clips
from benchmarks.measures import bd_rate, payload_rate, quality_of
from benchmarks.vmaf import mean_vmaf
from benchmarks.x264 import encode_x264
from fgs.source import Source

FRAMES = 97
CUTS = 7
ANCHOR_CRF = 30
CRF_STEP = 3
MEASURES = "luma PSNR", "6:1:1 PSNR", "worst frame", "VMAF"
VMAF_EVERY = 7

Point = Sequence[float]
"""A rate, then each of MEASURES."""


@dataclass(frozen=True)
class Result:
    name: str
    peer: list[Point]
    ours: dict[int, list[Point]]
    """By span."""

    def extra_rates(self, span: int) -> list[float]:
        peer, ours = np.array(self.peer), np.array(self.ours[span])
        return [bd_rate(peer[:, [0, column]], ours[:, [0, column]]) for column in range(1, ours.shape[1])]


def point_of(source: list[fgs.Frame], decoded: Iterable[fgs.Frame], rate: float, with_vmaf: bool) -> Point:
    frames = list(decoded)
    vmaf = [mean_vmaf(source, frames, VMAF_EVERY)] if with_vmaf else []
    return [rate, *astuple(quality_of(source, frames)), *vmaf]


def peer_point(clip: Path, source: list[fgs.Frame], seconds: float, crf: int, with_vmaf: bool) -> tuple[float, Point]:
    """The rate of the whole file, and the point. Both are kept, since they do not depend on us."""
    kept = OUTPUT / "x264" / av.__version__ / f"{clip.stem}-{crf}{'-vmaf' * with_vmaf}.json"
    if not kept.exists():
        kept.parent.mkdir(parents=True, exist_ok=True)
        file = kept.with_suffix(".mp4")
        encode_x264(clip, file, crf)
        point = point_of(source, Source(file).frames(), payload_rate(file.read_bytes(), seconds), with_vmaf)
        kept.write_text(json.dumps([8 * file.stat().st_size / seconds, point]))
        file.unlink()
    file_rate, point = json.loads(kept.read_text())
    return file_rate, point


def anchor_rate(clip: Path) -> int:
    """R."""
    source = Source(clip)
    frames = list(source.frames())
    return round(peer_point(clip, frames, float(len(frames) / source.format.frame_rate), ANCHOR_CRF, False)[0])


def measure(clip: Path, arguments: argparse.Namespace) -> Result:
    source, lowest = list(Source(clip).frames()), anchor_rate(clip)
    ours: dict[int, list[Point]] = {}
    with tempfile.TemporaryDirectory() as folder:
        for span in arguments.spans:
            rates = {"min_rate": lowest, "max_rate": span * lowest}
            video = fgs.encode(clip, Path(folder) / "ours.mp4", **rates, preset=arguments.preset, roi="off", threads=1)
            cuts = [video.cut(round(rate)) for rate in np.geomspace(lowest, span * lowest, CUTS)]
            ours[span] = [
                point_of(
                    source,
                    cut.frames(1),
                    payload_rate(b"".join(cut.iter_bytes()), cut.duration),
                    arguments.vmaf,
                )
                for cut in cuts
            ]
    # The peer's curve has to cover every quality of ours.
    best = max(points[-1][1] for points in ours.values())
    peer: list[Point] = []
    for crf in range(ANCHOR_CRF + 2 * CRF_STEP, 0, -CRF_STEP):
        peer.append(peer_point(clip, source, video.duration, crf, arguments.vmaf)[1])
        if peer[-1][1] > best + 0.3:
            break
    return Result(clip.stem, peer, ours)


def print_table(results: list[Result], span: int) -> None:
    rows = {result.name: result.extra_rates(span) for result in results}
    larger = [row for name, row in rows.items() if not name.endswith("_qcif")]
    means = {"Mean of all": list(rows.values())} | ({"Mean of CIF and larger": larger} if larger else {})
    rows |= {name: np.mean(members, axis=0).tolist() for name, members in means.items()}
    columns = MEASURES[: len(rows["Mean of all"])]
    print(f"\n| Extra rate over x264, {span}× range | {' | '.join(columns)} |\n|---|{'--:|' * len(columns)}")
    for name, row in rows.items():
        print(f"| {name} | {' | '.join(f'{value:+.1f}%' for value in row)} |")


def plot(results: list[Result], path: Path) -> None:
    columns = min(len(results), 3)
    rows = -(-len(results) // columns)
    figure = Figure((4 * columns, 3 * rows), layout="constrained")
    for number, result in enumerate(results, 1):
        axes = figure.add_subplot(rows, columns, number, title=result.name, xlabel="kb/s", ylabel="luma PSNR, dB")
        curves = {"x264, one encode a point": result.peer}
        curves |= {f"fgs, one file for {span}×": points for span, points in result.ours.items()}
        for label, points in curves.items():
            axes.semilogx([point[0] / 1000 for point in points], [point[1] for point in points], ".-", label=label)
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter("")
        axes.grid(alpha=0.3, which="both")
    figure.axes[0].legend()
    figure.savefig(path, dpi=80)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, metavar="CLIPS")
    parser.add_argument("--clips", nargs="+", metavar="NAME")
    parser.add_argument("--spans", nargs="+", type=int, default=[4, 10])
    parser.add_argument("--preset", default="medium")
    parser.add_argument("--no-vmaf", dest="vmaf", action="store_false")
    arguments = parser.parse_args()
    clips = list(prepared_clips(arguments.folder, FRAMES, arguments.clips))
    with ProcessPoolExecutor() as pool:
        results = list(pool.map(partial(measure, arguments=arguments), clips))
    for span in arguments.spans:
        print_table(results, span)
    plot(results, OUTPUT / "compression.png")
    print(f"\nThe plot is {OUTPUT / 'compression.png'}")


if __name__ == "__main__":
    main()
