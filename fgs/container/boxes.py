"""ISO base media boxes (ISO/IEC 14496-12, clause 4.2)."""

import struct
from collections.abc import Iterator
from typing import Any

from fgs.errors import FormatError

BOX_HEADER = struct.Struct(">I4s")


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
        raise FormatError("an MP4 box is shorter than its contents") from None


def children(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    """The kind and body of each box in `data`."""
    position = 0
    while position < len(data):
        size, kind = unpack("I4s", data, position)
        if not BOX_HEADER.size <= size <= len(data) - position:
            raise FormatError("an MP4 box does not fit in its parent")
        yield kind, data[position + BOX_HEADER.size : position + size]
        position += size


def find(data: bytes, *path: bytes) -> bytes:
    """The body of the first box on a path of nested kinds."""
    for wanted in path:
        found = next((body for kind, body in children(data) if kind == wanted), None)
        if found is None:
            raise FormatError(f"the MP4 box {wanted.decode()} is missing")
        data = found
    return data
