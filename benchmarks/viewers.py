"""Simulated viewers: ours, which runs the client's own rule and fetch, and two that choose rungs of a ladder."""

import statistics
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from benchmarks.links import SimulatedLink
from fgs.streaming.client.fetch import Fetch
from fgs.streaming.client.layout import Place
from fgs.streaming.client.rule import BUFFER_SECONDS, Rule

_SAFETY = 0.9
_REMEMBERED_SEGMENTS = 3
_SECONDS_BEFORE_ABANDONING = 0.5

Sizes: TypeAlias = Sequence[int]
"""Of one segment, on each rung from the lowest up."""


@dataclass
class Session:
    """The playhead of one viewing. Playback starts with the first segment, and waits for any that comes late."""

    link: SimulatedLink
    start_up: float = 0
    stall: float = 0
    sizes: list[int] = field(default_factory=list)
    """Of what was played of each segment."""
    _played_until: float = 0

    @property
    def ahead(self) -> float:
        return max(self._played_until - self.link.now(), 0)

    def wait_for_room(self, duration: float) -> None:
        self.link.wait(self.ahead - Rule().most_ahead(duration))

    def add(self, size: int, duration: float, ready_at: float) -> None:
        if self.sizes:
            self.stall += max(ready_at - self._played_until, 0)
        else:
            self.start_up = ready_at
        self._played_until = max(self._played_until, ready_at) + duration
        self.sizes.append(size)


@dataclass(frozen=True)
class _ServedFile:
    link: SimulatedLink
    data: bytes

    def now(self) -> float:
        return self.link.now()

    def stream(self, start: int, stop: int) -> Generator[bytes, None, None]:
        sent = 0
        for received in self.link.transfer(stop - start):
            yield self.data[start + sent : start + received]
            sent = received


def watch_fgs(link: SimulatedLink, file: bytes, places: Sequence[Place]) -> Session:
    session, rule, served = Session(link), Rule(), _ServedFile(link, file)
    for place in places:
        session.wait_for_room(place.duration)
        fetch = Fetch(served, rule, place, session.ahead)
        due = max(link.now() + session.ahead, fetch.deadline)
        size, ready_at = 0, 0.0
        for _ in fetch.run():
            # As in the client, a segment that is due plays with what has come.
            if fetch.is_playable and (not size or link.now() <= due):
                size, ready_at = len(fetch.data), link.now()
        session.add(size, place.duration, max(ready_at, min(due, link.now())))
    return session


def by_throughput(rates: Sequence[float], estimate: float, ahead: float, duration: float) -> int:
    """The highest rung within 90% of the estimate, and lower if the buffer would not last through its download."""
    affordable = _SAFETY * estimate * min(ahead / duration, 1)
    return max(int(np.searchsorted(rates, affordable, "right")) - 1, 0)


def by_buffer_too(rates: Sequence[float], estimate: float, ahead: float, duration: float) -> int:
    """The same, but a buffer that is nearly full buys the first rung above the estimate. That keeps the link busy."""
    if ahead < BUFFER_SECONDS - 2 * duration:
        return by_throughput(rates, estimate, ahead, duration)
    return min(int(np.searchsorted(rates, estimate, "right")), len(rates) - 1)


Choice: TypeAlias = Callable[[Sequence[float], float, float, float], int]


def watch_ladder(link: SimulatedLink, segments: Sequence[Sizes], duration: float, choose: Choice) -> Session:
    """The estimate is the harmonic mean of the last few downloads. The viewer knows each segment's true size."""
    session = Session(link)
    measured: list[float] = []
    for sizes in segments:
        session.wait_for_room(duration)
        estimate = statistics.harmonic_mean(measured[-_REMEMBERED_SEGMENTS:]) if measured else 0
        rung = choose([8 * size / duration for size in sizes], estimate, session.ahead, duration)
        while (lower := _download(session, sizes, rung, measured)) is not None:
            rung = lower
        session.add(sizes[rung], duration, link.now())
    return session


def _download(session: Session, sizes: Sizes, rung: int, measured: list[float]) -> int | None:
    """Gives a lower rung to try instead, if this one would come too late and that one sooner."""
    link, lower = session.link, None
    began = link.now()
    for received in link.transfer(sizes[rung]):
        seconds, left = link.now() - began, sizes[rung] - received
        in_time = _SAFETY * session.ahead * received / seconds
        if seconds > _SECONDS_BEFORE_ABANDONING and left > max(in_time, sizes[0]):
            lower = max((each for each in range(rung) if sizes[each] <= in_time / 2), default=0)
            break
    measured.append(8 * received / seconds)
    return lower
