"""What faces gain, and what the frame loses, against `--roi off`.

    python -m benchmarks.faces CLIPS [--methods auto face ...] [--shift N] [--base-roi MODE] [--preset P] [--papers]

CLIPS holds videos and faces.json. Each clip is encoded for R to 4R, as in benchmarks.compression, and cut at 2R. Faces
are the boxes of faces.json, never our own map. "+3 for -1" is decibels of luma PSNR on the faces, and on the frame.
"""

import argparse
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import fgs
from benchmarks.clips import QCIF, as_y4m
from benchmarks.compression import FRAMES, anchor_rate
from benchmarks.measures import masked_psnr, quality_of
from benchmarks.region_accuracy import FaceBoxes, average, load_face_boxes, method_figures
from fgs import roi
from fgs.source import Source

PAPERS = [
    ("Lin", "miss_am_qcif", 36_000, 1, "+1.03"),
    ("Lin", "suzie_qcif", 36_000, 1, "+0.40"),
    ("Lin", "foreman_cif", 64_000, 1, "+1.47"),
    ("Lin", "carphone_qcif", 64_000, 1, "+1.95"),
    ("Schumeyer", "silent_cif", 32_000, 3, "+2.8"),
]
"""The paper, clip, rate, one frame in how many, and the gain that it reports."""
PAPER_OPTIONS = {
    "Lin": {"roi": "gaussian", "base_roi": "weighting"},
    "Schumeyer": {"roi": "bayes", "base_roi": "quantiser"},
}


@dataclass(frozen=True)
class Trial:
    clip: Path
    masks: dict[int, NDArray[np.bool_]]
    """The faces of each labelled frame."""

    @staticmethod
    def of(original: Path, clip: Path, boxes: FaceBoxes, every: int = 1) -> "Trial":
        before, after = Source(original).format, Source(clip).format
        scale = np.array([after.width / before.width, after.height / before.height] * 2)
        masks = {
            number // every: np.zeros((after.height, after.width), bool) for number in boxes if number % every == 0
        }
        for number, mask in masks.items():
            for box in boxes[number * every]:
                left, top, right, bottom = np.rint(scale * tuple(box)).clip(0).astype(int)
                mask[top:bottom, left:right] = True
        return Trial(clip, masks)

    @property
    def face_share(self) -> float:
        return float(np.mean(list(self.masks.values())))

    def qualities(self, cut: int, **options: Any) -> NDArray[np.float64]:
        """Luma PSNR on the faces and on the whole frame: at the cut, then in the base layer alone."""
        with tempfile.TemporaryDirectory() as folder:
            video = fgs.encode(self.clip, Path(folder) / "faces.mp4", threads=1, **options)
        source, qualities = list(Source(self.clip).frames()), []
        for rate in cut, "base":
            decoded = list(video.cut(rate).frames(1))
            qualities.append(
                masked_psnr((source[number], decoded[number], mask) for number, mask in self.masks.items())
            )
            qualities.append(quality_of(source, decoded).luma)
        return np.array(qualities)


def trade(gain: NDArray[np.float64]) -> str:
    return f"{gain[0]:+.2f} for {gain[1]:+.2f}"


def gains(trial: Trial, methods: list[str], options: dict[str, Any]) -> NDArray[np.float64]:
    """By method."""
    rate = anchor_rate(trial.clip)
    off, *others = (
        trial.qualities(2 * rate, min_rate=rate, max_rate=4 * rate, roi=method, **options)
        for method in ("off", *methods)
    )
    return np.asarray(np.array(others) - off)


def print_papers(folder: Path, labels: dict[str, FaceBoxes]) -> None:
    print("\n| Paper | Clip at QCIF | Rate | Its gain | Its method here | `auto` here |\n|---|---|--:|--:|--:|--:|")
    for paper, stem, rate, every, reported in PAPERS:
        original = folder / f"{stem}.mp4"
        clip = as_y4m(original, -(-FRAMES // every), QCIF, f"{stem}-paper", every)
        trial = Trial.of(original, clip, labels[original.name], every)
        measure = partial(trial.qualities, rate, min_rate=rate, max_rate=rate, structure="low-delay")
        off = measure(roi="off")
        cells = trade(measure(**PAPER_OPTIONS[paper]) - off), trade(measure() - off)
        print(f"| {paper} | {stem.rpartition('_')[0]} | {rate // 1000}k | {reported} | {' | '.join(cells)} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, metavar="CLIPS")
    parser.add_argument("--methods", nargs="+", default=[method for method in roi.METHODS if method != "off"])
    parser.add_argument("--shift", type=int)
    parser.add_argument("--base-roi")
    parser.add_argument("--preset", default="medium")
    parser.add_argument("--papers", action="store_true", help="also repeat the papers' settings")
    arguments = parser.parse_args()
    labels = load_face_boxes(arguments.folder)
    trials = [
        Trial.of(arguments.folder / name, as_y4m(arguments.folder / name, FRAMES), boxes)
        for name, boxes in labels.items()
        if any(boxes.values())
    ]
    options = {"shift": arguments.shift, "base_roi": arguments.base_roi, "preset": arguments.preset}
    with ProcessPoolExecutor() as pool:
        by_clip = np.array(list(pool.map(partial(gains, methods=arguments.methods, options=options), trials)))

    print(f"| `{arguments.methods[0]}` on | Face area | At 2R | Base layer |\n|---|--:|--:|--:|")
    for trial, gain in zip(trials, by_clip[:, 0], strict=True):
        print(f"| {trial.clip.stem} | {trial.face_share:.0%} | {trade(gain)} | {trade(gain[2:])} |")
    print("\n| Method | Missed | False alarms | At 2R | Base layer | ms a frame |\n|---|--:|--:|--:|--:|--:|")
    accuracy = method_figures(arguments.folder, arguments.methods)
    for method, gain in zip(arguments.methods, by_clip.mean(axis=0), strict=True):
        found = average(accuracy[method].values())
        shares = f"{found.miss_rate:.1%} | {found.false_alarms:.1%}"
        print(f"| `{method}` | {shares} | {trade(gain)} | {trade(gain[2:])} | {found.milliseconds:.1f} |")
    if arguments.papers:
        print_papers(arguments.folder, labels)


if __name__ == "__main__":
    main()
