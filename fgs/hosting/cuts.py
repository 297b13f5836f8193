"""Cuts from a stored index, in a time that hardly depends on the video's length.

This is `fgs.format.container.cutting` on arrays, and the tests hold it to that byte for byte. The library reads every
segment's header and does without NumPy, which suits a command; a server cuts the same file again and again.
"""

import hashlib
import json
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fgs.errors import OptionError, RateError
from fgs.format.container.boxes import find
from fgs.format.container.cutting import CutMode
from fgs.format.container.index import SegmentEntry
from fgs.format.container.movie import Origin, Track, clipped_head, read_track, segment_index_size, write_segment_index
from fgs.format.container.rebasing import apply_patches, patches_for
from fgs.format.enhancement.payload import Tier
from fgs.rates import format_rate
from fgs.video import Video

Integers: TypeAlias = NDArray[np.int64]
ReadRanges: TypeAlias = Callable[[Sequence[range]], bytearray]

_SEGMENT = np.dtype([(name, "<i8") for name in ("offset", "base_size", "least_size", "start", "duration", "frames")])
_KEPT = np.dtype("<u4")
_BOX_SIZE_BYTES = 4


class Listing(NamedTuple):
    """What an index needs of one segment."""

    base_size: int
    least_size: int
    size: int
    duration: int
    frames: int
    tiers: Sequence[Tier]

    @staticmethod
    def of(entry: SegmentEntry) -> "Listing":
        return Listing(entry.base_size, entry.least_size, entry.size, entry.duration, entry.pictures, entry.tiers)


def write_index(video: Video) -> bytes:
    """A line of JSON, the head, a row for each segment, and for each worth what every segment has down to it."""
    index = StoredIndex.empty(video._index.head, video._index.track.timescale)
    index = index.extended([(entry.offset, Listing.of(entry)) for entry in video._index.segments])
    facts = {"head": len(index.head), "segments": len(index.segments), "timescale": index.timescale}
    line = json.dumps({"version": 1, **facts, "worths": index.worths}).encode() + b"\n"
    return b"".join([line, index.head, index.segments.tobytes(), index.kept.tobytes()])


@dataclass(frozen=True)
class StoredIndex:
    head: bytes
    timescale: int
    worths: list[int]
    segments: NDArray[Any]
    kept: NDArray[np.uint32]
    """By worth and segment: the enhancement bytes of that worth and above. Row 0 is zeros."""
    origin: Origin | None = None
    """Of a clip whose segments must be rebased."""
    aimed_rates: tuple[int, int] | None = None
    """The minimum and the maximum of a video that was live. Unlike those that it has, they were known at its start."""

    @staticmethod
    def empty(head: bytes, timescale: int) -> "StoredIndex":
        return StoredIndex(head, timescale, [], np.zeros(0, _SEGMENT), np.zeros((1, 0), _KEPT))

    @staticmethod
    def parse(data: bytes) -> "StoredIndex":
        head = data.index(b"\n") + 1
        facts = json.loads(data[:head])
        rows, count = head + facts["head"], facts["segments"]
        segments = np.frombuffer(data, _SEGMENT, count, rows).copy()
        kept = np.frombuffer(data, _KEPT, offset=rows + segments.nbytes).reshape(-1, count)
        return StoredIndex(data[head:rows], facts["timescale"], facts["worths"], segments, kept)

    def extended(self, more: Sequence[tuple[int, Listing]]) -> "StoredIndex":
        """By segments with their offsets."""
        worths = sorted({*self.worths, *(worth for _, each in more for worth, _ in each.tiers)}, reverse=True)
        places = {worth: place for place, worth in enumerate(worths, 1)}
        rows, kept, start = [], np.zeros((len(worths) + 1, len(more)), np.int64), int(self.segments["duration"].sum())
        for number, (offset, each) in enumerate(more):
            rows.append((offset, each.base_size, each.least_size, start, each.duration, each.frames))
            start += each.duration
            for worth, size in each.tiers:
                kept[places[worth], number] = size
        kept = np.minimum(kept.cumsum(axis=0), [each.size - each.least_size for _, each in more])
        before = self.kept[[0, *np.searchsorted(np.negative(self.worths), np.negative(worths), "right")]]
        segments = np.concatenate([self.segments, np.array(rows, _SEGMENT)])
        return replace(self, worths=worths, segments=segments, kept=np.hstack([before, kept.astype(_KEPT)]))

    @cached_property
    def seconds(self) -> Fraction:
        return Fraction(int(self.segments["duration"].sum()), self.timescale)

    @cached_property
    def front_size(self) -> int:
        return len(self.head) + segment_index_size(len(self.segments))

    @cached_property
    def least_size(self) -> int:
        return self.front_size + int(self.segments["least_size"].sum())

    @property
    def base_rate(self) -> int:
        return math.ceil(8 * self.least_size / self.seconds)

    @cached_property
    def track(self) -> Track:
        return read_track(find(self.head, b"moov"))

    @cached_property
    def _totals(self) -> Integers:
        totals: Integers = self.kept.sum(axis=1, dtype=np.int64)
        return totals

    def clip(self, start: float | None, end: float | None) -> "StoredIndex":
        """The segments that overlap that time."""
        if start is None and end is None:
            return self
        begins = self.segments["start"] / self.timescale
        ends = (self.segments["start"] + self.segments["duration"]) / self.timescale
        start, end = start or 0, math.inf if end is None else end
        first, stop = int(np.searchsorted(ends, start, "right")), int(np.searchsorted(begins, end))
        if end <= start:
            raise OptionError(f"the end {end:g} must come after the start {start:g}")
        if first >= stop:
            raise OptionError(f"the start {start:g} is past the end of the video, which lasts {ends[-1]:g} seconds")
        segments = self.segments[first:stop]
        origin = self.track.origin_at(int(segments["start"][0]))
        head = clipped_head(self.head, origin, int(segments["duration"].sum()))
        kept = self.kept[:, first:stop]
        return replace(self, head=head, segments=segments, kept=kept, origin=origin if first else None)

    def segment(self, number: int) -> "StoredIndex":
        """That one alone, at the times that it has in the whole."""
        own = slice(number, number + 1)
        head = clipped_head(self.head, Origin(), int(self.segments["duration"][number]))
        return replace(self, head=head, segments=self.segments[own], kept=self.kept[:, own])

    def whole_segment(self, number: int) -> "Cut":
        alone = self.segment(number)
        return Cut(alone, alone.kept[-1])

    def size_within(self, number: int, rate: int | None) -> int:
        """Of that segment's longest prefix within the rate, or else of its shortest that decodes."""
        _, _, least_size, _, ticks, _ = self.segments[number].tolist()
        size = int(least_size + self.kept[-1, number].item())
        return size if rate is None else int(min(max(rate * ticks // (8 * self.timescale), least_size), size))

    def base(self) -> "Cut":
        return Cut(self, self.kept[0])

    def cut(self, rate: int | None, mode: CutMode) -> "Cut":
        spare = None if rate is None else math.floor(rate * self.seconds / 8) - self.least_size
        if rate is None or spare is None or spare >= self._totals[-1]:
            return Cut(self, self.kept[-1])
        if spare < 0:
            lowest = f"{format_rate(self.base_rate)} ({self.base_rate} b/s)"
            raise RateError(f"{format_rate(rate)} is below the base layer; the lowest rate is {lowest}", self.base_rate)
        return Cut(self, self._by_worth(spare) if mode == "average" else self._by_duration(spare))

    def _by_worth(self, spare: int) -> Integers:
        whole = int(np.searchsorted(self._totals, spare, "right")) - 1
        kept, following = self.kept[whole : whole + 2].astype(np.int64)
        sizes: Integers = kept + _shares(spare - int(self._totals[whole]), following - kept)
        return sizes

    @cached_property
    def _by_density(self) -> Integers:
        return np.argsort(self.segments["least_size"] / self.segments["duration"], kind="stable")

    def _by_duration(self, spare: int) -> Integers:
        sizes: Integers = self.kept[-1].astype(np.int64)
        order = self._by_density
        while (is_whole := (shares := self._evenly(order, spare)) > sizes[order]).any():
            spare, order = spare - int(sizes[order[is_whole]].sum()), order[~is_whole]
        sizes[order] = shares
        return sizes

    def _evenly(self, order: Integers, spare: int) -> Integers:
        least, durations = self.segments["least_size"][order], self.segments["duration"][order]
        # What the sparsest segments have between them, when the denser ones keep only their base.
        budgets = least.cumsum() + spare
        count = np.flatnonzero(_product(least, durations.cumsum()) <= _product(budgets, durations))[-1] + 1
        shares = np.zeros(len(order), np.int64)
        shares[:count] = _shares(int(budgets[count - 1]), durations[:count]) - least[:count]
        return shares


def _product(left: Integers | int, right: Integers) -> NDArray[Any]:
    """Exact, though slower where 64 bits do not hold it."""
    return left * (right if int(np.max(left)) * int(right.max()) < 2**63 else right.astype(object))


def _shares(total: int, proportions: Integers) -> Integers:
    so_far = proportions.cumsum()
    shares: Integers = np.diff((_product(total, so_far) // int(so_far[-1])).astype(np.int64), prepend=0)
    return shares


class Cut:
    """A file that exists only as new headers and ranges of the stored one."""

    def __init__(self, index: StoredIndex, enhancement_sizes: NDArray[np.integer[Any]]) -> None:
        self.index = index
        self.sizes: Integers = index.segments["least_size"] + enhancement_sizes
        self.ends: Integers = self.sizes.cumsum() + index.front_size
        self.size = int(self.ends[-1])

    @cached_property
    def front(self) -> bytes:
        """ftyp, moov and sidx."""
        count = len(self.sizes)
        model = write_segment_index(self.index.timescale, [(0, 0)])
        entries = np.tile(np.frombuffer(model[-12:], ">u4"), (count, 1))
        entries[:, 0], entries[:, 1] = self.sizes, self.index.segments["duration"]
        header = segment_index_size(count).to_bytes(_BOX_SIZE_BYTES) + model[_BOX_SIZE_BYTES:-14] + count.to_bytes(2)
        return self.index.head + header + entries.tobytes()

    @cached_property
    def digest(self) -> str:
        """Among the cuts of one stored file, the first segment, the sizes and the rebasing settle every byte."""
        rebasing = np.array(self.index.origin or (), np.int64).tobytes()
        return hashlib.sha256(self.index.segments[:1].tobytes() + self.sizes.tobytes() + rebasing).hexdigest()[:24]

    def read(self, read_ranges: ReadRanges, start: int, stop: int) -> bytes | bytearray:
        """Takes from the stored file only what it returns, and in a clip the moof of a base layer that it splits."""
        front = self.front[start:stop] if start < self.index.front_size else b""
        start += len(front)
        if start >= stop:
            return front
        # A read touches few segments, for which NumPy's calls would cost more than their work.
        wanted = slice(self.ends.searchsorted(start, "right"), self.ends.searchsorted(stop) + 1)
        columns = self.index.segments[wanted].tolist(), self.sizes[wanted].tolist(), self.ends[wanted].tolist()
        rows = [(*row[:3], size, end - size - start) for row, size, end in zip(*columns, strict=True)]
        count = stop - start
        data = read_ranges(
            [range(at + max(-begin, 0), at + min(count - begin, size)) for at, _, _, size, begin in rows]
        )
        for offset, base_size, least_size, size, begin in rows:
            skip = max(-begin, 0)
            if -_BOX_SIZE_BYTES < (place := begin + base_size) < len(data):
                inside = (size - base_size).to_bytes(_BOX_SIZE_BYTES)[max(-place, 0) : len(data) - place]
                data[max(place, 0) : max(place, 0) + len(inside)] = inside
            if self.index.origin and skip < least_size:
                part, read = memoryview(data)[begin + skip : begin + size], partial(_read_from, read_ranges, offset)
                patches = patches_for(self.index.origin, base_size, least_size, b"" if skip else part, read)
                apply_patches(patches, part, skip)
        return front + data if front else data


def _read_from(read_ranges: ReadRanges, offset: int, size: int) -> bytearray:
    return read_ranges([range(offset, offset + size)])
