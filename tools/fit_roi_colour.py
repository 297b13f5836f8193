"""Fits the colour constants of the threshold, gaussian, blocks and bayes methods into fgs/roi/fitted.json.

    python -m tools.fit_roi_colour FOLDER

FOLDER has images/NAME.* and masks/NAME.png, in which skin is white. The stored constants come from the
32 portraits of the Pratheepan set (Tan, Chan, Yogarajah and Condell, IEEE TII 8(1), 2012).
Every limit minimises the miss rate plus the false alarm rate, and every picture weighs the same.
"""

import argparse
import itertools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fgs.frame import Frame
from fgs.roi import bayes, blocks, fitted, gaussian, threshold
from fgs.roi.bt601 import as_bt601
from fgs.roi.grid import CHROMA_MACROBLOCK, block_sums
from fgs.roi.selection import Mask
from fgs.source import Source
from fgs.video_format import MACROBLOCK, Colour
from tools.roi_constants import write_constants

SAMPLES_PER_PICTURE = 4000
ACTIVITY_PERCENTILE = 98


class Portrait(NamedTuple):
    frame: Frame
    skin: Mask

    def skin_blocks(self, side: int) -> Mask:
        return 2 * block_sums(self.skin, side) >= side**2


def load_portraits(folder: Path) -> list[Portrait]:
    portraits = []
    for image in sorted((folder / "images").iterdir()):
        paths = image, folder / "masks" / f"{image.stem}.png"
        frame, mask = (next(iter(Source(path).frames())) for path in paths)
        if frame.y.shape != mask.y.shape:
            raise SystemExit(f"{image.name} and its mask differ in size")
        portraits.append(Portrait(frame, mask.y >= 128))
    return portraits


def sampled(
    portraits: Sequence[Portrait], measure: Callable[[Portrait], tuple[NDArray[Any], Mask]]
) -> tuple[NDArray[Any], Mask]:
    """The same number of values, each with its truth, from every portrait."""
    random = np.random.default_rng(0)
    values, truths = [], []
    for value, truth in map(measure, portraits):
        chosen = random.integers(truth.size, size=SAMPLES_PER_PICTURE)
        values.append(value.reshape(truth.size, -1)[chosen])
        truths.append(truth.ravel()[chosen])
    return np.concatenate(values).squeeze(), np.concatenate(truths)


def error(selected: Mask, truth: Mask) -> float:
    return float(np.mean(~selected[truth]) + np.mean(selected[~truth]))


def fit_threshold(portraits: Sequence[Portrait]) -> dict[str, Any]:
    def skin_pixels(portrait: Portrait) -> tuple[NDArray[Any], Mask]:
        frame = portrait.frame
        _, cb, cr = as_bt601(frame.cb, frame.cb, frame.cr, frame.colour)
        return 4 * block_sums(threshold.within_limits(cb, cr), CHROMA_MACROBLOCK), portrait.skin_blocks(MACROBLOCK)

    counts, truth = sampled(portraits, skin_pixels)
    return {"min_skin_pixels": min(range(4, 257, 4), key=lambda least: error(counts >= least, truth))}


def fit_gaussian(colours: bayes.Colours, truth: Mask) -> dict[str, Any]:
    chroma = colours[truth, 1:]
    mean, covariance = chroma.mean(axis=0), np.cov(chroma.T)
    distances = gaussian.squared_distances(mean, covariance)[colours[:, 1], colours[:, 2]]
    limit = min(np.arange(0.5, 12, 0.1).tolist(), key=lambda most: error(distances < most, truth))
    return {"mean": mean.tolist(), "covariance": covariance.tolist(), "squared_distance": limit}


def fit_blocks(portraits: Sequence[Portrait]) -> dict[str, Any]:
    means, truth = sampled(portraits, lambda p: (np.stack(blocks.block_means(p.frame), -1), p.skin_blocks(8)))
    limits = np.percentile(means[truth], [2, 98], axis=0).T.astype(int)
    for _, plane, end in itertools.product(range(3), range(3), range(2)):
        inside = (means >= limits[:, 0]) & (means <= limits[:, 1])
        others = np.delete(inside, plane, axis=1).all(axis=1)
        errors = []
        for value in range(256):
            limits[plane, end] = value
            low, high = limits[plane]
            errors.append(error(others & (means[:, plane] >= low) & (means[:, plane] <= high), truth))
        limits[plane, end] = np.argmin(errors)
    activity, is_skin = sampled(portraits, lambda p: (blocks.activity(p.frame), p.skin_blocks(MACROBLOCK)))
    most_activity = float(np.percentile(activity[is_skin], ACTIVITY_PERCENTILE))
    return dict(zip(("y", "cb", "cr"), limits.tolist(), strict=True)) | {"most_activity": most_activity}


def main() -> None:
    parser = argparse.ArgumentParser(description="Fits the colour constants of the region methods.")
    parser.add_argument("folder", type=Path, help="holds images/ and masks/")
    folder = parser.parse_args().folder
    if not (folder / "images").is_dir():
        parser.error(f"{folder} has no images folder")
    portraits = load_portraits(folder)
    colours, truth = sampled(portraits, lambda p: (bayes.colours_of(p.frame), p.skin[::2, ::2]))
    write_constants("threshold", fit_threshold(portraits))
    write_constants("gaussian", fit_gaussian(colours, truth))
    write_constants("blocks", fit_blocks(portraits))
    write_constants("bayes", bayes.SkinClassifier.train_on_colours(colours, truth, Colour()).to_lists())
    print(f"fitted on {len(portraits)} pictures; wrote {fitted.PATH}")


if __name__ == "__main__":
    main()
