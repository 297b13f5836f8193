"""What faces gain, and what the frame loses, against `--roi off`.

    python -m benchmarks.faces CLIPS [--tables clips scenes methods papers] [--subset SUBSET]
                                     [--shift N] [--base-roi MODE] [--preset P]

CLIPS holds videos and faces.json. Each clip is encoded for R to 4R, as in benchmarks.compression, and cut at 2R. Faces
are the boxes of faces.json, never our own map. "+3 for -1" is decibels of luma PSNR on the faces, and on the frame.
"""

import argparse
import math
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import fgs
from benchmarks import curves
from benchmarks import face_scenes as scenes
from benchmarks.clips import OUTPUT, QCIF, as_y4m
from benchmarks.corpus import FRAMES
from benchmarks.face_scenes import Clip, FaceBoxes
from benchmarks.measures import masked_psnr
from benchmarks.region_accuracy import DARK_SKIN_CLIPS, SUBSETS, load_clips, load_face_boxes
from fgs.report.metrics import psnr
from fgs.roi import METHODS
from fgs.roi.grid import Box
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
_CROWDED = 1 / 3
"""Faces that fill more of the picture have too little to take bits from."""
_LEAST_LABELS = 5
_SCENE_FRAMES = 49


class Gain(NamedTuple):
    """In decibels of luma PSNR."""

    faces: float
    frame: float
    base_faces: float
    base_frame: float
    least_face: float
    """Of any one person, at the cut."""


@dataclass(frozen=True)
class Trial:
    clip: Path
    boxes: FaceBoxes

    @staticmethod
    def of(original: Path, clip: Path, boxes: FaceBoxes, every: int = 1) -> "Trial":
        before, after = Source(original).format, Source(clip).format
        scale = after.width / before.width, after.height / before.height
        return Trial(clip, {n // every: [box.scaled(*scale) for box in boxes[n]] for n in boxes if n % every == 0})

    @staticmethod
    def written(clip: Clip) -> "Trial":
        path, form = OUTPUT / "scenes" / f"{clip.name}.y4m", clip.format
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("wb") as file:
            rate = f"{form.frame_rate.numerator}:{form.frame_rate.denominator}"
            file.write(f"YUV4MPEG2 W{form.width} H{form.height} F{rate} Ip A1:1 C420mpeg2\n".encode())
            for frame in clip.frames:
                file.write(b"".join([b"FRAME\n", *(plane.tobytes() for plane in frame.planes)]))
        return Trial(path, clip.boxes)

    @cached_property
    def masks(self) -> dict[int, NDArray[np.bool_]]:
        """The faces of each labelled frame."""
        form = Source(self.clip).format
        masks = {number: np.zeros((form.height, form.width), bool) for number in self.boxes}
        for number, mask in masks.items():
            for box in self.boxes[number]:
                mask[box.slices()] = True
        return masks

    @property
    def face_share(self) -> float:
        return float(np.mean(list(self.masks.values())))

    @cached_property
    def people(self) -> list[list[tuple[int, Box]]]:
        """Each one's frames and boxes. A box goes to whoever was last labelled in that place."""
        people: list[list[tuple[int, Box]]] = []
        for number, boxes in sorted(self.boxes.items()):
            for box in boxes:
                if same := [person for person in people if person[-1][1].overlap(box) > 0.3]:
                    same[0].append((number, box))
                else:
                    people.append([(number, box)])
        return [person for person in people if len(person) >= _LEAST_LABELS]

    def qualities(self, cut: int, **options: Any) -> NDArray[np.float64]:
        """Luma PSNR on the faces and on the frame, at the cut and in the base layer; then on each person at the cut."""
        with tempfile.TemporaryDirectory() as folder:
            video = fgs.encode(self.clip, Path(folder) / "faces.mp4", threads=1, **options)
        source, overall, by_person = list(Source(self.clip).frames()), [], []
        for rate in cut, "base":
            decoded = list(video.cut(rate).frames(1))
            overall.append(masked_psnr((source[number], decoded[number], mask) for number, mask in self.masks.items()))
            overall.append(float(np.mean([psnr(wanted.y, got.y) for wanted, got in zip(source, decoded, strict=True)])))
            for person in self.people if rate == cut else []:
                crops = ((source[number].y[box.slices()], decoded[number].y[box.slices()]) for number, box in person)
                by_person.append(float(np.mean([psnr(*pair) for pair in crops])))
        return np.array(overall + by_person)


def gain_of(change: NDArray[np.float64]) -> Gain:
    """From the difference between two results of `Trial.qualities`."""
    return Gain._make([*change[:4].tolist(), float(min(change[4:], default=change[0]))])


def decibels(change: float) -> str:
    return f"{change:+.2f}".replace("-", "−")


def trade(faces: float, frame: float) -> str:
    return f"{decibels(faces)} for {decibels(frame)}"


def gains(trial: Trial, methods: Sequence[str], options: dict[str, Any]) -> list[Gain]:
    """By method."""
    rate = curves.Clip(trial.clip).anchor_rate
    off, *others = (
        trial.qualities(2 * rate, min_rate=rate, max_rate=4 * rate, roi=method, **options)
        for method in ("off", *methods)
    )
    return [gain_of(qualities - off) for qualities in others]


def clip_trials(folder: Path, subset: str, most_pixels: float = math.inf) -> Iterator[Trial]:
    for name, boxes in load_face_boxes(folder, subset).items():
        form = Source(folder / name).format
        if any(boxes.values()) and form.width * form.height <= most_pixels:
            yield Trial(as_y4m(folder / name, FRAMES), boxes)


def scene_trials(folder: Path, subset: str) -> Iterator[Trial]:
    """One of each kind, from the subset's last clips."""
    with_faces = (clip for clip in load_clips(folder, subset) if clip.boxes[0])
    clips = [scenes.fitted(scenes.excerpt(clip, 0, _SCENE_FRAMES), 426, 288) for clip in with_faces]
    yield Trial.written(replace(scenes.grid(clips), name=f"3×3 grid of {subset} clips"))
    yield Trial.written(scenes.on_slide(clips[-1]))
    yield Trial.written(scenes.in_wide_shot(clips[-2]))
    yield Trial.written(replace(scenes.tilted(clips[-2], 30), name=f"{clips[-2].name} tilted 30°"))


def print_heading(subject: str) -> None:
    print(f"| {subject} | Face area | Gain at 2R | Least face | In the base layer |\n|---|--:|--:|--:|--:|")


def print_row(name: str, results: Sequence[tuple[float, Gain]]) -> None:
    """The mean of some clips. Each comes as its share of faces, and its gain."""
    shares, mean = [share for share, _ in results], Gain._make(np.mean([gain for _, gain in results], axis=0))
    least = min((gain.least_face for share, gain in results if share < _CROWDED), default=None)
    cells = f"{np.mean(shares):.1%}", trade(*mean[:2]), "–" if least is None else decibels(least), trade(*mean[2:4])
    print(f"| {name} | {' | '.join(cells)} |", flush=True)


def print_rows(trials: Iterable[Trial], options: dict[str, Any]) -> dict[str, tuple[float, Gain]]:
    results = {}
    for trial in trials:
        results[trial.clip.stem] = trial.face_share, gains(trial, ["auto"], options)[0]
        print_row(trial.clip.stem, [results[trial.clip.stem]])
    return results


def print_auto(folder: Path, subset: str, options: dict[str, Any]) -> None:
    print_heading("`auto` on")
    results = print_rows(clip_trials(folder, subset), options)
    print_row("**Mean**", list(results.values()))
    for tone, is_dark in (("Dark skin", True), ("Light skin", False)):
        if group := [result for name, result in results.items() if name.startswith(DARK_SKIN_CLIPS) == is_dark]:
            print_row(tone, group)


def print_scenes(folder: Path, subset: str, options: dict[str, Any]) -> None:
    print_heading("`auto` on")
    print_rows(scene_trials(folder, subset), options)


def print_methods(folder: Path, subset: str, options: dict[str, Any]) -> None:
    methods = [method for method in METHODS if method != "off"]
    by_clip = [(trial.face_share, gains(trial, methods, options)) for trial in clip_trials(folder, subset, 352 * 288)]
    print_heading("Method")
    for index, method in enumerate(methods):
        print_row(f"`{method}`", [(share, by_method[index]) for share, by_method in by_clip])


def print_papers(folder: Path, _: str, options: dict[str, Any]) -> None:
    labels = load_face_boxes(folder)
    print("| Paper and clip | Rate | Its gain | Its method here | `auto` here |\n|---|--:|--:|--:|--:|")
    for paper, stem, rate, every, reported in PAPERS:
        original = folder / f"{stem}.mp4"
        clip = as_y4m(original, -(-FRAMES // every), QCIF, f"{stem}-paper", every)
        trial = Trial.of(original, clip, labels[original.name], every)
        measure = partial(trial.qualities, rate, min_rate=rate, max_rate=rate, structure="low-delay", **options)
        off = measure(roi="off")
        cells = " | ".join(trade(*(measure(**own) - off)[:2]) for own in (PAPER_OPTIONS[paper], {}))
        print(f"| {paper}, {stem.rpartition('_')[0]} | {rate // 1000}k | {reported} | {cells} |")


TABLES = {"clips": print_auto, "scenes": print_scenes, "methods": print_methods, "papers": print_papers}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, metavar="CLIPS")
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=list(TABLES))
    parser.add_argument("--subset", choices=SUBSETS, default="reporting")
    parser.add_argument("--shift", type=int)
    parser.add_argument("--base-roi")
    parser.add_argument("--preset", default="medium")
    arguments = parser.parse_args()
    options = {"shift": arguments.shift, "base_roi": arguments.base_roi, "preset": arguments.preset}
    for table in arguments.tables:
        TABLES[table](arguments.folder, arguments.subset, options)
        print()


if __name__ == "__main__":
    main()
