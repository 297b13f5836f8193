"""Our one file against x264 encoded anew for every rate.

    python -m benchmarks.compression CLIPS [--clips NAME ...] [--spans 4 10] [--preset medium] [--no-vmaf] [--peers]

R is the rate of x264's file at CRF 30. We encode once for R to span × R, and cut to the base layer and at five rates.
A cut's extra rate is its bytes over those that x264 needs for the same quality.
"""

import argparse
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import av
import numpy as np
from matplotlib.figure import Figure

from benchmarks.clips import OUTPUT
from benchmarks.corpus import FITTED, LECTURES, corpus
from benchmarks.curves import CUTS, Clip, Point, extra_rates
from benchmarks.measures import bd_rate
from benchmarks.peers import PEERS

GROUPS: dict[str, Callable[[str], bool]] = {
    "held out": lambda name: name not in (*FITTED, *LECTURES),
    "fitted": lambda name: name in FITTED and name not in (*LECTURES, "bikes"),
    "lectures": lambda name: name in LECTURES,
}


@dataclass(frozen=True)
class Result:
    peers: dict[str, list[Point]]
    ours: dict[int, list[Point]]
    """By span."""

    def row(self, span: int, measures: Sequence[str]) -> list[float]:
        x264, ours = self.peers["x264"], self.ours[span]
        base, *cuts = extra_rates(x264, ours)
        return [base, *cuts, max(cuts), float(np.mean(cuts)), *(self.bd_rate(ours[1:], each) for each in measures)]

    def bd_rate(self, curve: Sequence[Point], measure: str = "luma") -> float:
        peer, other = (
            [(point.rate, getattr(point, measure)) for point in each] for each in (self.peers["x264"], curve)
        )
        return bd_rate(peer, other)


def measure(path: Path, arguments: argparse.Namespace) -> Result:
    clip = Clip(path, arguments.vmaf)
    ours = {span: clip.our_curve(span, preset=arguments.preset) for span in arguments.spans}
    peers = {"x264": clip.peer_curve(reaching=max(curve[-1].luma for curve in ours.values()))}
    for peer, (codec, _) in PEERS.items():
        if arguments.peers and peer not in peers and codec in av.codecs_available:
            peers[peer] = Clip(path).peer_curve(peer)
    return Result(peers, ours)


def print_table(
    title: str, columns: Sequence[str], rows: Mapping[str, Sequence[float]], cell: str = "{:+.0f}%"
) -> None:
    means = {
        f"**Mean, {group}**": np.mean(members, axis=0).tolist()
        for group, belongs in GROUPS.items()
        if (members := [row for name, row in rows.items() if belongs(name)])
    }
    print(f"\n| {title} | {' | '.join(columns)} |\n|---|{'--:|' * len(columns)}")
    for name, row in {**rows, **means}.items():
        print(f"| {name} | {' | '.join(map(cell.format, row)).replace('-', '−')} |")


def print_tables(results: Mapping[str, Result], arguments: argparse.Namespace) -> None:
    measures = ["luma", "chroma", "vmaf"] if arguments.vmaf else ["luma", "chroma"]
    for span in arguments.spans:
        cuts = [f"{times:.2g}R" for times in np.geomspace(1, span, CUTS)]
        columns = ["Base", *cuts, "Worst", "Mean", *(f"BD {each}" for each in measures)]
        print_table(f"Extra rate, {span}×", columns, {name: each.row(span, measures) for name, each in results.items()})
    pulses = {}
    for name, each in results.items():
        base, lowest, *_, top = each.ours[arguments.spans[0]]
        at_anchor = min(each.peers["x264"], key=lambda point: abs(np.log(point.rate / lowest.rate)))
        pulses[name] = [base.pulse, lowest.pulse, top.pulse, at_anchor.pulse]
    print_table("Change of PSNR between frames, dB", ["Base", "R", "Top", "x264 at R"], pulses, "{:.2f}")
    if others := list(next(iter(results.values())).peers)[1:]:
        rows = {name: [each.bd_rate(each.peers[peer]) for peer in others] for name, each in results.items()}
        print_table("BD-rate against x264", others, rows)


def plot(results: Mapping[str, Result], path: Path) -> None:
    columns = min(len(results), 3)
    rows = -(-len(results) // columns)
    figure = Figure((4 * columns, 3 * rows), layout="constrained")
    for number, (name, result) in enumerate(results.items(), 1):
        axes = figure.add_subplot(rows, columns, number, title=name, xlabel="kb/s", ylabel="luma PSNR, dB")
        curves = {f"{peer}, one encode a point": points for peer, points in result.peers.items()}
        curves |= {f"fgs, one file for {span}×": points[1:] for span, points in result.ours.items()}
        for label, points in curves.items():
            axes.semilogx([point.rate / 1000 for point in points], [point.luma for point in points], ".-", label=label)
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
    parser.add_argument("--peers", action="store_true", help="x265 and SVT-AV1 too")
    arguments = parser.parse_args()
    clips = corpus(arguments.folder, arguments.clips)
    with ProcessPoolExecutor() as pool:
        measured = pool.map(partial(measure, arguments=arguments), clips)
        results = {clip.stem: result for clip, result in zip(clips, measured, strict=True)}
    print_tables(results, arguments)
    plot(results, OUTPUT / "compression.png")
    print(f"\nThe plot is {OUTPUT / 'compression.png'}")


if __name__ == "__main__":
    main()
