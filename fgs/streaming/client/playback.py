"""Adaptive playback: one thread fetches segments while the caller's decodes them and keeps the clock."""

import time
from collections.abc import Generator
from typing import TYPE_CHECKING, Self

from fgs.streaming.client.buffer import Buffer
from fgs.streaming.client.edge import Edge
from fgs.streaming.client.layout import Layout

if TYPE_CHECKING:
    from fgs.frame import Frame

# A caller that is later than this has paused, and does not want the frames that follow in a rush.
_MOST_SECONDS_TO_CATCH_UP = 0.5
_ROUNDING_SECONDS = 0.001


class Playback:
    """Made by `Client.play`. An iterator of frames, each given when it is due."""

    def __init__(self, buffer: Buffer, layout: Layout, threads: int) -> None:
        self._buffer = buffer
        self._frames = _paced(buffer, layout, threads)

    @property
    def is_live(self) -> bool:
        """Whether the video is still growing."""
        return self._buffer.is_live

    @property
    def received_rate(self) -> int:
        """What the link has carried while it was in use, in bits per second."""
        return self._buffer.received_rate

    @property
    def stall_seconds(self) -> float:
        """How long frames have been overdue for want of bytes. The wait for the first does not count."""
        return self._buffer.stall_seconds

    def close(self) -> None:
        """Stops fetching now. Otherwise that happens after the last frame, or when this is dropped."""
        self._frames.close()

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> "Frame":
        return next(self._frames)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def _paced(buffer: Buffer, layout: Layout, threads: int) -> Generator["Frame", None, None]:
    buffer.start()
    # The clock's reading when the video's time was zero. Each stall and pause moves it on.
    origin, position, due = 0.0, 0.0, None
    try:
        while True:
            asked = time.monotonic()
            if (taken := buffer.take()) is None:
                return
            (start, data), arrived = taken, time.monotonic()
            video, first_time = layout.video_of(data), None
            for frame in video.frames(threads):
                if first_time is None:
                    first_time = frame.time
                    if due is None or start > due + _ROUNDING_SECONDS:
                        origin, position = time.monotonic() - start + max(-buffer.behind(start), 0), start
                    if (stall := arrived - max(asked, origin + start)) > _ROUNDING_SECONDS:
                        buffer.note_stall(stall)
                        origin += stall
                step = start + float(frame.time - first_time) - position
                origin += step / Edge.speed(buffer.behind(position)) - step
                position += step
                lateness = time.monotonic() - origin - position
                origin += lateness if lateness > _MOST_SECONDS_TO_CATCH_UP else 0
                time.sleep(max(-lateness, 0))
                buffer.move_playhead(position)
                yield frame
            due = start + video.duration
    finally:
        buffer.close()
