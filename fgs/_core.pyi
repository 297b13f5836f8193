"""The C core. Each function checks its arguments and releases the interpreter lock while it works."""

from collections.abc import Sequence
from typing import Any, TypeAlias

from numpy.typing import NDArray

from fgs.backends.analysis import LookaheadPicture
from fgs.format.enhancement.layer import Layer, QuantiseOptions
from fgs.format.h264.slices import Aim, Effort, Slice
from fgs.format.model import Model
from fgs.format.picture import Picture

_Array: TypeAlias = NDArray[Any]

WEIGHT_COUNT: int

def use_kernels(level: int, /) -> bool:
    """Switches to the plain (0), portable (1) or AVX2 (2) kernels, if there are any. For tests."""

def buffer_sizes(mb_rows: int, mb_columns: int, /) -> tuple[int, int, int, int, int]:
    """Bytes of the macroblocks, hints, slice data, search planes and thumbnail of a picture."""

def plane_workspace_size(rows: int, mb_columns: int, /) -> int:
    """Bytes that the plane coder needs for a slice."""

def encode_slice(
    slice: Slice, source: Picture, aim: Aim, effort: Effort, output: _Array, vertical_range: int, /
) -> tuple[int, int]:
    """Returns the number of bytes and of bins written."""

def decode_slice(slice: Slice, data: bytes, /) -> int:
    """Returns a DecodeStatus."""

def overlap_motion(slice: Slice, output: Picture, searched: bool, /) -> None:
    """OBMC. `searched` says that the references have search planes, which are quicker to predict from."""

def build_search_planes(picture: Picture, planes: _Array, /) -> None: ...
def quantise_layer(layer: Layer, source: Picture, base: Picture, options: QuantiseOptions, /) -> int:
    """Returns the number of planes."""

def reconstruct(layer: Layer, base: Picture, passes: int, output: Picture, /) -> None: ...
def encode_planes(
    layer: Layer,
    first_row: int,
    rows: int,
    output: _Array,
    passes: int,
    records: _Array,
    /,
) -> int:
    """Returns 0 if the output is too small."""

def decode_planes(layer: Layer, first_row: int, rows: int, data: bytes, passes: int, /) -> int:
    """Returns the number of whole passes."""

def trace_planes(layer: Layer, first_row: int, rows: int, decisions: _Array, passes: int, /) -> int:
    """Returns the number of decisions."""

def make_thumbnail(picture: Picture, thumbnail: _Array, /) -> None: ...
def count_skin(picture: Picture, cells: _Array, bits: Sequence[int], counts: _Array, /) -> None: ...
def novelty(current: LookaheadPicture, previous: LookaheadPicture, /) -> int: ...
def gather_stats(
    current: LookaheadPicture,
    references: Sequence[LookaheadPicture],
    between: Sequence[_Array | None],
    model: Model,
    mb_stats: _Array,
    period: int,
    histograms: _Array,
    /,
) -> None: ...
def mctf(
    current: LookaheadPicture,
    earlier: Sequence[LookaheadPicture],
    later: Sequence[LookaheadPicture],
    tolerance: float,
    output: Picture,
    /,
) -> None: ...
def propagate_weights(
    mb_stats: _Array,
    mb_rows: int,
    mb_columns: int,
    weights: _Array,
    share: _Array,
    past_share: float,
    reference_weights: tuple[_Array | None, _Array | None],
    /,
) -> None: ...
