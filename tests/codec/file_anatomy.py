"""The parts of an encoded file."""

from typing import NamedTuple

from fgs.format.container.index import read_index
from fgs.format.container.storage import MemoryStorage


class Box(NamedTuple):
    kind: str
    start: int
    end: int


def bytes_of(video):
    return b"".join(video.iter_bytes())


def boxes_of(data):
    """The top level, read without our own parser."""
    boxes, start = [], 0
    while start < len(data):
        end = start + int.from_bytes(data[start : start + 4])
        boxes.append(Box(data[start + 4 : start + 8].decode(), start, end))
        start = end
    return boxes


def segments_of(video):
    storage = MemoryStorage(bytes_of(video))
    return [entry.read(storage) for entry in read_index(storage).segments]


def last_body_size(video):
    """How many bytes at the end of the file are enhancement that may be lost."""
    last = video.info()["segments"][-1]
    return last["size"] - last["base_size"]
