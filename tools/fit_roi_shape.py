"""Fits the gaussian method's projection shares and the silhouette method into fgs/roi/fitted.json.

    python -m tools.fit_roi_shape CLIPS

CLIPS holds videos and faces.json, which maps file name, then frame number, to boxes [x0, y0, x1, y1].
Only frames with one face are used. Run tools.fit_roi_colour first.
"""

import argparse
import itertools
import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fgs.roi import fitted
from fgs.roi.block_motion import BLOCK
from fgs.roi.gaussian import GaussianSkin, ProjectionShares, projected_face
from fgs.roi.grid import Box
from fgs.roi.selection import Mask
from fgs.roi.silhouette import MotionSilhouette, Outline, outline_of
from fgs.source import Source
from tools.roi_constants import write_constants

# The rectangle is placed coarsely, so it is made larger than the typical face.
RECTANGLE_MARGIN = 1.25


class Example(NamedTuple):
    skin: Mask
    face_in_chroma: Box
    outline: Outline | None
    face_in_blocks: Box
    picture_size: float
    """The square root of the number of blocks."""


def load_examples(folder: Path) -> Iterator[Example]:
    for name, labels in json.loads((folder / "faces.json").read_text()).items():
        source = Source(folder / name, frames=max(map(int, labels)) + 1)
        skin, motion = GaussianSkin(source.format.colour), MotionSilhouette(source.format)
        per_pixel = 1 / (BLOCK << motion.level)
        for number, frame in enumerate(source.frames()):
            silhouette = motion.update(frame)
            if len(boxes := labels.get(str(number), [])) == 1:
                face = Box(*boxes[0])
                yield Example(
                    skin.samples(frame),
                    face.scaled(0.5, 0.5),
                    outline_of(silhouette),
                    face.scaled(per_pixel, per_pixel),
                    silhouette.size**0.5,
                )


def fit_projection(examples: Sequence[Example]) -> dict[str, Any]:
    """The shares whose boxes have the greatest intersection over union with the faces."""

    def agreement(shares: ProjectionShares) -> float:
        total = 0.0
        for example in examples[::3]:
            if box := projected_face(example.skin, shares):
                common = box.within(example.face_in_chroma).area
                total += common / (box.area + example.face_in_chroma.area - common)
        return total

    steps = 0.1, 0.2, 0.3, 0.4, 0.5, 0.6
    choices = itertools.starmap(ProjectionShares, itertools.product((1 / 3, 5 / 12, 1 / 2), steps, steps))
    return max(choices, key=agreement)._asdict()


def fit_silhouette(examples: Sequence[Example]) -> dict[str, Any]:
    heads = [
        (example.outline, example.face_in_blocks, example.picture_size)
        for example in examples
        if example.outline and starts_at_head(example.outline, example.face_in_blocks)
    ]
    widths = np.array([outline.widths for outline, _, _ in heads])
    others = [
        example.outline.widths
        for example in examples
        if example.outline and not starts_at_head(example.outline, example.face_in_blocks)
    ] + list(widths[:, ::-1])
    weights = train_associator(np.random.default_rng(0).permutation(widths))
    sizes = np.array([outline.size / unit for outline, _, unit in heads])
    shapes = np.array(
        [np.array([face.width, face.height, face.centre[1] - outline.top]) / unit for outline, face, unit in heads]
    )
    size_limits = np.quantile(sizes, [1 / 3, 2 / 3])
    small_to_large = np.array_split(shapes[np.argsort(shapes[:, 0] * shapes[:, 1])], 3)
    margins = RECTANGLE_MARGIN, RECTANGLE_MARGIN, 1
    return {
        "weights": weights.tolist(),
        "threshold": best_threshold(widths @ weights, np.array(others) @ weights),
        "size_limits": size_limits.tolist(),
        "rectangles": [(np.median(third, axis=0) * margins).tolist() for third in small_to_large],
    }


def train_associator(widths: NDArray[np.float64], epochs: int = 200, rate: float = 0.01) -> NDArray[np.float64]:
    """Trew's section 3.1.4: the delta rule, aiming at 1 for each true vector and −1 for it upside down."""
    weights = np.zeros(widths.shape[1])
    for epoch in range(epochs):
        for vector in widths:
            for example, target in ((vector, 1), (vector[::-1], -1)):
                weights += rate / (1 + epoch) * (target - (example * weights).sum()) * example
    return weights


def best_threshold(heads: NDArray[np.float64], others: NDArray[np.float64]) -> float:
    """Above zero, which is the score of any shape that looks the same upside down."""
    choices = [step / 20 for step in range(1, 20)]
    return min(choices, key=lambda least: float(np.mean(heads <= least) + np.mean(others > least)))


def starts_at_head(outline: Outline, face: Box) -> bool:
    """Whether a silhouette is of the person, from the head to below the chin, and not of the whole scene."""
    near_top = face.top - 0.7 * face.height <= outline.top <= face.top + 0.3 * face.height
    narrower_at_top = outline.widths[:3].mean() < 0.8
    return bool(near_top and narrower_at_top and abs(outline.axis - face.centre[0]) < face.width / 2)


def main() -> None:
    parser = argparse.ArgumentParser(description="Fits the shape constants of the region methods.")
    parser.add_argument("clips", type=Path, help="a folder of videos with faces.json")
    folder = parser.parse_args().clips
    if not (folder / "faces.json").is_file():
        parser.error(f"{folder} has no faces.json")
    examples = list(load_examples(folder))
    write_constants("projection", fit_projection(examples))
    write_constants("silhouette", fit_silhouette(examples))
    print(f"fitted on {len(examples)} frames; wrote {fitted.PATH}")


if __name__ == "__main__":
    main()
