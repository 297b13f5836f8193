"""The segments between the link and the decoder. One thread fetches them, and for a live video another lists them."""

import threading
from bisect import bisect_right
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import closing
from itertools import accumulate

from fgs.errors import OptionError
from fgs.streaming.client.edge import LINK_SHARE, LOST_SECONDS, Edge
from fgs.streaming.client.fetch import Fetch, Link
from fgs.streaming.client.growing import GrowingFile, News
from fgs.streaming.client.layout import Place
from fgs.streaming.client.rule import Rule

_SECONDS_FOR_JOINING = 10
"""A viewer joins a live video within so much of its end."""


class Buffer:
    """Without a `start`, a live video is followed at its edge."""

    def __init__(self, link: Link, places: Sequence[Place], start: float | None, report: Callable[[int], None]) -> None:
        self._link, self._places, self._report = link, list(places), report
        self._starts = list(accumulate((place.duration for place in places), initial=0.0))
        self._changed, self._rule, self._edge = threading.Condition(), Rule(), Edge()
        self._fetches: deque[tuple[int, Fetch]] = deque()
        self._running: Fetch | None = None
        self._error: Exception | None = None
        self._is_closed, self._follows = False, start is None
        self.is_live = isinstance(link, GrowingFile)
        self.received_rate, self.stall_seconds = 0, 0.0
        if start and start >= self._starts[-1] and not self.is_live:
            raise OptionError(
                f"the start {start:g} is past the end of the video, which lasts {self._starts[-1]:g} seconds"
            )
        self._next = self._number_at(start or 0)
        if isinstance(link, GrowingFile):
            if start is None:
                self._next = self._number_at(self._starts[-1] - _SECONDS_FOR_JOINING)
            # The file's own table is of a cut of the whole, which is not how single segments are cut.
            del self._places[self._next :], self._starts[self._next + 1 :]
            self._add(link.await_news(self._next))
            if start is None:
                self._next = max(self._next, self._number_at(self.behind(0)))
        self._playhead = self._starts[self._next]

    def start(self) -> None:
        for duty in self._fetch_all, self._list_all:
            threading.Thread(target=self._run, args=[duty], name="fgs-fetch", daemon=True).start()

    def behind(self, position: float) -> float:
        """How far that is behind where a viewer at the edge should be. It is 0 for any other viewer."""
        with self._changed:
            return self._edge.behind(self._link.now(), position) if self.is_live and self._follows else 0

    def note_stall(self, seconds: float) -> None:
        with self._changed:
            self.stall_seconds += seconds
            self._edge.stall()

    def take(self) -> tuple[float, bytes] | None:
        """The next segment with its time: once its fetch has ended, or is overdue and has enough to decode."""
        with self._changed:
            self._skip_to_the_edge()
            while True:
                number, fetch = self._fetches[0] if self._fetches else (self._next, None)
                if fetch and fetch.is_playable:
                    left = fetch.deadline - self._link.now()
                    if fetch is not self._running or left <= 0:
                        self._fetches.popleft()
                        return self._starts[number], bytes(fetch.data)
                    self._changed.wait(left)
                elif number == len(self._places) and not self.is_live:
                    return None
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
        if self.received_rate:
            self._report(self.received_rate)

    def _number_at(self, time: float) -> int:
        return min(max(bisect_right(self._starts, time) - 1, 0), len(self._places) - 1)

    def _skip_to_the_edge(self) -> None:
        if (behind := self.behind(self._playhead)) > LOST_SECONDS:
            wanted = self._number_at(self._playhead + behind)
            while self._fetches and self._fetches[0][0] < wanted:
                self._fetches.popleft()
            self._next = max(self._next, wanted)
            self.move_playhead(max(self._playhead, self._starts[wanted]))

    def _run(self, duty: Callable[[], None]) -> None:
        try:
            duty()
        except Exception as error:
            with self._changed:
                self._error, self._running = error, None
                self._changed.notify_all()

    def _add(self, news: News) -> None:
        with self._changed:
            for place in news.places:
                self._places.append(place)
                self._starts.append(self._starts[-1] + place.duration)
            for last in news.places[-1:]:
                now, rate = self._link.now(), self._rule.rate
                self._edge.announce(now, self._starts[-2], last.duration, last.size, rate, last.base_size)
            self.is_live = news.has_more
            self._changed.notify_all()

    def _list_all(self) -> None:
        reported_at = self._link.now()
        while isinstance(self._link, GrowingFile) and self.is_live and not self._is_closed:
            self._add(news := self._link.await_news(len(self._places)))
            if news.places and self.received_rate and self._link.now() > reported_at + news.report_seconds:
                reported_at = self._link.now()
                self._report(round(LINK_SHARE * min(self._rule.rate, 2 * self.received_rate)))

    def _next_fetch(self) -> Fetch | None:
        with self._changed:
            while not self._is_closed and (self.is_live or self._next < len(self._places)):
                ahead = self._starts[self._next] - self._playhead
                place = self._places[self._next] if self._next < len(self._places) else None
                if place and ahead <= self._rule.most_ahead(place.duration):
                    is_newest = self.is_live and place is self._places[-1] and self.received_rate
                    plan = Edge.plan(self._rule.rate, ahead, place.duration) if is_newest else None
                    self._running = Fetch(self._link, self._rule, place, ahead, plan)
                    self._fetches.append((self._next, self._running))
                    self._next += 1
                    return self._running
                self._changed.wait()
            return None

    def _fetch_all(self) -> None:
        bits, busy_seconds = 0, 0.0
        while fetch := self._next_fetch():
            began = self._link.now()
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
