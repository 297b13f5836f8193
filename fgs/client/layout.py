"""Where the segments of a file lie, from its first boxes alone, and what a prefix of one segment holds."""

from dataclasses import dataclass

from fgs.container.boxes import BOX_HEADER, unpack
from fgs.container.index import Index, read_entry
from fgs.container.movie import BRAND, Track, read_track
from fgs.container.segment import PREAMBLE, read_preamble
from fgs.container.storage import MemoryStorage, Storage
from fgs.errors import FormatError
from fgs.video import Video

_LARGEST_FRONT_BOX = 1 << 20


@dataclass(frozen=True)
class Place:
    """Of a segment in its file."""

    offset: int
    size: int
    duration: float
    """In seconds."""


@dataclass(frozen=True)
class Layout:
    head: bytes
    track: Track
    places: list[Place]

    def video_of(self, prefix: bytes) -> Video:
        """One segment as a video of its own. Its frames keep the times that they have in the whole."""
        storage = MemoryStorage(prefix)
        return Video(storage, Index(self.head, self.track, (read_entry(storage, 0),)))


def read_layout(storage: Storage) -> Layout:
    file_type = _read_box(storage, 0, b"ftyp")
    if BRAND not in file_type:
        raise FormatError("this is an ordinary MP4, not an fgs file; encode it first")
    movie = _read_box(storage, len(file_type), b"moov")
    head, track = file_type + movie, read_track(movie[BOX_HEADER.size :])
    table = _read_box(storage, len(head), b"sidx")
    (count,) = unpack("22xH", table, BOX_HEADER.size)
    entries = unpack(f"24x{'II4x' * count}", table, BOX_HEADER.size)
    offset, places = len(head) + len(table), []
    for size, ticks in zip(entries[::2], entries[1::2], strict=True):
        # A file that ends early, as a stopped download does, plays as far as it goes.
        if offset < storage.size:
            places.append(Place(offset, min(size, storage.size - offset), ticks / track.timescale))
        offset += size
    if not places or not all(place.duration for place in places):
        raise FormatError("the file's table of segments is empty or damaged")
    return Layout(head, track, places)


def least_size(prefix: bytes | bytearray) -> int:
    """How long a segment's prefix must be to decode, as far as this one can tell. A longer one may raise the answer."""
    position = 0
    for _moof_then_mdat in range(2):
        if len(prefix) >= position + BOX_HEADER.size:
            position += BOX_HEADER.unpack_from(prefix, position)[0]
    preamble = bytes(prefix[position : position + PREAMBLE.size])
    return position + PREAMBLE.size + (read_preamble(preamble)[2] if len(preamble) == PREAMBLE.size else 0)


def _read_box(storage: Storage, offset: int, wanted: bytes) -> bytes:
    """With its header."""
    if offset + BOX_HEADER.size <= storage.size:
        size, kind = BOX_HEADER.unpack(storage.read(offset, BOX_HEADER.size))
        if kind == wanted and BOX_HEADER.size <= size <= min(_LARGEST_FRONT_BOX, storage.size - offset):
            return storage.read(offset, size)
    raise FormatError(f"this is not a whole fgs file: it has no {wanted.decode()} box at byte {offset}")
