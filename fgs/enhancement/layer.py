"""The enhancement layer of one picture. core/planes/layer.h is the same thing in C."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

BLOCKS_PER_MACROBLOCK = 6
PASSES_PER_PLANE = 3
MAX_SHIFT = 4
MAX_STEP = 71
MAX_PLANES = 16
ALL_PASSES = MAX_PLANES * PASSES_PER_PLANE
_SLICE_MACROBLOCKS = 1024


@dataclass(frozen=True)
class LayerParameters:
    """What a decoder must know of a picture before its first enhancement byte."""

    step: int = 0
    """The quantiser step of plane 0, on the scale of H.264's QP."""
    planes: int = 0
    uncoded: int = 0
    """How many passes, from the last, are not in the streams."""
    withheld_from_p: int = ALL_PASSES
    """How many passes, from the last, P pictures do not predict from."""
    withheld_from_b: int = ALL_PASSES

    def passes_without(self, withheld: int) -> int:
        return max(self.planes * PASSES_PER_PLANE - withheld, 0)

    @property
    def coded_passes(self) -> int:
        return self.passes_without(self.uncoded)

    @property
    def passes_for_p(self) -> int:
        return self.passes_without(self.withheld_from_p)

    @property
    def passes_for_b(self) -> int:
        return self.passes_without(self.withheld_from_b)


@dataclass(frozen=True)
class QuantiseOptions:
    """The encoder's choices in quantising. core/planes/layer.h describes each field."""

    lowest_plane: int
    bases: int
    pruning: int
    basis_knee: int
    basis_penalty: int


class Layer:
    def __init__(self, grid: tuple[int, int], step: int, chroma_step_offset: int, planes: int = 0) -> None:
        self.mb_rows, self.mb_columns = grid
        self.step, self.chroma_step_offset, self.planes = step, chroma_step_offset, planes
        self.shifts = np.zeros(grid, np.uint8)
        self.peaks = np.zeros((*grid, BLOCKS_PER_MACROBLOCK), np.uint16)
        self.bases = np.zeros((*grid, BLOCKS_PER_MACROBLOCK), np.uint8)
        self.values = np.empty((*grid, BLOCKS_PER_MACROBLOCK, 8, 8), np.int16)
        """Meaningless in blocks whose peak is zero."""


def slice_rows(grid: tuple[int, int]) -> list[tuple[int, int]]:
    """The first macroblock row and the number of rows of each slice."""
    rows, columns = grid
    count = min(-(-rows * columns // _SLICE_MACROBLOCKS), rows)
    edges = [index * rows // count for index in range(count + 1)]
    return [(first, end - first) for first, end in pairwise(edges)]
