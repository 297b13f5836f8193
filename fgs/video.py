"""An encoded video, or a cut of one."""

import math
import os
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, Self, get_args

from fgs.errors import OptionError
from fgs.format.container.cutting import CutMode, cut_to_base, cut_to_rate, cut_to_time, lowest_rate
from fgs.format.container.index import Index, read_index
from fgs.format.container.storage import FileStorage, MemoryStorage, Storage, copy_pieces
from fgs.rates import Rate, parse_rate
from fgs.runtime.files import StrPath, replacing, reserve

if TYPE_CHECKING:
    from fgs.frame import Frame

_CHUNK_SIZE = 1 << 20


class Video:
    """Made by `fgs.open`, `fgs.encode` and `cut`. It reads from its file only what each method needs."""

    def __init__(self, storage: Storage, index: Index) -> None:
        self._storage, self._index = storage, index

    @property
    def width(self) -> int:
        return self._index.track.stream.format.width

    @property
    def height(self) -> int:
        return self._index.track.stream.format.height

    @property
    def frame_rate(self) -> Fraction:
        """Nominal. Each frame has its own time."""
        return self._index.track.stream.format.frame_rate

    @property
    def pixel_aspect(self) -> Fraction:
        return self._index.track.stream.format.pixel_aspect

    @property
    def frame_count(self) -> int:
        return sum(segment.pictures for segment in self._index.segments)

    @property
    def duration(self) -> float:
        """In seconds."""
        return float(self._index.seconds)

    @property
    def size(self) -> int:
        """In bytes."""
        return self._index.size

    @property
    def rate(self) -> int:
        """The lowest whole rate, in bits per second, at which a cut keeps all of this video."""
        return math.ceil(8 * self.size / self._index.seconds)

    @property
    def base_rate(self) -> int:
        """The lowest rate that it can be cut to."""
        return lowest_rate(self._index)

    def cut(self, rate: Rate, mode: CutMode = "average") -> "Video":
        """The best video within `rate`, or with "base" the base layer alone. Nothing is decoded or copied.

        "average" spends the bytes where they help most; "constant" holds every segment to the rate.
        """
        if mode not in get_args(CutMode):
            raise OptionError(f"mode must be average or constant, not {mode!r}")
        index = cut_to_base(self._index) if rate == "base" else cut_to_rate(self._index, parse_rate(rate), mode)
        return Video(self._storage, index)

    def clip(self, start: float | None = None, end: float | None = None) -> "Video":
        """The whole segments that overlap a time, given in seconds. The first of them is then shown at zero."""
        return Video(*cut_to_time(self._storage, self._index, start or 0, math.inf if end is None else end))

    def frames(self, threads: int | None = None) -> Iterator["Frame"]:
        """Decodes the pictures, in display order. Their arrays are read-only.

        Damage gives a `Notice`, and the nearest good picture stands in for each one that is lost.
        """
        from fgs.decoder.decoding import decode_frames  # Brings NumPy, which cutting does without.
        from fgs.runtime.tasks import thread_count

        return decode_frames(self._storage, self._index, thread_count(threads))

    def iter_bytes(self, start: int = 0, stop: int | None = None) -> Iterator[bytes]:
        """The bytes of the file from `start` up to `stop`, in pieces of at most a mebibyte or so."""
        stop = self.size if stop is None else stop
        for piece in self._index.pieces():
            part = piece[max(start, 0) : max(stop, 0)]
            start, stop = start - len(piece), stop - len(piece)
            if isinstance(part, range):
                for offset in part[::_CHUNK_SIZE]:
                    yield self._storage.read(offset, min(_CHUNK_SIZE, part.stop - offset))
            elif part:
                yield part

    def save(self, output: StrPath | BinaryIO, progress: Callable[[float], None] | None = None) -> None:
        """Writes to an open file, or to a path, which appears whole or not at all. `progress` gets 0 to 1."""
        size, written = self.size, 0
        with replacing(output) if isinstance(output, str | os.PathLike) else nullcontext(output) as file:
            reserve(file, size)
            for count in copy_pieces(self._storage, self._index.pieces(), file):
                written += count
                if progress:
                    progress(written / size)

    def info(self) -> dict[str, Any]:
        """What `fgs info --json` prints."""
        timescale = self._index.track.timescale
        return {
            "format_version": max(segment.version for segment in self._index.segments),
            "width": self.width,
            "height": self.height,
            "frame_rate": float(self.frame_rate),
            "frames": self.frame_count,
            "duration": self.duration,
            "size": self.size,
            "rate": self.rate,
            "base_rate": self.base_rate,
            "segments": [
                {
                    "frames": segment.pictures,
                    "duration": segment.duration / timescale,
                    "size": segment.size,
                    "base_size": segment.least_size,
                }
                for segment in self._index.segments
            ],
        }

    def close(self) -> None:
        """Releases the file now, for this video and all its cuts. Otherwise that happens when the last is dropped."""
        self._storage.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<fgs.Video {self.width}×{self.height}, {self.frame_count} frames, {self.base_rate} to {self.rate} b/s>"


def open(source: StrPath | bytes) -> Video:
    """Opens an fgs file, or the bytes of one."""
    if not isinstance(source, bytes) and Path(source).is_fifo():
        raise OptionError(f"{source} is a pipe; an fgs file is read out of order, so save it first")
    storage = MemoryStorage(source) if isinstance(source, bytes) else FileStorage(Path(source).open("rb"))  # noqa: SIM115
    try:
        return Video(storage, read_index(storage))
    except BaseException:
        storage.close()
        raise
