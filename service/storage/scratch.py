"""A process's temporary files. Its folder is locked while it lives, so the next process can tell what was left."""

import fcntl
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_NODE_ID = re.compile(r"[0-9a-f]{32}")


class Scratch:
    def __init__(self, root: Path, node_id: str) -> None:
        self._root, self.path = root, root / node_id
        root.mkdir(parents=True, exist_ok=True)
        with _locked(root):
            self.path.mkdir()
            self._lock = os.open(self.path, os.O_RDONLY)
            fcntl.flock(self._lock, fcntl.LOCK_EX)

    def close(self) -> None:
        shutil.rmtree(self.path, ignore_errors=True)
        os.close(self._lock)

    @contextmanager
    def folder(self) -> Iterator[Path]:
        with tempfile.TemporaryDirectory(dir=self.path, ignore_cleanup_errors=True) as name:
            yield Path(name)

    def free_bytes(self) -> int:
        return shutil.disk_usage(self.path).free

    def remove_abandoned(self) -> list[str]:
        """Returns the ids of the processes that left them, which are certainly dead."""
        dead = []
        with suppress(BlockingIOError), _locked(self._root, fcntl.LOCK_NB):
            for folder in self._root.iterdir():
                if folder != self.path and _NODE_ID.fullmatch(folder.name):
                    with suppress(BlockingIOError, FileNotFoundError), _locked(folder, fcntl.LOCK_NB):
                        shutil.rmtree(folder, ignore_errors=True)
                        dead.append(folder.name)
        return dead


@contextmanager
def _locked(folder: Path, flags: int = 0) -> Iterator[None]:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | flags)
        yield
    finally:
        os.close(descriptor)
