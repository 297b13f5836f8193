"""ISO base media boxes (ISO/IEC 14496-12, clause 4.2)."""

import struct
from collections.abc import Iterator
from typing import Any

from fgs.errors import FormatError
from fgs.format.container.storage import Storage
from fgs.format.limits import MAX_CHILD_BOXES, MAX_HEADER_BOX

BOX_HEADER = struct.Struct(">I4s")
_TOO_SHORT = "an MP4 box is shorter than its contents"


def box(kind: bytes, *contents: bytes) -> bytes:
    body = b"".join(contents)
    return BOX_HEADER.pack(BOX_HEADER.size + len(body), kind) + body


def full_box(kind: bytes, *contents: bytes, version: int = 0, flags: int = 0) -> bytes:
    return box(kind, pack("I", version << 24 | flags), *contents)


def pack(layout: str, *values: int | bytes) -> bytes:
    return struct.pack(">" + layout, *values)


def unpack(layout: str, data: bytes, offset: int = 0) -> tuple[Any, ...]:
    try:
        return struct.unpack_from(">" + layout, data, offset)
    except struct.error:
        raise FormatError(_TOO_SHORT) from None


def child_spans(data: bytes, start: int, stop: int) -> Iterator[tuple[bytes, int, int]]:
    """The kind of each box in that part of `data`, and where its body starts and stops."""
    for _ in range(MAX_CHILD_BOXES + 1):
        if start == stop:
            return
        if stop - start < BOX_HEADER.size:
            raise FormatError(_TOO_SHORT)
        size, kind = BOX_HEADER.unpack_from(data, start)
        if not BOX_HEADER.size <= size <= stop - start:
            raise FormatError("an MP4 box does not fit in its parent")
        yield kind, start + BOX_HEADER.size, start + size
        start += size
    raise FormatError(f"an MP4 box holds too many others; the limit is {MAX_CHILD_BOXES}")


def children(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    """The kind and body of each box in `data`."""
    return ((kind, data[start:stop]) for kind, start, stop in child_spans(data, 0, len(data)))


def find(data: bytes, *path: bytes) -> bytes:
    """The body of the first box on a path of nested kinds."""
    for wanted in path:
        found = next((body for kind, body in children(data) if kind == wanted), None)
        if found is None:
            raise FormatError(f"the MP4 box {wanted.decode()} is missing")
        data = found
    return data


class CutShortError(FormatError):
    """The file ends inside something that is of no use in part."""


def read_whole(storage: Storage, offset: int, size: int) -> bytes:
    if offset + size > storage.size:
        raise CutShortError(f"the file is cut short or damaged: a box needs byte {offset + size} of {storage.size}")
    return storage.read(offset, size)


def box_size(storage: Storage, offset: int, wanted: bytes) -> int:
    size, kind = BOX_HEADER.unpack(read_whole(storage, offset, BOX_HEADER.size))
    if kind != wanted or size < BOX_HEADER.size:
        raise FormatError(f"there is no {wanted.decode()} box at byte {offset}, where one should start")
    return int(size)


def read_box(storage: Storage, offset: int, kind: bytes) -> bytes:
    """The body of a box that holds no media."""
    size = box_size(storage, offset, kind)
    if size > MAX_HEADER_BOX:
        raise FormatError(f"the {kind.decode()} box claims {size} bytes; the limit is {MAX_HEADER_BOX}")
    return read_whole(storage, offset + BOX_HEADER.size, size - BOX_HEADER.size)
