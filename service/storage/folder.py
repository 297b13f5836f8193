"""Objects as plain files, which FFmpeg reads in place and an upload reaches by a rename."""

import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from ..metrics import READ_BYTES
from .store import NotStored


class FolderStore:
    is_local = True

    def __init__(self, root: Path) -> None:
        self._root = root
        root.mkdir(parents=True, exist_ok=True)

    def put(self, key: str, file: Path) -> None:
        target = self._root / key
        _flush(file)
        # Not the root itself: if that is gone, so is a disk.
        for folder in target.parent.parent, target.parent:
            folder.mkdir(exist_ok=True)
        file.replace(target)
        for folder in target.parent, target.parent.parent, self._root:
            _flush(folder)

    def fetch(self, key: str, file: Path) -> None:
        with self._stored(key) as path:
            file.symlink_to(path.resolve(strict=True))

    def read(self, key: str) -> bytes:
        with self._stored(key) as path:
            return path.read_bytes()

    def read_ranges(self, key: str, ranges: Sequence[range]) -> bytearray:
        data = bytearray(sum(map(len, ranges)))
        with self._stored(key) as path, path.open("rb", buffering=0) as file, memoryview(data) as view:
            place = 0
            for each in ranges:
                if os.preadv(file.fileno(), [view[place : place + len(each)]], each.start) < len(each):
                    raise NotStored
                place += len(each)
        READ_BYTES.inc(len(data))
        return data

    def size(self, key: str) -> int:
        with self._stored(key) as path:
            return path.stat().st_size

    def remove(self, folder: str) -> None:
        self.check()
        # Another process may be removing it too.
        while (self._root / folder).exists():
            with suppress(FileNotFoundError):
                shutil.rmtree(self._root / folder)

    def check(self) -> None:
        self._root.stat()

    @contextmanager
    def _stored(self, key: str) -> Iterator[Path]:
        try:
            yield self._root / key
        except FileNotFoundError:
            self.check()
            raise NotStored from None


def _flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
