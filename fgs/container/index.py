"""Where the parts of a file lie: all that cutting needs, found without reading a picture."""

from dataclasses import dataclass, replace
from fractions import Fraction

from fgs.container.boxes import BOX_HEADER, pack, unpack
from fgs.container.movie import (
    BRAND,
    Track,
    read_track,
    segment_index_size,
    with_duration,
    write_segment_index,
)
from fgs.container.segment import PREAMBLE, Fragment, Segment, read_preamble
from fgs.container.storage import Storage
from fgs.enhancement.payload import Tier, read_tiers
from fgs.errors import FormatError

_LARGEST_HEADER_BOX = 1 << 20


@dataclass(frozen=True, slots=True)
class SegmentEntry:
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

    @property
    def least_size(self) -> int:
        return self.base_size + self.header_size

    @property
    def size(self) -> int:
        return self.least_size + self.body_size

    def read(self, storage: Storage) -> Segment:
        enhancement = storage.read(self.offset + self.base_size, self.header_size + self.body_size)
        return Segment.parse(storage.read(self.offset, self.base_size), enhancement)


@dataclass(frozen=True)
class Index:
    head: bytes
    """ftyp and moov, which no cut changes."""
    track: Track
    segments: tuple[SegmentEntry, ...]

    @property
    def seconds(self) -> Fraction:
        return Fraction(sum(segment.duration for segment in self.segments), self.track.timescale)

    @property
    def front_size(self) -> int:
        return len(self.head) + segment_index_size(len(self.segments))

    @property
    def least_size(self) -> int:
        return self.front_size + sum(segment.least_size for segment in self.segments)

    @property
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


def read_index(storage: Storage) -> Index:
    """A file may end anywhere after the header of a segment's enhancement, as a download that was stopped does."""
    if storage.size < BOX_HEADER.size or storage.read(4, 4) != b"ftyp":
        raise FormatError("this is not an fgs file: it is " + ("not an MP4" if storage.size else "empty"))
    file_type = _read_box(storage, 0, b"ftyp")
    if BRAND not in (file_type[place : place + 4] for place in range(8, len(file_type), 4)):
        raise FormatError("this is an ordinary MP4, not an fgs file; encode it first")
    movie = _read_box(storage, BOX_HEADER.size + len(file_type), b"moov")
    head = storage.read(0, 2 * BOX_HEADER.size + len(file_type) + len(movie))
    offset = len(head) + _box_size(storage, len(head), b"sidx")
    segments = [read_entry(storage, offset)]
    while (offset := offset + segments[-1].size) < storage.size:
        segments.append(read_entry(storage, offset))
    track, duration = read_track(movie), sum(segment.duration for segment in segments)
    if duration != track.duration:
        head, track = with_duration(head, duration), replace(track, duration=duration)
    return Index(head, track, tuple(segments))


def read_entry(storage: Storage, offset: int) -> SegmentEntry:
    moof = _read_box(storage, offset, b"moof")
    fragment = Fragment.parse(moof)
    base_size = BOX_HEADER.size + len(moof)
    base_size += _box_size(storage, offset + base_size, b"mdat")
    start = offset + base_size
    size, _, header_size = read_preamble(_read(storage, start, PREAMBLE.size))
    tiers = tuple(read_tiers(_read(storage, start + PREAMBLE.size, header_size)))
    header_size += PREAMBLE.size
    body_size = min(size, storage.size - start) - header_size
    if body_size > sum(tier.size for tier in tiers):
        raise FormatError(f"the enhancement box at byte {start} is longer than its header says")
    return SegmentEntry(offset, base_size, header_size, body_size, tiers, fragment.duration, len(fragment.sizes))


def _read(storage: Storage, offset: int, size: int) -> bytes:
    if offset + size > storage.size:
        raise FormatError(f"the file is cut short inside a base layer or header, at byte {storage.size}")
    return storage.read(offset, size)


def _box_size(storage: Storage, offset: int, wanted: bytes) -> int:
    size, kind = unpack("I4s", _read(storage, offset, BOX_HEADER.size))
    if kind != wanted or size < BOX_HEADER.size:
        raise FormatError(f"the file is damaged at byte {offset}, where a {wanted.decode()} box should start")
    return int(size)


def _read_box(storage: Storage, offset: int, kind: bytes) -> bytes:
    size = _box_size(storage, offset, kind)
    if size > _LARGEST_HEADER_BOX:
        raise FormatError(f"the {kind.decode()} box claims {size} bytes; the limit is {_LARGEST_HEADER_BOX}")
    return _read(storage, offset + BOX_HEADER.size, size - BOX_HEADER.size)
