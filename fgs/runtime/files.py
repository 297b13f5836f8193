"""Writing files so that a failure leaves nothing behind."""

import ctypes
import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, TypeAlias

from fgs.errors import OptionError

StrPath: TypeAlias = str | os.PathLike[str]

_FALLOC_FL_KEEP_SIZE = 1


@contextmanager
def replacing(path: StrPath) -> Iterator[BinaryIO]:
    """A new file that takes the place of `path` only once it is whole. Devices and pipes are written directly."""
    if os.fspath(path).endswith(os.sep):
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), os.fspath(path))
    target = Path(path)
    if target.exists() and not target.is_file():
        with target.open("wb") as file:
            yield file
        return
    target = target.resolve()
    partial = target.with_name(f".fgs-{os.urandom(6).hex()}.part")
    try:
        with partial.open("xb") as file:
            yield file
        partial.replace(target)
    except OSError as error:
        if error.filename == str(partial):
            error.filename = os.fspath(path)
        raise
    finally:
        partial.unlink(missing_ok=True)


def reserve(file: BinaryIO, size: int) -> None:
    """Claims the blocks for the next bytes at once, which spares Linux a third of the cost of writing them.

    It is only a hint. `os.posix_fallocate` would lengthen the file, and write it twice where there is no such call.
    """
    if sys.platform == "linux" and isinstance(file, io.BufferedWriter) and isinstance(file.raw, io.FileIO):
        fallocate = getattr(ctypes.CDLL(None), "fallocate64", None)
        if fallocate and file.seekable():
            fallocate(file.fileno(), _FALLOC_FL_KEEP_SIZE, ctypes.c_int64(file.tell()), ctypes.c_int64(size))


def refuse_same_file(source: object, output: StrPath) -> None:
    """The source may be a path, an open file, or something that is in no file."""
    try:
        status = Path(source).stat() if isinstance(source, str | os.PathLike) else os.fstat(source.fileno())  # type: ignore[attr-defined]
        is_same = os.path.samestat(status, Path(output).stat())
    except (AttributeError, OSError, ValueError):
        return
    if is_same:
        raise OptionError(f"the output {os.fspath(output)} is the input; choose another name")
