"""Runs the one-pass encoder on files, with no service. The benchmarks use it too."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate
from pathlib import Path
from unittest.mock import patch

import fgs
from fgs.encoder.live.encoding import OnePass, Resumption
from fgs.encoder.live.governor import Governor
from fgs.format.container.index import Index, read_entry
from fgs.format.container.movie import write_head
from fgs.format.container.storage import MemoryStorage
from fgs.options.encoding import Options
from fgs.source.feed import Feed
from fgs.source.opening import open_stream


@dataclass
class _Recorder:
    audience_rate: int | None
    segments: list[bytes] = field(default_factory=list)

    def publish(self, segment: bytes) -> None:
        self.segments.append(segment)


def encode_live(
    sources: Sequence[Path], options: Options, roi: str = "off", audience_rate: int | None = None, threads: int = 1
) -> fgs.Video:
    """Each source goes on where the one before it ended. The effort stays, however long it takes."""
    recorder, resumed = _Recorder(audience_rate), None
    for source in sources:
        with source.open("rb") as file, open_stream(file, source.name, options.reading, is_trusted=True) as container:
            feed = Feed(container, source.name, options.reading, resumed.track.stream.format if resumed else None)
            encoder = OnePass(feed, options, roi, resumed)
            with patch.object(Governor, "published"):
                encoder.run(recorder, threads)
        storage = MemoryStorage(b"".join(recorder.segments))
        entries = tuple(read_entry(storage, at) for at in accumulate(map(len, recorder.segments[:-1]), initial=0))
        track = replace(encoder.track, duration=sum(entry.duration for entry in entries))
        resumed = Resumption(track, len(entries))
    return fgs.Video(storage, Index(write_head(track), track, entries))
