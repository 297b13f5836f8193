"""Makes decoded pictures of any kind into upright 8-bit 4:2:0 ones of one size and one colour space."""

from fractions import Fraction
from typing import Any

import av
import numpy as np
from av.video.plane import VideoPlane
from av.video.reformatter import ColorRange
from numpy.typing import DTypeLike, NDArray

from fgs.frame import Plane
from fgs.options.reading import Box
from fgs.source.filters import Chain, kind_of
from fgs.source.geometry import Crop, Framing, Orientation, Shape
from fgs.source.tone_mapping import BT2020, HDR_TRANSFERS, tone_mapping
from fgs.video_format import BT601, BT709, UNSPECIFIED, Colour, VideoFormat

_SRGB = 13
_KEPT_MATRICES = {BT709, 5, BT601}
_CONVERTED_MATRICES = {4, 7, BT2020}
_KNOWN_PRIMARIES = {1, *range(4, 13), 22}
_KNOWN_TRANSFERS = {1, *range(4, 19)}
_BLACK = 16, 128, 128
# With these flags every processor gives the same samples.
_SCALER = "flags=bicubic+accurate_rnd+bitexact+full_chroma_inp+full_chroma_int:alphablend=uniform_color"


def format_for(first: av.VideoFrame, framing: Framing, frame_rate: Fraction, box: Box | None) -> VideoFormat:
    """The first picture sets the format of them all."""
    upright = framing.shape_of(first).turned(Orientation.of(first) or Orientation())
    width, height, aspect = upright.shrunk_to(box)
    return VideoFormat(width, height, frame_rate, aspect, _colour_for(first, _usual_matrix(width, height)))


class Converter:
    def __init__(self, video_format: VideoFormat, orientation: Orientation | None) -> None:
        self._shape = Shape(video_format.width, video_format.height, video_format.pixel_aspect)
        self._matrix = video_format.colour.matrix
        self._orientation = orientation or Orientation()
        self._chain: tuple[object, Chain] | None = None

    def planes(self, picture: av.VideoFrame, framing: Framing) -> list[Plane]:
        """A picture of another shape than the first gets black bars."""
        orientation = self._orientation = Orientation.of(picture) or self._orientation
        upright = framing.shape_of(picture).turned(orientation)
        width, height = upright.size_within(self._shape)
        scaled = self._scaled(picture, framing.crop, *((height, width) if orientation.transposes else (width, height)))
        planes = [orientation.applied(_as_array(plane)) for plane in scaled.planes]
        if width % 2 or height % 2:
            planes[0] = np.pad(planes[0], ((0, height % 2), (0, width % 2)), "edge")
        if planes[0].shape == (self._shape.height, self._shape.width):
            return planes
        return _between_bars(planes, self._shape)

    def _scaled(self, picture: av.VideoFrame, crop: Crop, width: int, height: int) -> av.VideoFrame:
        is_hdr = picture.color_trc in HDR_TRANSFERS
        own_matrix = _matrix_of(picture)
        matrix = _usual_matrix(*self._shape[:2]) if self._matrix == UNSPECIFIED else self._matrix
        if own_matrix == UNSPECIFIED:
            own_matrix = BT2020 if is_hdr else matrix
        is_plain = picture.format.name == "yuv420p" and picture.color_range != ColorRange.JPEG and not is_hdr
        cropping = _cropping(picture, crop)
        if is_plain and not cropping and own_matrix == matrix and (picture.width, picture.height) == (width, height):
            return picture
        blending = _blending(picture)
        # The scaler takes all grey for full range, so grey that is limited already must not be squeezed again.
        is_limited_grey = _is_grey(picture) and picture.color_range == ColorRange.MPEG
        settings = f"{width}:{height}:{_SCALER}:out_range={'pc' if is_limited_grey else 'tv'}:out_color_matrix={matrix}"
        picture.colorspace = 0 if _is_rgb(picture) else own_matrix
        filters = [("scale", settings), ("format", "yuv420p")]
        if is_hdr:
            to_rgb = "scale", f"{width}:{height}:{_SCALER}"
            filters = [to_rgb, *tone_mapping(picture.color_trc, picture.color_primaries), *filters]
        filters = [*blending, *cropping, *filters]
        # The scaler refuses some tags that it would not even use.
        picture.color_primaries = picture.color_trc = UNSPECIFIED
        kind = kind_of(picture), filters
        if not self._chain or self._chain[0] != kind:
            self._chain = kind, Chain(picture, *filters)
        (scaled,) = self._chain[1].filtered(picture)
        return scaled


def _cropping(picture: av.VideoFrame, crop: Crop) -> list[tuple[str, str]]:
    width, height = crop.size_of(picture.width, picture.height)
    if (width, height) == (picture.width, picture.height):
        return []
    cut = "crop", f"{width}:{height}:{crop.left}:{crop.top}:exact=1"
    if any(side % 2 for side in (crop.left, crop.top, width, height)) and not (_is_rgb(picture) or _is_grey(picture)):
        # The edge runs through samples of chroma.
        return [
            ("scale", _SCALER),
            ("format", "yuv444p" if picture.format.components[0].bits <= 8 else "yuv444p16le"),
            cut,
        ]
    return [cut]


def _blending(picture: av.VideoFrame) -> list[tuple[str, str]]:
    """The scaler lays only RGB over black. It skips palettes and some depths, and takes a luma of 0 for black."""
    if picture.format.has_palette:
        is_opaque = np.frombuffer(memoryview(picture.planes[1]), np.uint32).min() >> 24 == 0xFF
        return [] if is_opaque else [("scale", _SCALER), ("format", "rgba")]
    alpha = picture.format.components[-1]
    if not alpha.is_alpha or picture.format.is_rgb:
        return []
    if alpha.plane:
        kind = np.dtype(np.uint8 if alpha.bits <= 8 else ">u2" if picture.format.is_big_endian else "<u2")
        if _as_array(picture.planes[alpha.plane], kind).min() >= (1 << alpha.bits) - (1 << alpha.bits - 8):
            return []
    return [("scale", _SCALER), ("format", "gbrap16le"), ("scale", _SCALER), ("format", "gbrp16le")]


def _colour_for(first: av.VideoFrame, usual_matrix: int) -> Colour:
    if first.color_trc in HDR_TRANSFERS:
        return Colour(BT709, BT709, BT709)
    is_rgb = _is_rgb(first)
    primaries = first.color_primaries if first.color_primaries in _KNOWN_PRIMARIES else BT709 if is_rgb else UNSPECIFIED
    transfer = first.color_trc if first.color_trc in _KNOWN_TRANSFERS else _SRGB if is_rgb else UNSPECIFIED
    matrix = _matrix_of(first)
    if matrix == UNSPECIFIED and not is_rgb:
        # Programs guess differently at untagged HD, so it stays untagged, and each shows it as it did the source.
        matrix = _usual_matrix(first.width, first.height)
        return Colour(primaries, transfer, UNSPECIFIED if matrix == usual_matrix == BT709 else matrix)
    return Colour(primaries, transfer, matrix if matrix in _KEPT_MATRICES else usual_matrix)


def _matrix_of(picture: av.VideoFrame) -> int:
    is_known = picture.colorspace in _KEPT_MATRICES | _CONVERTED_MATRICES and not _is_rgb(picture)
    return picture.colorspace if is_known else UNSPECIFIED


def _usual_matrix(width: int, height: int) -> int:
    """What players assume of untagged video."""
    return BT709 if max(width, height) >= 1280 or min(width, height) > 576 else BT601


def _is_rgb(picture: av.VideoFrame) -> bool:
    return bool(picture.format.is_rgb or picture.format.has_palette or picture.format.is_bayer)


def _is_grey(picture: av.VideoFrame) -> bool:
    return len(picture.format.components) < 3 and not _is_rgb(picture)


def _as_array(plane: VideoPlane, kind: DTypeLike = np.uint8) -> NDArray[Any]:
    stored = np.frombuffer(memoryview(plane), kind).reshape(plane.height, -1)[:, : plane.width]
    return np.ascontiguousarray(stored[::-1]) if plane.line_size < 0 else stored


def _between_bars(planes: list[Plane], shape: Shape) -> list[Plane]:
    rows, columns = shape.height // 2 - planes[1].shape[0], shape.width // 2 - planes[1].shape[1]
    bars = np.array([(rows // 2, rows - rows // 2), (columns // 2, columns - columns // 2)])
    return [
        np.pad(plane, bars * scale, constant_values=black)
        for plane, scale, black in zip(planes, (2, 1, 1), _BLACK, strict=True)
    ]
