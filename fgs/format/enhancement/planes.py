"""Arithmetic coding of a layer's planes, one stream for each slice."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fgs import _core
from fgs.format.enhancement.layer import Layer, slice_rows

USUAL_BYTES_PER_MACROBLOCK = 128
"""Room for a stream. One that needs more is coded again."""


@dataclass(frozen=True)
class PlaneStream:
    data: bytes
    ends: list[int]
    """For each pass, the size of the shortest prefix that holds it whole."""
    gains: list[int]
    """For each pass, the squared error that it removes, in squared half steps."""

    def size_of(self, passes: int) -> int:
        """The bytes needed to reconstruct as the first `passes` passes do."""
        return self.ends[min(passes, len(self.ends)) - 1] if passes and self.ends else 0


def encode_planes(layer: Layer, passes: int) -> list[PlaneStream]:
    streams = []
    for first_row, rows in slice_rows((layer.mb_rows, layer.mb_columns)):
        records = np.zeros((passes, 2), np.int64)
        output = np.empty(rows * layer.mb_columns * USUAL_BYTES_PER_MACROBLOCK, np.uint8)
        while passes and not _core.encode_planes(layer, first_row, rows, output, passes, records):
            output = np.empty(4 * len(output), np.uint8)
        ends, gains = records.T.tolist()
        streams.append(PlaneStream(output[: max(ends, default=0)].tobytes(), ends, gains))
    return streams


def decode_planes(layer: Layer, streams: Sequence[bytes], passes: int) -> int:
    """Fills a new layer from any prefix of streams of `passes` passes. Returns the most passes that a slice began."""
    slices = zip(slice_rows((layer.mb_rows, layer.mb_columns)), streams, strict=True)
    layer.received = max((_core.decode_planes(layer, *rows, data, passes) for rows, data in slices if data), default=0)
    return min(layer.received + 1, passes) if layer.received else 0
