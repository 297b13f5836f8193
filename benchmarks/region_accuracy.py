"""How well each region method finds faces, and what it costs.

    python -m benchmarks.region_accuracy CLIPS [--methods auto face ...] [--no-robustness]

CLIPS holds videos and faces.json, which maps file name, then frame number, to boxes [x0, y0, x1, y1].
"""

import argparse
import json
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias

import cv2
import numpy as np

from fgs import roi
from fgs.frame import Frame, Plane
from fgs.roi.grid import Box, coverage
from fgs.source import Source
from fgs.video_format import VideoFormat

FaceBoxes: TypeAlias = dict[int, list[Box]]
"""The faces of each labelled frame."""

FACE_COVERAGE = 0.5
DARK_SKIN_CLIPS = ("brown_skin", "dark_skin")


@dataclass(frozen=True)
class Clip:
    name: str
    format: VideoFormat
    frames: list[Frame]
    boxes: FaceBoxes


@dataclass(frozen=True)
class Figures:
    """Shares are from 0 to 1."""

    miss_rate: float | None
    """Of the macroblocks that lie at least half in a face box, those not selected. None without faces."""
    false_alarms: float
    """Of the macroblocks that touch no face box, those selected. Hands and necks count as false."""
    false_faces: float
    """The same, counting only those marked `FACE`."""
    selected: float
    flicker: float
    """Of all macroblocks, those that change from one picture to the next."""
    milliseconds: float
    """CPU time per picture."""


def load_face_boxes(folder: Path) -> dict[str, FaceBoxes]:
    """The labels of each clip, by file name."""
    labels = json.loads((folder / "faces.json").read_text())
    return {
        name: {int(number): [Box(*box) for box in boxes] for number, boxes in frames.items()}
        for name, frames in labels.items()
    }


def load_clips(folder: Path) -> Iterator[Clip]:
    """One clip at a time, up to its last labelled frame."""
    for name, boxes in load_face_boxes(folder).items():
        source = Source(folder / name, frames=max(boxes) + 1)
        yield Clip(name, source.format, list(source.frames()), boxes)


def measure(clip: Clip, method: roi.Roi, batch: int = roi.BATCH) -> Figures:
    selector = roi.selector(method, clip.format)
    started = time.process_time()
    batches = (clip.frames[start : start + batch] for start in range(0, len(clip.frames), batch))
    maps = np.concatenate([selector.select(frames) for frames in batches])
    seconds = time.process_time() - started
    labelled = maps[list(clip.boxes)]
    covered = np.zeros(labelled.shape)
    for shares, boxes in zip(covered, clip.boxes.values(), strict=True):
        for box in boxes:
            shares += coverage(box, clip.format.grid)
    faces, others = labelled[covered >= FACE_COVERAGE], labelled[covered == 0]
    return Figures(
        miss_rate=float(np.mean(faces == 0)) if faces.size else None,
        false_alarms=np.count_nonzero(others) / max(others.size, 1),
        false_faces=np.count_nonzero(others == roi.FACE) / max(others.size, 1),
        selected=float(np.mean(maps > 0)),
        flicker=float(np.mean(maps[1:] != maps[:-1])),
        milliseconds=1000 * seconds / len(maps),
    )


def method_figures(folder: Path, methods: Sequence[str]) -> dict[str, dict[str, Figures]]:
    """The figures of each method on each clip. `average` reduces one method's to a row of the table."""
    figures: dict[str, dict[str, Figures]] = {method: {} for method in methods}
    for clip in load_clips(folder):
        for method in methods:
            figures[method][clip.name] = measure(clip, method)
    return figures


def average(figures: Iterable[Figures]) -> Figures:
    """Every clip weighs the same."""
    clips = list(figures)
    misses = [clip.miss_rate for clip in clips if clip.miss_rate is not None]
    others = [(c.false_alarms, c.false_faces, c.selected, c.flicker, c.milliseconds) for c in clips]
    return Figures(float(np.mean(misses)) if misses else None, *np.mean(others, axis=0).tolist())


def relit(clip: Clip, gain: float = 1, saturation: float = 1, cast: tuple[float, float] = (0, 0)) -> Clip:
    """The clip in other light. The cast is what white gains in Cb and Cr; darker pixels gain less."""

    def samples(values: np.ndarray) -> Plane:
        return np.asarray(values.round().clip(16, 240), np.uint8)

    def changed(frame: Frame) -> Frame:
        light = (frame.y.astype(np.float32) - 16) * gain
        cb, cr = (
            samples(128 + (plane.astype(np.float32) - 128) * gain * saturation + tint * light[::2, ::2] / 219)
            for plane, tint in zip((frame.cb, frame.cr), cast, strict=True)
        )
        return replace(frame, y=samples(16 + light), cb=cb, cr=cr)

    return replace(clip, frames=[changed(frame) for frame in clip.frames])


def side_by_side(left: Clip, right: Clip) -> Clip:
    width = left.format.width
    frames = [
        Frame(np.hstack([one.y, other.y]), np.hstack([one.cb, other.cb]), np.hstack([one.cr, other.cr]))
        for one, other in zip(left.frames, right.frames, strict=True)
    ]
    boxes = {n: faces + [box.moved(width, 0) for box in right.boxes[n]] for n, faces in left.boxes.items()}
    return Clip(left.name, replace(left.format, width=2 * width), frames, boxes)


def cut_between(first: Clip, second: Clip, at: int = 42) -> Clip:
    """Judged on the frames after the cut only."""
    boxes = {number: faces for number, faces in second.boxes.items() if number >= at}
    return Clip(second.name, second.format, first.frames[:at] + second.frames[at:], boxes)


LIGHTING: dict[str, Callable[[Clip], Clip]] = {
    "Blue cast": lambda clip: relit(clip, cast=(30, -22)),
    "Orange cast": lambda clip: relit(clip, cast=(-30, 22)),
    "Green cast": lambda clip: relit(clip, cast=(-18, -22)),
    "A quarter of the light": lambda clip: relit(clip, gain=0.25),
    "Grey": lambda clip: relit(clip, saturation=0),
}


def robustness_figures(folder: Path) -> dict[str, dict[str, Figures]]:
    """The figures of `auto` in each hard case. Two-clip cases pair a clip with the last one of its size."""
    figures: dict[str, dict[str, Figures]] = {}
    earlier: dict[tuple[int, int, int], Clip] = {}
    for clip in load_clips(folder):
        cases = {case: measure(change(clip), "auto") for case, change in LIGHTING.items()}
        cases["Live, with no look-ahead"] = measure(clip, "auto", batch=1)
        shape = clip.format.width, clip.format.height, len(clip.frames)
        if partner := earlier.get(shape):
            cases["Two clips side by side"] = measure(side_by_side(partner, clip), "auto")
            cases["After a scene cut"] = measure(cut_between(partner, clip), "auto")
        earlier[shape] = clip
        for case, result in cases.items():
            figures.setdefault(case, {})[clip.name] = result
    return figures


def print_table(heading: str, rows: dict[str, Iterable[Figures]]) -> None:
    print(f"\n| {heading} | Missed | Worst clip | False alarms | As face | Selected | Flicker | ms |")
    print("|---" + "|--:" * 7 + "|")
    for name, figures in rows.items():
        clips = list(figures)
        mean = average(clips)
        worst = max((clip.miss_rate for clip in clips if clip.miss_rate is not None), default=None)
        shares = mean.miss_rate, worst, mean.false_alarms, mean.false_faces, mean.selected, mean.flicker
        cells = ["–" if share is None else f"{share:.1%}" for share in shares]
        print(f"| {name} | {' | '.join(cells)} | {mean.milliseconds:.2f} |")


def main() -> None:
    methods = [method for method in roi.METHODS if method != "off"]
    parser = argparse.ArgumentParser(description="How well each region method finds faces, and what it costs.")
    parser.add_argument("clips", type=Path, help="a folder of videos with faces.json")
    parser.add_argument("--methods", nargs="+", choices=methods, default=methods)
    parser.add_argument("--no-robustness", action="store_true", help="skip the hard cases for auto")
    arguments = parser.parse_args()
    if not (arguments.clips / "faces.json").is_file():
        parser.error(f"{arguments.clips} has no faces.json")
    cv2.setNumThreads(1)
    figures = method_figures(arguments.clips, arguments.methods)
    print_table("Method", {f"`{method}`": clips.values() for method, clips in figures.items()})
    if "auto" not in figures:
        return
    rows: dict[str, Iterable[Figures]] = {name: [clip] for name, clip in figures["auto"].items()}
    for tone, is_dark in (("Dark skin", True), ("Light skin", False)):
        if clips := [
            clip
            for name, clip in figures["auto"].items()
            if clip.miss_rate is not None and name.startswith(DARK_SKIN_CLIPS) == is_dark
        ]:
            rows[tone] = clips
    print_table("`auto` on", rows)
    if not arguments.no_robustness:
        cases = robustness_figures(arguments.clips)
        print_table("`auto` with", {case: clips.values() for case, clips in cases.items()})


if __name__ == "__main__":
    main()
