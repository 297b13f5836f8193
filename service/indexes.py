"""The indexes of stored videos, and the bytes of cuts that are made from them."""

import threading
from collections import OrderedDict
from dataclasses import dataclass
from functools import partial

from fgs.hosting.cuts import Cut, StoredIndex

from .database.videos import Playable
from .storage.store import ENCODED, INDEX, Store

_CACHE_BYTES = 64 << 20
_OVERHEAD_BYTES = 4096


@dataclass(frozen=True)
class Stream:
    video: Playable
    cut: Cut
    store: Store

    def read(self, start: int, stop: int) -> bytes | bytearray:
        return self.cut.read(partial(self.store.read_ranges, f"{self.video.folder}/{ENCODED}"), start, stop)


class Indexes:
    """Keeps those that were used last. They never change, and the database is always asked who may see them."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._lock = threading.Lock()
        self._indexes: OrderedDict[str, tuple[StoredIndex, int]] = OrderedDict()
        self._cached_bytes = 0

    def of(self, video: Playable) -> StoredIndex:
        with self._lock:
            if video.folder in self._indexes:
                self._indexes.move_to_end(video.folder)
                return self._indexes[video.folder][0]
        data = self._store.read(f"{video.folder}/{INDEX}")
        index, size = StoredIndex.parse(data), len(data) + _OVERHEAD_BYTES
        with self._lock:
            if video.folder not in self._indexes:
                self._indexes[video.folder] = index, size
                self._cached_bytes += size
            while self._cached_bytes > _CACHE_BYTES:
                self._cached_bytes -= self._indexes.popitem(last=False)[1][1]
        return index
