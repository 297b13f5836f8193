"""Reading a file up to its first segment, and telling what it is if it is not ours."""

from dataclasses import dataclass

from fgs.errors import FormatError
from fgs.format.container.boxes import BOX_HEADER, box_size, read_box
from fgs.format.container.movie import BRAND, Track, read_segment_index, read_track
from fgs.format.container.storage import Storage
from fgs.format.versions import version_numbered


@dataclass(frozen=True)
class Front:
    head: bytes
    """ftyp and moov."""
    track: Track
    size: int
    listed: list[tuple[int, int]]
    """The size and duration of each segment, as sidx has them. Empty if that box is damaged."""


def read_front(storage: Storage) -> Front:
    if storage.size < BOX_HEADER.size or storage.read(4, 4) != b"ftyp":
        raise FormatError("this is not an fgs file: it is " + ("not an MP4" if storage.size else "empty"))
    file_type = read_box(storage, 0, b"ftyp")
    _check_brands([file_type[place : place + 4] for place in range(8, len(file_type), 4)])
    movie = read_box(storage, BOX_HEADER.size + len(file_type), b"moov")
    head, track = storage.read(0, 2 * BOX_HEADER.size + len(file_type) + len(movie)), read_track(movie)
    try:
        listed = read_segment_index(read_box(storage, len(head), b"sidx"))
    except FormatError:
        return Front(head, track, len(head), [])
    return Front(head, track, len(head) + box_size(storage, len(head), b"sidx"), listed)


def _check_brands(brands: list[bytes]) -> None:
    if BRAND in brands:
        return
    for brand in brands:
        if brand[:3] == BRAND[:3] and brand[3:].isdigit():
            version_numbered(int(brand[3:]))
    raise FormatError("this is an ordinary MP4, not an fgs file; encode it first")
