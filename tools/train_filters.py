"""Trains ALF, the filter that follows the enhancement,, for a format version that is not released yet.

    python -m tools.train_filters CLIPS [--clips NAME ...]

It learns from decoded cuts, drift and all. The filter is in the loop, so a second run gains a little more.
"""

from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
from numpy.typing import NDArray

import fgs
from fgs.backends.host import CpuBackend
from fgs.backends.numpy_backend import rough_planes
from fgs.backends.numpy_filters import Alf
from fgs.format.enhancement.layer import Layer
from fgs.format.model import ALF_ACTIVITIES, ALF_CLASSES, ALF_LEANS, ALF_PAIRS, ALF_STATES
from fgs.format.picture import Picture
from fgs.source import Source
from tools.tables import encoded, for_each_clip, write_table

Floats = NDArray[np.float64]

WEIGHTS = 2 * len(ALF_PAIRS)
PICTURES_PER_CUT = 10
MOST_CELLS = 4000
"""Of one picture, so that a large clip does not take all the time."""
PRIOR = 3e-5
# What transposing and mirroring a picture do to the pairs.
TRANSPOSED, MIRRORED = [1, 0, 2, 3, 5, 4], [0, 1, 3, 2, 4, 5]


class Observer(CpuBackend):
    """Keeps what each picture was reconstructed from."""

    def __init__(self) -> None:
        self.made: dict[int, tuple[Picture, Layer, Picture, int]] = {}

    def reconstruct(self, layer: Layer, base: Picture, passes: int, in_place: bool = False) -> Picture:
        before, picture = base.copy(), super().reconstruct(layer, base, passes, in_place)
        self.made[id(picture.samples)] = picture, layer, before, passes
        return picture


def by_cell(samples: NDArray[Any]) -> NDArray[Any]:
    rows, columns, depth = samples.shape
    return samples.reshape(rows // 4, 4, columns // 4, 4, depth).swapaxes(1, 2).reshape(-1, 16, depth)


def picture_moments(source: fgs.Frame, layer: Layer, base: Picture, passes: int, random: np.random.Generator) -> Floats:
    """By filter: the normal equations of a least-squares fit, relative to the picture's whole error."""
    # As if a pass coarser, which weakens the filters. What they take from a reference is lost to every later picture.
    layer.received = max(layer.received - 1, 0)
    rough, _ = rough_planes(layer, base, passes)
    rough = rough._replace(samples=rough.samples.astype(np.int16))
    numbers, is_filtered, inputs, _ = Alf.of(layer, rough)
    error = Picture.from_frame(source).planes[0] - rough.samples
    cells = np.flatnonzero(is_filtered)
    chosen = random.permutation(cells)[:MOST_CELLS]
    samples = by_cell(np.dstack([inputs, error]))[chosen].astype(np.float64)
    moments = np.zeros((ALF_STATES * ALF_CLASSES, WEIGHTS + 1, WEIGHTS + 1))
    np.add.at(moments, numbers.ravel()[chosen], samples.swapaxes(1, 2) @ samples)
    return moments * len(cells) / max(len(chosen), 1) / (1 + float(np.square(error, dtype=np.float64).sum()))


def clip_moments(clip: Path) -> Floats:
    random, moments = np.random.default_rng(0), []
    with encoded(clip) as video:
        for rate in np.geomspace(1.3 * video.base_rate, video.rate, 4):
            observer = Observer()
            with patch("fgs.decoder.decoding.CpuBackend", return_value=observer):
                pairs = zip(video.cut(round(rate)).frames(1), Source(clip).frames(), strict=False)
                shown = [
                    (source, *made[1:]) for frame, source in pairs if (made := observer.made.get(id(frame.y.base)))
                ]
            # The encoder gives a finer step to what more pictures inherit, so the step tells a picture's weight.
            worth = np.exp2([-(layer.step + 6 * layer.planes - 2 * layer.received) / 4 for _, layer, _, _ in shown])
            for number in random.choice(len(shown), min(PICTURES_PER_CUT, len(shown)), False, worth / worth.sum()):
                source, layer, base, passes = shown[number]
                moments.append(picture_moments(source, layer, base, passes, random))
    return np.asarray(np.mean(moments, axis=0))


def with_symmetry(moments: Floats) -> Floats:
    """Adds what the pictures would have given if they were turned and mirrored."""
    moments = moments.reshape(ALF_STATES, ALF_ACTIVITIES, ALF_LEANS, ALF_LEANS, WEIGHTS + 1, WEIGHTS + 1)
    for lean, pairs in (2, TRANSPOSED), (3, MIRRORED):
        order = [2 * pair + clipped for pair in pairs for clipped in (0, 1)] + [WEIGHTS]
        moments = (moments + np.flip(moments, lean)[..., order, :][..., order]) / 2
    return moments


def main() -> None:
    moments = with_symmetry(np.mean(for_each_clip(clip_moments, __doc__), axis=0))
    normal, target = moments[..., :WEIGHTS, :WEIGHTS], moments[..., :WEIGHTS, WEIGHTS:]
    ridge = PRIOR + 1e-3 * normal.diagonal(axis1=-2, axis2=-1)
    weights = np.linalg.solve(normal + ridge[..., None] * np.eye(WEIGHTS), target)
    write_table("filters", np.rint(256 * weights).astype(int).reshape(ALF_STATES, ALF_CLASSES, WEIGHTS).tolist())
    print(f"The filters remove {float((weights * target).sum()):.1%} of the squared error")


if __name__ == "__main__":
    main()
