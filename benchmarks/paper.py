"""Rao and Lin's experiment: Carphone and Foreman at QCIF, 50 frames, IPPP, base QP 35.

    python -m benchmarks.paper CLIPS [--peers PEERS.json]

PEERS.json maps a clip's name, then a name that starts with "JM", to points of kb/s and luma PSNR.
"""

import argparse
import json
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import fgs
from benchmarks.clips import OUTPUT, prepared_clips
from benchmarks.measures import bd_rate, masked_psnr, quality_of
from fgs import roi
from fgs.format.container.boxes import children
from fgs.source import Source

FRAMES = 50
JM_QPS = 25, 30, 35, 40
JM_FRAME_RATE = 30
EXPECTED = 220_000
RATES = 100_000, 140_000, 180_000, EXPECTED, 300_000, 400_000
SKIN_RATES = slice(3, None)


def encoded(clip: Path, **options: Any) -> fgs.Video:
    defaults: dict[str, Any] = {"structure": "low-delay", "base_qp": 35, "roi": "off"}
    with tempfile.TemporaryDirectory() as folder:
        return fgs.encode(clip, Path(folder) / "paper.mp4", **defaults | options)


def against_jm(clip: Path, source: list[fgs.Frame], jm: list[tuple[float, float]]) -> float:
    """Length prefixes count as JM's start codes do."""
    points = []
    for qp in JM_QPS:
        base = encoded(clip, base_qp=qp, loop="open").cut("base")
        size = sum(len(body) for kind, body in children(b"".join(base.iter_bytes())) if kind == b"mdat")
        points.append((8 * size * JM_FRAME_RATE / FRAMES / 1000, quality_of(source, base.frames()).luma))
    return bd_rate(jm, points)


def experiment(clip: Path, source: list[fgs.Frame], axes: Axes) -> tuple[float, float]:
    """The single loop's gain at the expected rate, and the skin's mean lead over the whole frame."""
    skin = [selected.repeat(16, 0).repeat(16, 1) > 0 for _, selected in roi.select_video(Source(clip), "threshold")]
    shifted = encoded(clip, expect_rate=EXPECTED, roi="threshold", shift=3)
    videos = {
        "open loop": encoded(clip, loop="open"),
        "single loop": encoded(clip, expect_rate=EXPECTED),
        "single loop and skin: frame": shifted,
    }
    curves = {
        name: [quality_of(source, video.cut(rate).frames()).luma for rate in RATES] for name, video in videos.items()
    }
    curves["single loop and skin: skin"] = [
        masked_psnr(zip(source, shifted.cut(rate).frames(), skin, strict=True)) for rate in RATES
    ]
    for name, curve in curves.items():
        axes.plot(np.array(RATES) / 1000, curve, ".-", label=name)
    open_loop, single_loop, frame, selected = map(np.array, curves.values())
    return (single_loop - open_loop)[RATES.index(EXPECTED)], (selected - frame)[SKIN_RATES].mean()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, metavar="CLIPS")
    parser.add_argument("--peers", type=Path)
    arguments = parser.parse_args()
    peers = json.loads(arguments.peers.read_text()) if arguments.peers else {}
    figure = Figure((9, 3.5), layout="constrained")
    print("| Clip | Base layer against JM | Single over open loop at 220k | Skin over frame |\n|---|--:|--:|--:|")
    for number, clip in enumerate(prepared_clips(arguments.folder, FRAMES, ["carphone_qcif", "foreman_qcif"]), 1):
        source = list(Source(clip).frames())
        jm = next((points for name, points in peers.get(clip.stem, {}).items() if name.startswith("JM")), None)
        axes = figure.add_subplot(1, 2, number, title=clip.stem, xlabel="kb/s", ylabel="luma PSNR, dB")
        loop_gain, skin_lead = experiment(clip, source, axes)
        axes.grid(alpha=0.3)
        extra = f"{against_jm(clip, source, jm):+.1f}%" if jm else "no figures given"
        print(f"| {clip.stem} | {extra} | {loop_gain:+.2f} dB | {skin_lead:+.2f} dB |")
    figure.axes[0].legend()
    figure.savefig(OUTPUT / "paper.png", dpi=80)
    print(f"\nThe plot is {OUTPUT / 'paper.png'}")


if __name__ == "__main__":
    main()
