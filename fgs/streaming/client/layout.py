"""Where the segments of a file lie, from its first boxes alone, and what a prefix of one segment holds."""

from dataclasses import dataclass

from fgs.errors import FormatError
from fgs.format.container.boxes import BOX_HEADER
from fgs.format.container.front import read_front
from fgs.format.container.index import Index, read_entry
from fgs.format.container.movie import Track
from fgs.format.container.segment import PREAMBLE, read_preamble
from fgs.format.container.storage import MemoryStorage, Storage
from fgs.video import Video


@dataclass(frozen=True)
class Place:
    """Of a segment in its file."""

    offset: int
    size: int
    duration: float
    """In seconds."""
    base_size: int = 0
    """If that is known."""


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
    front = read_front(storage)
    offset, places = front.size, []
    for size, ticks in front.listed:
        # A file that ends early, as a stopped download does, plays as far as it goes.
        if offset < storage.size:
            places.append(Place(offset, min(size, storage.size - offset), ticks / front.track.timescale))
        offset += size
    if not places or not all(place.duration for place in places):
        raise FormatError("the file's table of segments is empty or damaged")
    return Layout(front.head, front.track, places)


def least_size(prefix: bytes | bytearray) -> int:
    """How long a segment's prefix must be to decode, as far as this one can tell. A longer one may raise the answer."""
    position = 0
    for _moof_then_mdat in range(2):
        if len(prefix) >= position + BOX_HEADER.size:
            position += BOX_HEADER.unpack_from(prefix, position)[0]
    preamble = bytes(prefix[position : position + PREAMBLE.size])
    return position + PREAMBLE.size + (read_preamble(preamble)[-1] if len(preamble) == PREAMBLE.size else 0)
