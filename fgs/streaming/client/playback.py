"""Adaptive playback: one thread fetches segments while the caller's decodes them and keeps the clock."""

import threading
import time
from collections import deque
from collections.abc import Callable, Generator
from contextlib import closing
from typing import TYPE_CHECKING, Self

from fgs.streaming.client.fetch import Fetch, Link
from fgs.streaming.client.layout import Layout
from fgs.streaming.client.rule import Rule

if TYPE_CHECKING:
    from fgs.frame import Frame

# A caller that is later than this has paused, and does not want the frames that follow in a rush.
_MOST_SECONDS_TO_CATCH_UP = 0.5


class Playback:
    """Made by `Client.play`. An iterator of frames, each given when it is due."""

    def __init__(self, link: Link, layout: Layout, threads: int, report: Callable[[int], None]) -> None:
        self._buffer = _Buffer(link, layout)
        self._frames = _paced(self._buffer, layout, threads, report)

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


class _Buffer:
    """The segments between the link and the decoder."""

    def __init__(self, link: Link, layout: Layout) -> None:
        self._link, self._places = link, layout.places
        self._changed = threading.Condition()
        self._fetches: deque[Fetch] = deque()
        self._running: Fetch | None = None
        self._error: Exception | None = None
        self._is_closed = False
        self._playhead = 0.0
        self.received_rate = 0
        self.stall_seconds = 0.0

    def fill(self) -> None:
        try:
            self._fetch_all()
        except Exception as error:
            self._error = error
        with self._changed:
            self._running = None
            self._changed.notify_all()

    def take(self) -> bytes:
        """The next segment: once its fetch has ended, or has passed its deadline with enough to decode."""
        with self._changed:
            while True:
                fetch = self._fetches[0] if self._fetches else None
                if fetch and fetch.is_playable:
                    left = fetch.deadline - self._link.now()
                    if fetch is not self._running or left <= 0:
                        return bytes(self._fetches.popleft().data)
                    self._changed.wait(left)
                elif self._error:
                    raise self._error
                else:
                    self._changed.wait()

    def move_playhead(self, seconds: float) -> None:
        with self._changed:
            self._playhead = seconds
            self._changed.notify_all()

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()

    def _fetch_all(self) -> None:
        rule, fetched_until, bits, busy_seconds = Rule(), 0.0, 0, 0.0
        for place in self._places:
            with self._changed:
                while fetched_until - self._playhead > rule.most_ahead(place.duration) and not self._is_closed:
                    self._changed.wait()
                if self._is_closed:
                    return
                began = self._link.now()
                fetch = self._running = Fetch(self._link, rule, place, fetched_until - self._playhead)
                self._fetches.append(fetch)
            with closing(fetch.run()) as sizes:
                for size in sizes:
                    bits += 8 * size
                    self.received_rate = round(bits / (busy_seconds + self._link.now() - began))
                    with self._changed:
                        if self._is_closed:
                            return
                        self._changed.notify_all()
            with self._changed:
                self._running = None
                self._changed.notify_all()
            busy_seconds += self._link.now() - began
            fetched_until += place.duration


def _paced(
    buffer: _Buffer, layout: Layout, threads: int, report: Callable[[int], None]
) -> Generator["Frame", None, None]:
    threading.Thread(target=buffer.fill, name="fgs-fetch", daemon=True).start()
    # The clock's reading when the video's time was zero. Each stall and pause moves it on.
    origin = first_time = None
    try:
        for _ in layout.places:
            asked = time.monotonic()
            data = buffer.take()
            arrived = time.monotonic()
            for number, frame in enumerate(layout.video_of(data).frames(threads)):
                if origin is None or first_time is None:
                    origin, first_time = time.monotonic(), frame.time
                position = float(frame.time - first_time)
                stall = max(arrived - max(asked, origin + position), 0) if number == 0 else 0
                buffer.stall_seconds += stall
                origin += stall
                lateness = time.monotonic() - origin - position
                origin += lateness if lateness > _MOST_SECONDS_TO_CATCH_UP else 0
                time.sleep(max(-lateness, 0))
                buffer.move_playhead(position)
                yield frame
    finally:
        buffer.close()
        if buffer.received_rate:
            report(buffer.received_rate)
