"""The bytes of a source, which are read several times and so cannot stay in a pipe."""

import io
import os
import shutil
import stat
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from fgs.errors import SourceError
from fgs.runtime.files import StrPath


class SourceFile:
    """Stays open, so that every pass reads the same file even if its name is given to another."""

    def __init__(self, source: StrPath | IO[bytes], scratch: Path | None) -> None:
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
        return os.pread(self._descriptor, count, offset)

    @contextmanager
    def reopened(self) -> Iterator[IO[bytes]]:
        """For one reading. Its name has no extension, so FFmpeg goes by content.

        It is a bare file, since PyAV would print and drop what a signal raises inside any other kind of reader.
        """
        try:
            file = Path(f"/dev/fd/{self._descriptor}").open("rb", buffering=0)  # noqa: SIM115
        except OSError:
            file = os.fdopen(os.dup(self._descriptor), "rb", buffering=0)
        with file:
            file.seek(0)
            try:
                yield file
            except OSError as error:
                raise SourceError(f"cannot read {self.name}: {error.strerror}") from error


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
