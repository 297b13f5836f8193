"""Where the parts of a file lie: all that cutting needs, found without reading a picture."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import accumulate
from operator import itemgetter
from typing import NamedTuple

from fgs.errors import FormatError, Notice
from fgs.format.container.boxes import BOX_HEADER, CutShortError, box_size, pack, read_box, read_whole
from fgs.format.container.front import Front, read_front
from fgs.format.container.movie import (
    MAX_SEGMENTS,
    Origin,
    Track,
    clipped_head,
    segment_index_size,
    write_segment_index,
)
from fgs.format.container.resync import find_segment, starts_segment
from fgs.format.container.segment import PREAMBLE, Segment, read_extent, read_preamble
from fgs.format.container.storage import Storage
from fgs.format.enhancement.payload import Tier, read_tiers
from fgs.format.limits import MAX_DAMAGED_PLACES, MAX_SEGMENT_BYTES
from fgs.format.versions import VersionError


class SegmentEntry(NamedTuple):
    offset: int
    base_size: int
    """Of the moof and mdat boxes."""
    header_size: int
    """Of the uuid box up to its first tier."""
    body_size: int
    """Of as much of the tiers as there is."""
    tiers: tuple[Tier, ...]
    duration: int
    pictures: int
    version: int

    @property
    def least_size(self) -> int:
        return self.base_size + self.header_size

    @property
    def size(self) -> int:
        return self.base_size + self.header_size + self.body_size

    def keeping(self, body_size: int) -> "SegmentEntry":
        return SegmentEntry(self.offset, self.base_size, self.header_size, body_size, *self[4:])

    def read(self, storage: Storage) -> Segment:
        enhancement = storage.read(self.offset + self.base_size, self.header_size + self.body_size)
        return Segment.parse(storage.read(self.offset, self.base_size), enhancement)


@dataclass(frozen=True)
class Index:
    head: bytes
    """ftyp and moov, which no cut changes."""
    track: Track
    segments: tuple[SegmentEntry, ...]

    @cached_property
    def seconds(self) -> Fraction:
        return Fraction(sum(segment.duration for segment in self.segments), self.track.timescale)

    @property
    def front_size(self) -> int:
        return len(self.head) + segment_index_size(len(self.segments))

    @cached_property
    def least_size(self) -> int:
        return self.front_size + sum(segment.least_size for segment in self.segments)

    @cached_property
    def size(self) -> int:
        return self.front_size + sum(segment.size for segment in self.segments)

    def pieces(self) -> list[bytes | range]:
        """The file that this index describes: new bytes, and ranges of the storage that it was read from."""
        sizes = [(segment.size, segment.duration) for segment in self.segments]
        pieces: list[bytes | range] = [self.head + write_segment_index(self.track.timescale, sizes)]
        for segment in self.segments:
            enhancement = segment.offset + segment.base_size
            box_size = pack("I", segment.header_size + segment.body_size)
            rest = range(enhancement + len(box_size), segment.offset + segment.size)
            pieces += range(segment.offset, enhancement), box_size, rest
        return pieces


def _size_of(tiers: Iterable[Tier]) -> int:
    return sum(map(itemgetter(1), tiers))


def read_entry(storage: Storage, offset: int) -> SegmentEntry:
    """The storage may end anywhere after the header of the enhancement, as a download that was stopped does."""
    moof = read_box(storage, offset, b"moof")
    duration, pictures = read_extent(moof)
    base_size = BOX_HEADER.size + len(moof)
    base_size += box_size(storage, offset + base_size, b"mdat")
    start = offset + base_size
    version, size, _, header_size = read_preamble(read_whole(storage, start, PREAMBLE.size))
    tiers = tuple(read_tiers(read_whole(storage, start + PREAMBLE.size, header_size)))
    header_size += PREAMBLE.size
    if (uncut_size := base_size + header_size + _size_of(tiers)) > MAX_SEGMENT_BYTES:
        raise FormatError(f"a segment claims {uncut_size} bytes; the limit is {MAX_SEGMENT_BYTES}")
    body_size = max(min(size, storage.size - start, uncut_size - base_size) - header_size, 0)
    return SegmentEntry(offset, base_size, header_size, body_size, tiers, duration, pictures, version.number)


def read_index(storage: Storage) -> Index:
    """Leaves out what is damaged or missing, with a notice, as long as one segment is left."""
    front = read_front(storage)
    walk = _Walk(storage, front)
    walk.run()
    if not walk.segments:
        raise walk.first_error or CutShortError(
            f"the file is cut short before its first segment, at byte {storage.size}"
        )
    for message in walk.notices:
        warnings.warn(message, Notice, stacklevel=3)
    head, track, duration = front.head, front.track, sum(segment.duration for segment in walk.segments)
    if duration != track.duration:
        head, track = clipped_head(head, Origin(), duration), replace(track, duration=duration)
    return Index(head, track, tuple(walk.segments))


class _Walk:
    """From segment to segment. Their own boxes and sidx both give each one's extent, so either may be damaged."""

    def __init__(self, storage: Storage, front: Front) -> None:
        self._storage, self._timescale = storage, front.track.timescale
        self.segments: list[SegmentEntry] = []
        self.notices: list[str] = []
        self.first_error: FormatError | None = None
        self._offset = front.size
        self._listed = front.listed
        """Emptied once it is not known which entry belongs to the offset."""
        starts = accumulate((size for size, _ in front.listed), initial=front.size)
        self._numbers = {start: number for number, start in enumerate(starts)}
        self._ticks = list(accumulate((ticks for _, ticks in front.listed), initial=0))
        self._number = 0
        self._disagreed = False

    def run(self) -> None:
        if not self._listed:
            self.notices.append("the table of segments is damaged; they were found without it")
            self._offset = find_segment(self._storage, self._offset, self._storage.size)
        while self._offset < self._storage.size:
            try:
                self._take(read_entry(self._storage, self._offset))
            except FormatError as error:
                if isinstance(error, VersionError) and not self.segments:
                    raise
                self._skip(error)
            if len(self.segments) > MAX_SEGMENTS:
                raise FormatError(f"the file has too many segments; the limit is {MAX_SEGMENTS}")
            if len(self.notices) > MAX_DAMAGED_PLACES:
                raise FormatError(f"the file is damaged in too many places; the limit is {MAX_DAMAGED_PLACES}")
        if self._number < len(self._listed):
            self.notices.append(
                f"the file ends early, at byte {self._storage.size}: {self._span(len(self._listed))} missing"
            )

    def _take(self, entry: SegmentEntry) -> None:
        own = entry.size, entry.duration
        listed = self._listed[self._number] if self._number < len(self._listed) else own
        self._offset += entry.size
        if listed != own or not starts_segment(self._storage, self._offset):
            entry, self._offset = self._settled(entry, *listed)
        self.segments.append(entry)
        self._number += 1

    def _settled(self, entry: SegmentEntry, size: int, duration: int) -> tuple[SegmentEntry, int]:
        """The entry and its end, where sidx and the next segment do not both confirm them."""
        end = self._end_of(entry, size)
        is_truncated = end == self._storage.size == entry.offset + entry.size and entry.size < size
        agrees = duration == entry.duration and (is_truncated or size == entry.size == end - entry.offset)
        if not agrees and not self._disagreed:
            self._disagreed = True
            self.notices.append(f"the table of segments disagrees with the segment at byte {entry.offset}")
        if duration not in (0, entry.duration) and not self._is_intact(entry):
            entry = entry._replace(duration=duration)
        if end != entry.offset + entry.size:
            uncut = _size_of(entry.tiers)
            entry = entry.keeping(min(end - entry.offset - entry.least_size, uncut))
        return entry, end

    def _end_of(self, entry: SegmentEntry, listed_size: int) -> int:
        """No checksum covers the size of a uuid box, since cuts change it."""
        ends = [entry.offset + size for size in (entry.size, listed_size) if size >= entry.least_size]
        for end in ends:
            if starts_segment(self._storage, end):
                return end
        if ends[-1] >= self._storage.size and self._storage.size in ends:
            return self._storage.size
        return find_segment(self._storage, entry.offset + entry.least_size, ends[0])

    def _is_intact(self, entry: SegmentEntry) -> bool:
        try:
            entry.read(self._storage)
        except FormatError:
            return False
        return True

    def _skip(self, error: FormatError) -> None:
        self.first_error = self.first_error or error
        start, size = self._offset, self._storage.size
        is_listed = self._number < len(self._listed)
        if is_listed and starts_segment(self._storage, end := start + max(self._listed[self._number][0], 1)):
            following: int | None = self._number + 1
        else:
            end = find_segment(self._storage, start + 1, size)
            following = self._number_at(end)
        self._offset = end
        if is_listed and end == size and isinstance(error, CutShortError) and following is None:
            return  # `run` says what is missing
        if following is None or following <= self._number:
            self.notices.append(f"bytes {start} to {end} are left out: {error}")
            self._listed = []
        else:
            self.notices.append(f"{self._span(following)} damaged and left out: {error}")
            self._number = following

    def _number_at(self, offset: int) -> int | None:
        return self._numbers.get(offset) if self._listed else None

    def _span(self, stop: int) -> str:
        """The segments from the current one up to `stop`, as the subject of a sentence."""
        begin, end = (self._ticks[number] / self._timescale for number in (self._number, stop))
        rest = f"of {len(self._listed)} ({begin:.2f} s to {end:.2f} s)"
        return (
            f"segment {stop} {rest} is"
            if stop == self._number + 1
            else f"segments {self._number + 1} to {stop} {rest} are"
        )
