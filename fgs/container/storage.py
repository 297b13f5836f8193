"""Bytes that can be read at any offset, from any thread."""

import io
import os
import tempfile
import threading
import weakref
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Protocol

from fgs.errors import FormatError

_COPY_SIZE = 1 << 20
_WORTH_SENDING = 1 << 14


class Storage(Protocol):
    @property
    def size(self) -> int: ...

    def read(self, offset: int, size: int) -> bytes:
        """Exactly `size` bytes."""

    def close(self) -> None: ...


class MemoryStorage:
    def __init__(self, data: bytes) -> None:
        self._data = data
        self.size = len(data)

    def read(self, offset: int, size: int) -> bytes:
        return self._data[offset : offset + size]

    def close(self) -> None:
        """There is nothing to release."""


class FileStorage:
    """Holds the file open, so that it can be read to the end even if it is replaced or deleted meanwhile."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._finalizer = weakref.finalize(self, file.close)
        self.size = os.fstat(file.fileno()).st_size

    def read(self, offset: int, size: int) -> bytes:
        data = os.pread(self._file.fileno(), size, offset)
        if len(data) < size:
            raise FormatError("the file shrank while it was being read")
        return data

    def send(self, part: range, descriptor: int) -> int:
        """Copies within the kernel, and returns how many bytes. Not every system or kind of file lets it start."""
        try:
            return os.sendfile(descriptor, self._file.fileno(), part.start, len(part))
        except OSError:
            return 0  # plain writing will succeed, or name the cause

    def close(self) -> None:
        self._finalizer()


class Spool(FileStorage):
    """A nameless temporary file that grows at its end."""

    def __init__(self, folder: Path | None) -> None:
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
    """Writes new bytes and ranges of the storage, and yields the size of each step."""
    # A wrapper such as a gzip file has a descriptor too, but must see the bytes.
    is_plain = isinstance(file, io.BufferedWriter) and isinstance(file.raw, io.FileIO)
    for piece in pieces:
        while isinstance(piece, range) and piece:
            part, count = piece[:_COPY_SIZE], 0
            if is_plain and isinstance(storage, FileStorage) and len(part) >= _WORTH_SENDING:
                file.flush()
                count = storage.send(part, file.fileno())
            if not count:
                file.write(storage.read(part.start, count := len(part)))
            piece = piece[count:]
            yield count
        if isinstance(piece, bytes):
            file.write(piece)
            yield len(piece)
