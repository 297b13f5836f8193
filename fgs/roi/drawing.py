"""Writes a video's selection for people and programs: a .npy map, a contact sheet or a video."""

import io
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from typing import BinaryIO, TypeAlias

import av
import numpy as np

from fgs.decoder.export import writing_mp4
from fgs.errors import OptionError
from fgs.frame import Frame, Plane
from fgs.roi import FACE, SKIN, RegionMap, Roi, select_video
from fgs.source import Source
from fgs.video_format import MACROBLOCK, VideoFormat

Selection: TypeAlias = Iterable[tuple[Frame, RegionMap]]

SHEET_COLUMNS = 4
SHEET_PICTURES = 16
_TILE_AREA = 400 * 260
_GUTTER = 4
# Y, Cb and Cr of the outlines: green for faces and orange for other skin.
_OUTLINES = {SKIN: (165, 42, 179), FACE: (170, 70, 45)}
_CLOCK = Fraction(1, 90_000)


def write_selection(
    source: Source, roi: Roi, file: BinaryIO, suffix: str, progress: Callable[[int], None] | None = None
) -> None:
    """Writes the kind of file that the suffix names. `progress` gets the number of pictures done.

    Memory does not grow with the video's length. A .npy or .mp4 file must be seekable.
    """
    writer = _WRITERS.get(suffix.lower())
    if writer is None:
        raise OptionError(f"the selection can be written as {', '.join(SUFFIXES)}, not as {suffix!r}")
    if writer is not _write_sheet and not file.seekable():
        raise OptionError(f"a {suffix} selection needs a file, not a pipe")
    writer(_reported(select_video(source, roi), progress), source.format, file)


def overlay(frame: Frame, region: RegionMap) -> Frame:
    """The picture with the region outlined and the rest dimmed."""
    y, cb, cr = (_overlaid(plane, index, region) for index, plane in enumerate(frame.planes))
    return Frame(y, cb, cr, frame.time, frame.colour)


def _overlaid(plane: Plane, index: int, region: RegionMap) -> Plane:
    side, rest_level = (MACROBLOCK // 2, 128) if index else (MACROBLOCK, 16)
    rows, columns = plane.shape
    labels = region.repeat(side, axis=0).repeat(side, axis=1)[:rows, :columns]
    drawn = np.where(labels > 0, plane, plane // 2 + rest_level // 2)
    width = side // 8 * (1 + max(region.shape) // 50)
    around = np.pad(labels, width)
    lowest_neighbour = np.minimum(
        np.minimum(around[:rows, width:-width], around[-rows:, width:-width]),
        np.minimum(around[width:-width, :columns], around[width:-width, -columns:]),
    )
    for label, colour in _OUTLINES.items():
        drawn[(labels == label) & (lowest_neighbour < label)] = colour[index]
    return drawn


def _reported(selection: Selection, progress: Callable[[int], None] | None) -> Iterator[tuple[Frame, RegionMap]]:
    for done, pair in enumerate(selection, 1):
        yield pair
        if progress is not None:
            progress(done)


def _write_map(selection: Selection, video_format: VideoFormat, file: BinaryIO) -> None:
    def header(frames: int) -> bytes:
        buffer = io.BytesIO()
        fields = {"descr": "|u1", "fortran_order": False, "shape": (frames, *video_format.grid)}
        np.lib.format.write_array_header_1_0(buffer, fields)
        return buffer.getvalue()

    # NumPy pads the header so that the first dimension can grow in place.
    start = file.tell()
    file.write(header(0))
    frames = 0
    for _, region in selection:
        file.write(region.tobytes())
        frames += 1
    end = file.tell()
    file.seek(start)
    file.write(header(frames))
    file.seek(end)


def _write_sheet(selection: Selection, video_format: VideoFormat, file: BinaryIO) -> None:
    import cv2  # Slow to load, and the other two kinds of file may not need it.

    # The length is not known in advance, so every other tile goes whenever there are too many.
    tiles: list[Plane] = []
    stride = 1
    size = _tile_size(video_format)
    for number, (frame, region) in enumerate(selection):
        if number % stride:
            continue
        tile = cv2.resize(overlay(frame, region).to_rgb(), size, interpolation=cv2.INTER_AREA)
        for shade, thickness in ((0, 3), (255, 1)):
            cv2.putText(tile, str(number), (5, 16), cv2.FONT_HERSHEY_SIMPLEX, 0.45, (shade,) * 3, thickness)
        tiles.append(np.pad(np.asarray(tile, np.uint8), ((0, _GUTTER), (0, _GUTTER), (0, 0))))
        if len(tiles) == 2 * SHEET_PICTURES:
            tiles, stride = tiles[::2], 2 * stride
    chosen = np.linspace(0, len(tiles) - 1, min(len(tiles), SHEET_PICTURES)).round().astype(int)
    tiles = [tiles[index] for index in chosen]
    columns = min(len(tiles), SHEET_COLUMNS)
    tiles += [np.zeros_like(tiles[0])] * (-len(tiles) % columns)
    sheet = np.vstack([np.hstack(tiles[start : start + columns]) for start in range(0, len(tiles), columns)])
    file.write(cv2.imencode(".png", cv2.cvtColor(sheet[:-_GUTTER, :-_GUTTER], cv2.COLOR_RGB2BGR))[1].tobytes())


def _tile_size(video_format: VideoFormat) -> tuple[int, int]:
    shape = float(video_format.width * video_format.pixel_aspect / video_format.height)
    shape = min(max(shape, 1 / 16), 16)
    return round((_TILE_AREA * shape) ** 0.5), round((_TILE_AREA / shape) ** 0.5)


def _write_video(selection: Selection, video_format: VideoFormat, file: BinaryIO) -> None:
    with writing_mp4(file) as (container, _):
        options = {"crf": "20", "preset": "veryfast"}
        stream = container.add_stream("libx264", video_format.frame_rate, options)
        assert isinstance(stream, av.VideoStream)
        stream.width, stream.height = video_format.width, video_format.height
        context = stream.codec_context
        context.time_base = _CLOCK
        context.sample_aspect_ratio = video_format.pixel_aspect
        context.color_primaries = video_format.colour.primaries
        context.color_trc = video_format.colour.transfer
        context.colorspace = video_format.colour.matrix
        tick = -1
        for frame, region in selection:
            samples = np.concatenate([plane.ravel() for plane in overlay(frame, region).planes])
            picture = av.VideoFrame.from_ndarray(samples.reshape(-1, frame.width), format="yuv420p")
            tick = max(round(frame.time / _CLOCK), tick + 1)
            picture.pts, picture.time_base = tick, _CLOCK
            container.mux(stream.encode(picture))
        container.mux(stream.encode(None))


_WRITERS = {".npy": _write_map, ".png": _write_sheet, ".mp4": _write_video}
SUFFIXES = tuple(_WRITERS)
