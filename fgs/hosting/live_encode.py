"""The encode of one sender's stream, as segments with the facts that an index needs."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import IO, Any

from fgs.encoder.gop import check_level
from fgs.encoder.live.encoding import OnePass, Resumption
from fgs.format.container.boxes import find
from fgs.format.container.index import read_entry
from fgs.format.container.movie import read_track, write_head
from fgs.format.container.storage import MemoryStorage
from fgs.hosting.cuts import Listing
from fgs.hosting.live import Beginning, Totals, live_options
from fgs.options.reading import Reading
from fgs.runtime.process import tuned_process
from fgs.source.feed import Feed
from fgs.source.opening import open_stream
from fgs.video_format import VideoFormat

__all__ = ["LiveEncode", "tuned_process"]

_NAME = "the stream"


class LiveEncode:
    """`publish` takes each segment in turn, and gives the rate that the audience receives, if that is known."""

    def __init__(self, given: dict[str, Any], publish: Callable[[bytes, Listing, Beginning], int | None]) -> None:
        self._options, self._roi, self._publish = live_options(given), given.get("roi", "auto"), publish
        self.audience_rate: int | None = None

    def run(
        self, data: IO[bytes], head: bytes | None, so_far: Totals, threads: int, check: Callable[[VideoFormat], None]
    ) -> None:
        """With the head of a video that has begun, it goes on with that one, in its format."""
        resumed, reading = None, self._options.reading
        if head:
            track = replace(read_track(find(head, b"moov")), duration=so_far.ticks)
            resumed = Resumption(track, so_far.segments)
            reading = _remaining(reading, so_far.frames, Fraction(so_far.ticks, track.timescale))
        with open_stream(data, _NAME, reading) as container:
            feed = Feed(container, _NAME, reading, resumed.track.stream.format if resumed else None)
            check(feed.format)
            check_level(feed.format, self._options.level)
            encoder = OnePass(feed, self._options, self._roi, resumed)
            self._beginning = Beginning(write_head(encoder.track), *encoder.rates)
            encoder.run(self, threads)

    def publish(self, segment: bytes) -> None:
        self.audience_rate = self._publish(segment, Listing.of(read_entry(MemoryStorage(segment), 0)), self._beginning)


def _remaining(reading: Reading, frames: int, seconds: Fraction) -> Reading:
    """`frames` and `end` are of the whole video. What is left is never nothing, which would be no limit."""
    return replace(
        reading,
        frames=reading.frames and max(reading.frames - frames, 1),
        end=reading.end and max(reading.end - seconds, Fraction(1, 1000)),
    )
