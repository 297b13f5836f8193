"""Collects coded segments in a temporary file, and makes the finished file of them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from fgs.errors import OptionError
from fgs.format.container.index import Index, SegmentEntry, read_entry
from fgs.format.container.movie import Track, write_head
from fgs.format.container.storage import MemoryStorage, Spool
from fgs.format.h264.level_limits import CodedPictureBuffer, LevelLimits, lowest_level
from fgs.options.encoding import Options
from fgs.video import Video


class Assembly:
    def __init__(self, track: Track, spool: Spool) -> None:
        self._track, self._spool = track, spool
        self._units: dict[int, NDArray[np.float64]] = {}
        """The size and seconds of each picture, by segment."""
        self._entries: dict[int, SegmentEntry] = {}

    def put(self, number: int, segment: bytes) -> None:
        """Replaces any earlier version of that segment."""
        storage = MemoryStorage(segment)
        entry = read_entry(storage, 0)
        fragment = entry.read(storage).fragment
        self._entries[number] = entry._replace(offset=self._spool.append(segment))
        self._units[number] = np.column_stack([fragment.sizes, np.divide(fragment.durations, self._track.timescale)])

    def file_bytes(self, options: Options) -> Iterator[bytes]:
        """Planes were coded a little past the maximum rate, so the file is a cut."""
        level = self._lowest_level()
        if options.level and level.level_idc > options.level.level_idc:
            # Rate control sees whole segments, so single pictures can still be too large.
            advice = f"give level {level.name}, a lower minimum rate or a higher base QP"
            raise OptionError(f"a picture has more bytes than level {options.level.name} allows; {advice}")
        track = replace(self._track, stream=replace(self._track.stream, level_idc=level.level_idc))
        entries = tuple(self._entries[number] for number in sorted(self._entries))
        video = Video(self._spool, Index(write_head(track), track, entries))
        return (video.cut(options.max_rate) if options.max_rate else video).iter_bytes()

    def _lowest_level(self) -> LevelLimits:
        """That carries the base layer: the rate of each segment, and each picture."""
        peak_rate = max(8 * units[:, 0].sum() / max(units[:, 1].sum(), 1) for units in self._units.values())
        least_idc = self._track.stream.level_idc
        return lowest_level(lambda each: peak_rate <= each.bit_rate and self._passes_through(each), least_idc)

    def _passes_through(self, level: LevelLimits) -> bool:
        buffer = CodedPictureBuffer(level, self._track.stream.format)
        for number in sorted(self._units):
            for turn, (size, seconds) in enumerate(self._units[number].tolist()):
                if size > buffer.room(is_idr=turn == 0):
                    return False
                buffer.remove(size, seconds)
        return True
