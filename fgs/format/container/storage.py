"""Bytes that can be read at any offset, from any thread."""

import io
import os
import threading
import weakref
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Protocol

from fgs.errors import FormatError

_COPY_SIZE = 1 << 19
_SHRANK = "the file shrank while it was being read"


class Storage(Protocol):
    size: int

    def read(self, offset: int, size: int) -> bytes:
        """Exactly `size` bytes."""

    def read_into(self, offset: int, buffer: memoryview) -> None:
        buffer[:] = self.read(offset, len(buffer))

    def close(self) -> None: ...


class MemoryStorage(Storage):
    def __init__(self, data: bytes) -> None:
        self._data = data
        self.size = len(data)

    def read(self, offset: int, size: int) -> bytes:
        return self._data[offset : offset + size]

    def close(self) -> None:
        """There is nothing to release."""


class FileStorage(Storage):
    """Holds the file open, so that it can be read to the end even if it is replaced or deleted meanwhile."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._finalizer = weakref.finalize(self, file.close)
        self.size = os.fstat(file.fileno()).st_size

    def read(self, offset: int, size: int) -> bytes:
        data = os.pread(self._file.fileno(), size, offset)
        if len(data) < size:
            raise FormatError(_SHRANK)
        return data

    def read_into(self, offset: int, buffer: memoryview) -> None:
        if os.preadv(self._file.fileno(), [buffer], offset) < len(buffer):
            raise FormatError(_SHRANK)

    def close(self) -> None:
        self._finalizer()


class Spool(FileStorage):
    """A nameless temporary file that grows at its end."""

    def __init__(self, folder: Path | None) -> None:
        import tempfile  # Slow to load, and cutting does without it.

        super().__init__(tempfile.TemporaryFile(dir=folder))  # noqa: SIM115
        self._lock = threading.Lock()

    def append(self, data: bytes) -> int:
        """Returns the offset of the data."""
        with self._lock:
            self._file.write(data)
            self._file.flush()
            self.size += len(data)
            return self.size - len(data)


def copy_pieces(storage: Storage, pieces: Iterable[bytes | range], file: IO[bytes]) -> Iterator[int]:
    """Writes new bytes and ranges of the storage, and yields the size of each step.

    Writes of whole, aligned blocks that fit the cache cost the kernel less than a `sendfile` for each range.
    """
    buffer, filled = memoryview(bytearray(_COPY_SIZE)), 0
    # Someone's own kind of file might keep what it is given.
    may_reuse = isinstance(file, io.BufferedWriter)
    for piece in pieces:
        while piece:
            part, piece = piece[: _COPY_SIZE - filled], piece[_COPY_SIZE - filled :]
            place = buffer[filled : (filled := filled + len(part))]
            if isinstance(part, bytes):
                place[:] = part
            else:
                storage.read_into(part.start, place)
            if filled == _COPY_SIZE:
                file.write(buffer if may_reuse else bytes(buffer))
                yield filled
                filled = 0
    if filled:
        file.write(bytes(buffer[:filled]))
        yield filled
