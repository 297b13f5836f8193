"""The rows of the tables that kernels take. kernels/rows.cuh describes the fields; arrays are given by address."""

from typing import NamedTuple

GROUP_THREADS = 128
WARP_THREADS = 32


class LayerRow(NamedTuple):
    """The start of a picture's row, and of a stream's."""

    model: int
    mb_rows: int
    mb_columns: int
    step: int
    chroma_step_offset: int
    hints: int
    shifts: int
    values: int
    peaks: int
    bases: int
    plane_masks: int


class PictureRow(NamedTuple):
    source: int
    base: int
    lowest_plane: int
    tried_bases: int
    withheld: int
    added: int
    reference: int


class StreamRow(NamedTuple):
    planes: int
    passes: int
    first_row: int
    rows: int
    workspace: int
    output: int
    capacity: int


class PieceRow(NamedTuple):
    bytes: int
    size: int
    offset: int


class FrameRow(NamedTuple):
    colours: int
    height: int
    width: int
    cells: int
    y_bits: int
    cb_bits: int
    cr_bits: int
    counts: int


def groups_for(threads_of_rows: list[int]) -> tuple[int, int]:
    """A grid with enough threads across for the largest row, and a line for each row."""
    return -(-max(threads_of_rows) // GROUP_THREADS), len(threads_of_rows)
