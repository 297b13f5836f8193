"""The indexes of stored videos, and the bytes of cuts that are made from them."""

import threading
from collections import OrderedDict
from collections.abc import Sequence
from dataclasses import dataclass

from fgs.hosting.cuts import Cut, StoredIndex
from fgs.hosting.live import grown, place_of

from .database import live
from .database.connection import Database
from .database.videos import Playable
from .storage.store import ENCODED, INDEX, NotStored, Store, segment_key

_CACHE_BYTES = 64 << 20
_OVERHEAD_BYTES = 4096


@dataclass(frozen=True)
class Stream:
    video: Playable
    cut: Cut
    store: Store

    def read(self, start: int, stop: int) -> bytes | bytearray:
        return self.cut.read(self._read_ranges, start, stop)

    def _read_ranges(self, ranges: Sequence[range]) -> bytearray:
        folder, read = self.video.folder, self.store.read_ranges
        if self.video.segments is None:
            return read(f"{folder}/{ENCODED}", ranges)
        places = map(place_of, ranges)
        return bytearray().join(read(segment_key(folder, take, number), [span]) for take, number, span in places)


class Indexes:
    """Keeps those that were used last. They only ever grow, and the database is always asked who may see them."""

    def __init__(self, store: Store, database: Database) -> None:
        self._store, self._database = store, database
        self._lock = threading.Lock()
        self._indexes: OrderedDict[str, StoredIndex] = OrderedDict()
        self._cached_bytes = 0

    def of(self, video: Playable) -> StoredIndex:
        with self._lock:
            if index := self._indexes.get(video.folder):
                self._indexes.move_to_end(video.folder)
        if index and len(index.segments) >= (video.segments or 0):
            return index
        index = self._load(video, index)
        with self._lock:
            if other := self._indexes.pop(video.folder, None):
                self._cached_bytes -= _size_of(other)
            self._indexes[video.folder] = index
            self._cached_bytes += _size_of(index)
            while self._cached_bytes > _CACHE_BYTES:
                self._cached_bytes -= _size_of(self._indexes.popitem(last=False)[1])
        return index

    def _load(self, video: Playable, known: StoredIndex | None) -> StoredIndex:
        if video.segments is None:
            return StoredIndex.parse(self._store.read(f"{video.folder}/{INDEX}"))
        if stored := self._database.run(live.stored, video.id, len(known.segments) if known else 0):
            return grown(known, *stored)
        raise NotStored


def _size_of(index: StoredIndex) -> int:
    return index.segments.nbytes + index.kept.nbytes + _OVERHEAD_BYTES
