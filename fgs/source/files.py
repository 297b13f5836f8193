"""The bytes of a source, which are read several times and so cannot stay in a pipe."""

import io
import os
import shutil
import stat
import tempfile
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, NamedTuple, cast

from fgs.errors import SourceError
from fgs.runtime.files import StrPath


class Arriving(NamedTuple):
    """A file that has its size, but whose bytes are fetched only as they are read."""

    path: StrPath
    await_bytes: Callable[[int, int], None]
    """Returns once those from a start up to a stop are in the file."""


class SourceFile:
    """Stays open, so that every pass reads the same file even if its name is given to another."""

    def __init__(self, source: StrPath | IO[bytes] | Arriving, scratch: Path | None) -> None:
        self._await_bytes = None
        if isinstance(source, Arriving):
            source, self._await_bytes = source
        if isinstance(source, str | os.PathLike):
            self.name = Path(source).name or os.fspath(source)
            try:
                file: IO[bytes] = Path(source).open("rb")  # noqa: SIM115
            except OSError as error:
                raise SourceError(f"cannot read {os.fspath(source)}: {error.strerror}") from error
            if not stat.S_ISREG(mode := os.fstat(file.fileno()).st_mode):
                with file as pipe:
                    if stat.S_ISCHR(mode):
                        raise SourceError(f"{self.name} is a device, not a file or a pipe")
                    file = _copy_of(pipe, scratch)
        else:
            self.name, file = "the input", _copy_of(source, scratch)
        weakref.finalize(self, file.close)
        self._descriptor = file.fileno()
        self.size = os.fstat(self._descriptor).st_size
        if not self.size:
            raise SourceError(f"{self.name} is empty")

    def read(self, offset: int, count: int) -> bytes:
        if self._await_bytes:
            self._await_bytes(offset, offset + count)
        return os.pread(self._descriptor, count, offset)

    @contextmanager
    def reopened(self) -> Iterator[IO[bytes]]:
        """For one reading. Its name has no extension, so FFmpeg goes by content.

        If it can be, it is a bare file: PyAV would print and drop what a signal raises inside any other reader.
        """
        try:
            file = Path(f"/dev/fd/{self._descriptor}").open("rb", buffering=0)  # noqa: SIM115
        except OSError:
            file = os.fdopen(os.dup(self._descriptor), "rb", buffering=0)
        with file:
            file.seek(0)
            try:
                yield cast("IO[bytes]", _Awaiting(file, self._await_bytes)) if self._await_bytes else file
            except OSError as error:
                raise SourceError(f"cannot read {self.name}: {error.strerror}") from error


class _Awaiting:
    def __init__(self, file: IO[bytes], await_bytes: Callable[[int, int], None]) -> None:
        self._file, self._await_bytes = file, await_bytes
        self.seek, self.tell = file.seek, file.tell

    def read(self, count: int) -> bytes:
        self._await_bytes(start := self.tell(), start + count)
        return self._file.read(count)


def _copy_of(stream: IO[bytes], scratch: Path | None) -> IO[bytes]:
    if isinstance(stream, io.TextIOBase):
        raise SourceError("the input is open as text; open it in binary mode")
    copy = tempfile.TemporaryFile(dir=scratch)  # noqa: SIM115
    try:
        shutil.copyfileobj(stream, copy)
        copy.flush()
    except BaseException:
        copy.close()
        raise
    return copy
