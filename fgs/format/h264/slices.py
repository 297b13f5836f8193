"""Coding and decoding one base-layer picture through the C core."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fgs import _core
from fgs.errors import FormatError
from fgs.format.h264.level_limits import LEVEL_LIMITS
from fgs.format.h264.nal import require
from fgs.format.h264.parameter_sets import MAX_LIST_LENGTH, StreamParameters
from fgs.format.h264.references import implicit_weight
from fgs.format.h264.slice_header import SliceHeader
from fgs.format.picture import Picture
from fgs.frame import Plane

_DAMAGED = 1
_UNSUPPORTED = {2: "I_PCM macroblocks", 3: "partitions below 8x8"}
_CABAC_ZERO_WORD = b"\x00\x00"


@dataclass(eq=False)
class Reference(Picture):
    """A picture as later ones predict from it."""

    poc: int
    macroblocks: NDArray[Any]


@dataclass(frozen=True)
class Effort:
    """How hard the encoder looks. core/h264/encoder/encode.h describes each field."""

    skip_below: int
    skip_margin: int
    split_above: int
    pair_margin: int
    widen_above: int
    older_above: int
    reference_margin: int
    trial_margin: int
    subpel_steps: int
    bipred_rounds: int
    split_references: bool
    weigh_vectors: int
    intra_trials: int
    try_4x4: bool
    credit_residual: bool


@dataclass(frozen=True)
class Aim:
    """The quality to code at. PictureJob in core/h264/encoder/encode.h describes each field."""

    nominal_qp: Plane
    seeds: NDArray[np.int16]
    motion_qp_offset: int
    lambda_scale: int


class Slice:
    """A base-layer picture. `encode` or `decode` fills its samples, macroblocks and hints."""

    def __init__(
        self,
        stream: StreamParameters,
        header: SliceHeader,
        poc: int,
        list0: Sequence[Reference],
        list1: Sequence[Reference],
    ) -> None:
        self._stream, self._header, self._poc = stream, header, poc
        self.type, self.qp, self.cabac_init_idc = header.type, header.qp, header.cabac_init_idc
        self.chroma_qp_offset = stream.chroma_qp_offset
        self.alpha_offset, self.beta_offset = (2 * offset for offset in header.deblock_offsets)
        self.list0, self.list1 = list0, list1
        self.picture = Picture.empty(*stream.format.grid)
        self._sizes = self.picture.buffer_sizes
        self.macroblocks = np.empty(self._sizes.macroblocks // 4, np.uint32)
        self.hints = np.empty(self._sizes.hints // 8, np.uint64)
        self.colocated = list1[0].macroblocks if list1 else None
        self.list1_weights = bytearray(MAX_LIST_LENGTH**2)
        for row, past in enumerate(list0):
            for column, future in enumerate(list1):
                weight = implicit_weight(poc, past.poc, future.poc)
                self.list1_weights[row * MAX_LIST_LENGTH + column] = weight

    def encode(self, source: Picture, aim: Aim, effort: Effort) -> bytes:
        """Returns the NAL unit."""
        output = np.empty(self._sizes.slice_data, np.uint8)
        vertical_range = LEVEL_LIMITS[self._stream.level_idc].max_vmv_r
        size, bins = _core.encode_slice(self, source, aim, effort, output, vertical_range)
        # Clause 7.4.2.10 caps the bins per byte, and pads a slice that has too many. A word takes 3 bytes escaped.
        least_size = -(-3 * (bins - 96 * source.mb_rows * source.mb_columns) // 32)
        data = output[:size].tobytes() + _CABAC_ZERO_WORD * -((size - least_size) // 3)
        return self._header.to_nal(self._stream, data).to_bytes()

    def decode(self, data: bytes) -> None:
        status = _core.decode_slice(self, data)
        if status == _DAMAGED:
            raise FormatError("a picture of the base layer is damaged")
        require(status not in _UNSUPPORTED, _UNSUPPORTED.get(status, ""))

    def overlapped(self, in_place: bool = False) -> Picture:
        """The picture with OBMC, which is no part of H.264."""
        if not self.list0:
            return self.picture
        picture = self.picture if in_place else Picture.empty(*self.picture.grid)
        _core.overlap_motion(self, picture, self.list0[0].search_planes is not None)
        return picture

    def reference(self, enhanced: Picture | None, searched: bool = False) -> Reference:
        """This picture's motion with the enhanced samples, or with its own."""
        picture = enhanced or self.picture
        picture = picture.with_search_planes() if searched else picture
        return Reference(
            *picture.grid, picture.samples, self._poc, self.macroblocks, search_planes=picture.search_planes
        )
