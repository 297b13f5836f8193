"""The sources that a worker has at hand, each for all the tasks of its job."""

import threading
from collections.abc import Callable, Collection

from ..node import Node
from ..storage.sources import LocalSource


class Sources:
    def __init__(self, node: Node) -> None:
        self._node = node
        self._lock = threading.Lock()
        self._held: dict[str, LocalSource] = {}

    def get(self, upload_id: str) -> LocalSource:
        with self._lock:
            if upload_id not in self._held:
                self._held[upload_id] = self._node.open_source(upload_id, self._node.scratch.path / upload_id)
            return self._held[upload_id]

    def prune(self, needed: Callable[[], Collection[str]]) -> None:
        if held := set(self._held):
            for upload_id in held.difference(needed()):
                with self._lock:
                    self._held.pop(upload_id).path.unlink(missing_ok=True)
