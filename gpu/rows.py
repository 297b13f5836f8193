"""The rows of the tables that kernels take. kernels/rows.cuh describes the fields; arrays are given by address."""

import struct
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeVar

T = TypeVar("T")

GROUP_THREADS = 128
WARP_THREADS = 32


Source = tuple[int, int]
"""A picture's samples and its thumbnail."""


class StatsRow(NamedTuple):
    mb_rows: int
    mb_columns: int
    reference_count: int
    sample_period: int
    current: Source
    references: list[Source]
    between: list[int]
    dct: int
    mb_stats: int
    histograms: int


class FilterRow(NamedTuple):
    mb_rows: int
    mb_columns: int
    earlier: int
    neighbour_count: int
    tolerance: float
    current: Source
    neighbours: list[Source]
    output: int


class MotionRow(NamedTuple):
    mb_rows: int
    mb_columns: int
    base: int
    macroblocks: int
    references: list[list[int]]
    list1_weights: bytes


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
    search_planes: int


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


def packed(field: Any) -> bytes:
    """A field, a row or a table, as a kernel reads it."""
    if isinstance(field, bytes):
        return field
    if isinstance(field, Sequence):
        return b"".join(map(packed, field))
    return struct.pack("d" if isinstance(field, float) else "q", field)


def padded(fields: Sequence[T], length: int, unused: T) -> list[T]:
    return [*fields, *[unused] * (length - len(fields))]


def groups_for(threads_of_rows: list[int]) -> tuple[int, int]:
    """A grid with enough threads across for the largest row, and a line for each row."""
    return -(-max(threads_of_rows) // GROUP_THREADS), len(threads_of_rows)
