"""A stored source as a local file. What is not on this machine's disk is fetched as it is needed, and only once."""

import os
import threading
from bisect import bisect_right
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from ..metrics import SOURCE_BYTES
from .store import Store

_BLOCK = 1 << 14
_BLOCKS_AT_ONCE = 512
_READ_AHEAD_SHARE = 8


class Part(NamedTuple):
    key: str
    start: int
    size: int


class LocalSource:
    """The file has the source's size from the start, with holes. Any thread may use it."""

    def __init__(self, store: Store, parts: Sequence[Part], path: Path) -> None:
        self._store, self._parts, self.path = store, parts, path
        self.size = parts[-1].start + parts[-1].size
        self._lock = threading.Lock()
        is_in_place = store.is_local and len(parts) == 1
        self._has_block = bytearray([is_in_place]) * -(-self.size // _BLOCK)
        self._last_run = range(0)
        if is_in_place:
            store.fetch(parts[0].key, path)
        else:
            with path.open("wb") as file:
                file.truncate(self.size)

    @property
    def is_whole(self) -> bool:
        return 0 not in self._has_block

    def fetch(self, start: int, stop: int, on_piece: Callable[[], None] = lambda: None) -> None:
        end = min(-(-stop // _BLOCK), len(self._has_block))
        while (first := self._has_block.find(0, start // _BLOCK, end)) >= 0:
            with self._lock:
                limit = min(first + _BLOCKS_AT_ONCE, end)
                present = self._has_block.find(1, first, limit)
                self._fetch_blocks(first, limit if present < 0 else present)
            on_piece()

    def supply(self, start: int, stop: int) -> tuple[int, int]:
        """For a reader that waits. Returns all that is present from there on. A long reading is fetched ahead."""
        run = self._last_run if start in self._last_run else range(start, start)
        end = stop + min(len(run) // _READ_AHEAD_SHARE, _BLOCKS_AT_ONCE * _BLOCK)
        self.fetch(start, end)
        self._last_run = range(run.start, end + _BLOCK)
        hole = self._has_block.find(0, start // _BLOCK)
        return start, self.size if hole < 0 else hole * _BLOCK

    def _fetch_blocks(self, first: int, last: int) -> None:
        start, stop = first * _BLOCK, min(last * _BLOCK, self.size)
        with self.path.open("r+b") as file:
            file.seek(start, os.SEEK_SET)
            while start < stop:
                part = self._parts[bisect_right(self._parts, start, key=lambda each: each.start) - 1]
                data = self._store.read_ranges(part.key, [range(start - part.start, min(stop - part.start, part.size))])
                start += file.write(data)
                SOURCE_BYTES.inc(len(data))
        self._has_block[first:last] = b"\1" * (last - first)
