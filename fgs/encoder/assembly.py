"""Collects coded segments in a temporary file, and makes the finished file of them."""

from collections.abc import Iterator

from fgs.container.index import Index, SegmentEntry, read_entry
from fgs.container.movie import Track, write_head
from fgs.container.storage import MemoryStorage, Spool
from fgs.video import Video


class Assembly:
    def __init__(self, track: Track, spool: Spool) -> None:
        self._track, self._spool = track, spool
        self._entries: dict[int, SegmentEntry] = {}

    def put(self, number: int, segment: bytes) -> None:
        """Replaces any earlier version of that segment."""
        self._entries[number] = read_entry(MemoryStorage(segment), 0)._replace(offset=self._spool.append(segment))

    def file_bytes(self, max_rate: int | None) -> Iterator[bytes]:
        """Planes were coded a little past the maximum rate, so the file is a cut."""
        entries, second = tuple(self._entries[number] for number in sorted(self._entries)), self._track.timescale
        peak_rate = max(8 * entry.base_size * second / max(entry.duration, second) for entry in entries)
        video = Video(self._spool, Index(write_head(self._track, peak_rate), self._track, entries))
        return (video.cut(max_rate) if max_rate else video).iter_bytes()
