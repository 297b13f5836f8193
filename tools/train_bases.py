"""Trains the transforms of the enhancement layer, for a format version that is not released yet.

    python -m tools.train_bases CLIPS [--clips NAME ...]

Each block goes to the transform that codes it most cheaply; each transform then turns toward what its blocks keep.
The first stays the DCT. The plane model must be trained again after them.
"""

from pathlib import Path
from unittest.mock import patch

import numpy as np
from numpy.typing import NDArray
from scipy import fft, linalg

from fgs.backends.choice import CpuBackend
from fgs.backends.numpy_backend import step_sizes, to_blocks
from fgs.format.enhancement.layer import WIDE, Layer, QuantiseOptions
from fgs.format.model import BASIS_SCALE
from fgs.format.picture import Picture
from tools.tables import encoded, for_each_clip, write_table

Floats = NDArray[np.float32]

BLOCKS_PER_CLIP = 12_000
ROUNDS = 40
DCT_PREFERENCE = 0.7


class Observer(CpuBackend):
    """Keeps the residual blocks that get coded, in units of a step in the middle of the range."""

    def __init__(self) -> None:
        self.blocks: list[Floats] = []

    def quantise(self, layer: Layer, source: Picture, base: Picture, options: QuantiseOptions) -> None:
        super().quantise(layer, source, base, options)
        steps = step_sizes(layer)[..., None, None] / 64 * 4
        is_wanted = (layer.peaks > 0) & (layer.bases < WIDE)
        blocks = ((to_blocks(source) - to_blocks(base)) / steps)[is_wanted].astype(np.float32)
        self.blocks.append(blocks[abs(fft.dctn(blocks, axes=(1, 2), norm="ortho")).max((1, 2), initial=0) > 0.8])


def first_guess() -> Floats:
    """Pairs of the DCT, two 4-point DCTs, and the sine transforms that suit a residual growing toward one side."""
    dct = fft.dct(np.eye(8), axis=0, norm="ortho")
    halves = linalg.block_diag(*[fft.dct(np.eye(4), axis=0, norm="ortho")] * 2)[[0, 4, 1, 5, 2, 6, 3, 7]]
    rising = np.sqrt(4 / 17) * np.sin(np.pi * np.outer(2 * np.arange(8) + 1, np.arange(8) + 1) / 17)
    falling = rising[:, ::-1]
    sines = [(down, across) for down in (rising, falling) for across in (rising, falling)]
    return np.array([(dct, dct), (halves, halves), *sines, (dct, halves), (halves, dct)], np.float32)


def costs_of(blocks: Floats, bases: Floats) -> Floats:
    costs = np.array([np.log2(1 + 4 * (down @ blocks @ across.T) ** 2).sum((1, 2)) for down, across in bases])
    costs[0] -= DCT_PREFERENCE
    return costs


def turned(blocks: Floats, down: Floats, across: Floats) -> tuple[Floats, Floats]:
    """The orthonormal matrix that best gives the blocks' shrunken coefficients, for each direction in turn."""
    for _ in range(2):
        coefficients = down @ blocks @ across.T
        kept = coefficients**3 / (coefficients**2 + 0.5)
        down = linalg.polar(np.tensordot(kept @ across, blocks, ((0, 2), (0, 2))))[0]
        blocks, down, across = blocks.swapaxes(1, 2), across, down
    return down, across


def by_falling_energy(blocks: Floats, down: Floats, across: Floats) -> tuple[Floats, Floats]:
    """Zigzag order then meets the large coefficients first."""
    energy = np.log1p((down @ blocks @ across.T) ** 2).sum(0)
    return down[np.argsort(-energy.sum(1))], across[np.argsort(-energy.sum(0))]


def blocks_of(clip: Path) -> Floats:
    observer = Observer()
    with patch("fgs.backends.choice.load_backend", return_value=observer), encoded(clip):
        return np.random.default_rng(0).permutation(np.concatenate(observer.blocks))[:BLOCKS_PER_CLIP]


def main() -> None:
    blocks, bases = np.concatenate(for_each_clip(blocks_of, __doc__)), first_guess()
    before = costs_of(blocks, bases).min(0).mean()
    for _ in range(ROUNDS):
        chosen = costs_of(blocks, bases).argmin(0)
        for index in range(1, len(bases)):
            own = blocks[chosen == index]
            for _ in range(3):
                bases[index] = turned(own, *bases[index])
            bases[index] = by_falling_energy(own, *bases[index])
    # The index is coded in unary, so the commonest come first.
    bases[1:] = bases[1:][np.argsort(-np.bincount(chosen, minlength=len(bases))[1:])]
    write_table("bases", np.rint(bases * BASIS_SCALE).astype(int).tolist())
    print(f"{len(blocks)} blocks; cost {before:.2f} at first, {costs_of(blocks, bases).min(0).mean():.2f} trained")


if __name__ == "__main__":
    main()
