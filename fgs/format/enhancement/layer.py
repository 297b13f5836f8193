"""The enhancement layer of one picture. core/planes/layer.h is the same thing in C."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fgs.format.enhancement.parameters import ALL_PASSES
from fgs.format.versions import Version

BLOCKS_PER_MACROBLOCK = 6
WIDE = 8
"""The luma blocks of a macroblock with the 16×16 transform have the bases from this on."""
HINT = np.dtype([("coded", np.uint64, BLOCKS_PER_MACROBLOCK), ("kind", np.uint8), ("qp", np.uint8)], align=True)
_SLICE_MACROBLOCKS = 1024


@dataclass(frozen=True)
class QuantiseOptions:
    """The encoder's choices in quantising."""

    lowest_plane: int
    """The planes below it will not be coded."""
    bases: int
    """How many to try."""


class Layer:
    def __init__(
        self,
        version: Version,
        grid: tuple[int, int],
        hints: NDArray[Any],
        step: int,
        chroma_step_offset: int,
        planes: int = 0,
    ) -> None:
        self.model, self.hints = version.model, hints
        self.mb_rows, self.mb_columns = grid
        self.step, self.chroma_step_offset, self.planes = step, chroma_step_offset, planes
        self.received = ALL_PASSES
        """The most passes that a slice has whole."""
        self.shifts = np.zeros(grid, np.uint8)
        self.peaks = np.zeros((*grid, BLOCKS_PER_MACROBLOCK), np.uint16)
        self.bases = np.zeros((*grid, BLOCKS_PER_MACROBLOCK), np.uint8)
        self.values = np.empty((*grid, BLOCKS_PER_MACROBLOCK, 8, 8), np.int16)
        """Meaningless in blocks whose peak is zero."""

    @property
    def hint_fields(self) -> NDArray[Any]:
        """By macroblock row and column. core/common.h describes them."""
        return self.hints.view(HINT).reshape(self.mb_rows, self.mb_columns)


def slice_rows(grid: tuple[int, int]) -> list[tuple[int, int]]:
    """The first macroblock row and the number of rows of each slice."""
    rows, columns = grid
    count = min(-(-rows * columns // _SLICE_MACROBLOCKS), rows)
    edges = [index * rows // count for index in range(count + 1)]
    return [(first, end - first) for first, end in pairwise(edges)]
