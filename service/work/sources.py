"""The sources that a worker has at hand. From a bucket, each is downloaded once for all the tasks of its job."""

import threading
from collections.abc import Callable, Collection
from pathlib import Path

from ..storage.store import Store, source_key


class Sources:
    def __init__(self, store: Store, folder: Path) -> None:
        self._store, self._folder = store, folder
        self._locks: dict[str, threading.Lock] = {}

    def path(self, upload_id: str) -> Path:
        path, partial = self._folder / f"source-{upload_id}", self._folder / f"partial-{upload_id}"
        with self._locks.setdefault(upload_id, threading.Lock()):
            if not path.exists():
                try:
                    self._store.fetch(source_key(upload_id), partial)
                    partial.replace(path)
                finally:
                    partial.unlink(missing_ok=True)
        return path

    def prune(self, needed: Callable[[], Collection[str]]) -> None:
        if held := set(self._locks):
            for upload_id in held.difference(needed()):
                if self._locks[upload_id].acquire(blocking=False):
                    (self._folder / f"source-{upload_id}").unlink(missing_ok=True)
                    self._locks.pop(upload_id).release()
