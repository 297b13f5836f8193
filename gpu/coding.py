"""The stage outside the prediction loop: layers become bytes, every slice of every picture in one launch."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import accumulate

import numpy as np

from fgs import _core
from fgs.backends.interface import CodedLayer
from fgs.format.enhancement.layer import slice_rows
from fgs.format.enhancement.parameters import ALL_PASSES
from fgs.format.enhancement.planes import USUAL_BYTES_PER_MACROBLOCK, PlaneStream

from .copies import DeviceArray
from .device import Stream, address
from .layers import DeviceLayer
from .rows import GROUP_THREADS, WARP_THREADS, PieceRow, StreamRow

_OUTCOME_FIELDS = 1 + 2 * ALL_PASSES
"""Whether the stream fitted, and then the end and gain of each pass."""


@dataclass
class _Slice:
    layer: DeviceLayer
    first_row: int
    rows: int
    capacity: int
    output: DeviceArray | None = None
    ends: list[int] = field(default_factory=list)
    gains: list[int] = field(default_factory=list)
    data: bytes = b""

    @property
    def passes(self) -> int:
        return self.layer.parameters.coded_passes

    @property
    def workspace_size(self) -> int:
        return _core.plane_workspace_size(self.rows, self.layer.row.mb_columns)


def bytes_to_code(layer: DeviceLayer) -> int:
    return sum(each.workspace_size + 2 * each.capacity for each in _slices(layer))


def code(stream: Stream, layers: Sequence[DeviceLayer]) -> list[CodedLayer]:
    pictures = [_slices(layer) for layer in layers]
    pending = with_passes = [each for slices in pictures for each in slices if each.passes]
    while pending:
        pending = _code_once(stream, pending)
    if with_passes:
        _fetch(stream, with_passes)
    return [
        CodedLayer(layer.parameters, [PlaneStream(each.data, each.ends, each.gains) for each in slices])
        for layer, slices in zip(layers, pictures, strict=True)
    ]


def _slices(layer: DeviceLayer) -> list[_Slice]:
    room_per_row = layer.row.mb_columns * USUAL_BYTES_PER_MACROBLOCK
    grid = layer.row.mb_rows, layer.row.mb_columns
    return [_Slice(layer, first_row, rows, rows * room_per_row) for first_row, rows in slice_rows(grid)]


def _code_once(stream: Stream, slices: list[_Slice]) -> list[_Slice]:
    """Returns those that did not fit, with more room."""
    with stream.queueing():
        rows = []
        for each in slices:
            workspace, each.output = stream.empty((each.workspace_size,)), stream.empty((each.capacity,))
            extent = each.layer.parameters.planes, each.passes, each.first_row, each.rows
            row = StreamRow(*extent, address(workspace), address(each.output), each.capacity)
            rows.append(each.layer.row + row)
        table, results = stream.upload_table(rows), stream.empty((len(slices), _OUTCOME_FIELDS), np.int64)
        stream.launch("code_streams", (len(slices),), WARP_THREADS, table, results)
        outcomes = stream.download(results)
    overflowed = []
    for each, (fits, *records) in zip(slices, outcomes.tolist(), strict=True):
        if fits:
            each.ends, each.gains = records[0 : 2 * each.passes : 2], records[1 : 2 * each.passes : 2]
        else:
            each.output, each.capacity = None, 4 * each.capacity
            overflowed.append(each)
    return overflowed


def _fetch(stream: Stream, slices: list[_Slice]) -> None:
    sizes = [max(each.ends) for each in slices]
    *offsets, total = accumulate(sizes, initial=0)
    pieces = [PieceRow(address(each.output), *place) for each, *place in zip(slices, sizes, offsets, strict=True)]
    with stream.queueing():
        whole = stream.empty((total,))
        stream.launch("gather_pieces", (len(pieces),), GROUP_THREADS, stream.upload_table(pieces), whole)
        data = stream.download(whole)
    for each, piece in zip(slices, pieces, strict=True):
        each.data = data[piece.offset : piece.offset + piece.size].tobytes()
