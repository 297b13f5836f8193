"""Trains the filter that follows the enhancement on any clips, for a format version that is not released yet.

python -m tools.train_smoothing CLIP...
"""

import argparse
import tempfile
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

import fgs
from fgs.backends.choice import CpuBackend
from fgs.backends.numpy_backend import pulls, rough_planes
from fgs.format.enhancement.layer import Layer, QuantiseOptions
from fgs.format.enhancement.parameters import PASSES_PER_PLANE
from fgs.format.model import SMOOTHING_TAPS, STORED_TAPS, all_taps
from fgs.format.picture import Picture
from tools.tables import draft_version, write_table

CLASSES = 2
TAPS = len(SMOOTHING_TAPS)


class Observer(CpuBackend):
    """Gathers the normal equations of a least-squares fit, for each class and each place in a block."""

    def __init__(self) -> None:
        self.moments = np.zeros((CLASSES, 8, 8, TAPS + 1, TAPS + 1))
        self._random = np.random.default_rng(0)

    def quantise(self, layer: Layer, source: Picture, base: Picture, options: QuantiseOptions) -> None:
        super().quantise(layer, source, base, options)
        if self._random.random() > np.mean(layer.peaks > 0):
            return
        passes = PASSES_PER_PLANE * layer.planes - int(self._random.integers(2, 9))
        (rough, *_), classes, limits = rough_planes(layer, base, max(passes, 0))
        error = source.planes[0] - rough
        samples = np.concatenate([pulls(rough, limits), error[None]]).astype(np.float32)
        by_block = samples.reshape(TAPS + 1, len(classes), 8, -1, 8).transpose(1, 3, 2, 4, 0)
        for smoothing_class, moments in enumerate(self.moments):
            chosen = by_block[(classes == smoothing_class) & (limits > 1)].transpose(1, 2, 0, 3)
            # Each picture counts by its relative gain, as it does in PSNR.
            moments += chosen.swapaxes(-1, -2) @ chosen / (1 + np.sum(error**2))


def solve(moments: Any) -> Any:
    """One class. Mirror images share their weights."""
    unknowns = len(STORED_TAPS) * 64
    selector = np.eye(unknowns)[all_taps(np.arange(unknowns).reshape(-1, 8, 8))].transpose(1, 2, 0, 3)
    normal = (selector.swapaxes(-1, -2) @ moments[..., :TAPS, :TAPS] @ selector).sum((0, 1))
    target = (selector.swapaxes(-1, -2) @ moments[..., :TAPS, TAPS:]).sum((0, 1))
    weights = np.linalg.solve(normal + 0.02 * np.trace(normal) / unknowns * np.eye(unknowns), target)
    return np.rint(256 * weights).clip(-80, 80).astype(int).reshape(-1, 8, 8).tolist()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("clips", nargs="+", type=Path)
    parser.add_argument("--frames", type=int, default=49, help="of each clip")
    arguments = parser.parse_args()
    draft_version()
    observer = Observer()
    with (
        patch("fgs.encoder.pipeline.load_backend", lambda _: observer),
        tempfile.TemporaryDirectory() as folder,
    ):
        for clip in arguments.clips:
            fgs.encode(clip, Path(folder) / "observed.mp4", frames=arguments.frames, roi="off", threads=1).close()
    write_table("smoothing", [solve(moments) for moments in observer.moments])


if __name__ == "__main__":
    main()
