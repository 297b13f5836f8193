"""A live video: its options, and the index that grows with it. Each of its segments is stored by itself."""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

from fgs.errors import OptionError
from fgs.format.container.boxes import find
from fgs.format.container.movie import MAX_SEGMENTS, Origin, clipped_head, read_track, segment_index_size
from fgs.hosting.cuts import Listing, StoredIndex
from fgs.hosting.options import library_options
from fgs.options.encoding import Options
from fgs.rates import format_rate

__all__ = ["MAX_SEGMENTS", "MAX_TAKES", "Beginning", "Totals", "grown", "live_options", "place_of"]

MAX_TAKES = 2**15 - 1
"""An offset in the index is a take, a segment's number and a byte within that segment, in 15, 16 and 32 bits."""
LONGEST_SEGMENT_SECONDS = 4
"""A segment's pictures are held until it is coded."""
_ONLY_FOR_FILES = "start", "raw_size", "raw_fps"


class Beginning(NamedTuple):
    """What the first sender settles."""

    head: bytes
    min_rate: int
    max_rate: int


class Totals(NamedTuple):
    """Of the segments so far."""

    segments: int
    ticks: int
    frames: int
    size: int
    least_size: int

    def plus(self, segment: Listing) -> "Totals":
        more = 1, segment.duration, segment.frames, segment.size, segment.least_size
        return Totals(*map(sum, zip(self, more, strict=True)))

    def seconds(self, head: bytes) -> float:
        return self.ticks / read_track(find(head, b"moov")).timescale

    def info(self, head: bytes) -> dict[str, Any]:
        """As `Video.info` gives it for the file that they make."""
        track, front = read_track(find(head, b"moov")), len(head) + segment_index_size(self.segments)
        shape, seconds = track.stream.format, Fraction(self.ticks, track.timescale)
        return {
            "width": shape.width,
            "height": shape.height,
            "frame_rate": float(shape.frame_rate),
            "frames": self.frames,
            "duration": float(seconds),
            "size": front + self.size,
            "rate": math.ceil(8 * (front + self.size) / seconds),
            "base_rate": math.ceil(8 * (front + self.least_size) / seconds),
        }


def grown(index: StoredIndex | None, beginning: Beginning, more: Sequence[tuple[int, Listing]]) -> StoredIndex:
    """By the segments that follow, each with its take."""
    head = beginning.head
    index = index or StoredIndex.empty(head, read_track(find(head, b"moov")).timescale)
    numbered = enumerate(more, len(index.segments))
    index = index.extended([(take << 48 | number << 32, listing) for number, (take, listing) in numbered])
    head = clipped_head(head, Origin(), int(index.segments["duration"].sum()))
    return replace(index, head=head, aimed_rates=(beginning.min_rate, beginning.max_rate))


def place_of(span: range) -> tuple[int, int, range]:
    """The take, the segment and the bytes of it that a range of the index stands for."""
    start = span.start & 0xFFFF_FFFF
    return span.start >> 48, span.start >> 32 & 0xFFFF, range(start, start + len(span))


def live_options(given: dict[str, Any]) -> Options:
    """As `library_options`, with the defaults and limits of a live video."""
    for name in _ONLY_FOR_FILES:
        if name in given:
            raise OptionError(f"a live video takes no {name}; that is up to its sender")
    options = library_options({"preset": "fast"} | given)
    if (options.segment_seconds or 0) > LONGEST_SEGMENT_SECONDS:
        raise OptionError(f"segment_seconds can be at most {LONGEST_SEGMENT_SECONDS} for a live video")
    if (level := options.level) and (options.min_rate or 0) > level.bit_rate:
        raise OptionError(f"level {level.name} allows {format_rate(level.bit_rate)}, less than the minimum rate")
    return options
