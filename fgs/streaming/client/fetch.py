"""Fetches as much of one segment as the rule allows."""

from collections.abc import Generator
from contextlib import closing
from typing import Protocol

from fgs.errors import FormatError
from fgs.streaming.client.layout import Place, least_size
from fgs.streaming.client.rule import Plan, Rule

# Asked for beyond the base layer's known end, so that the enhancement's header does not take a request of its own.
_HEADER_ALLOWANCE = 1024
_LEAST_SECONDS_FOR_A_REQUEST = 0.2


class Link(Protocol):
    def now(self) -> float:
        """In seconds."""

    def stream(self, start: int, stop: int) -> Generator[bytes, None, None]:
        """The bytes of the file as they arrive. Closing it abandons the request."""


class Fetch:
    """Another thread may take `data` at any time once `is_playable`, since any longer prefix decodes too."""

    def __init__(self, link: Link, rule: Rule, place: Place, ahead: float, plan: Plan | None = None) -> None:
        self.place, self._link, self._rule = place, link, rule
        self._plan, self._start = plan or rule.plan(ahead, place.duration), link.now()
        self.data = bytearray()
        self.deadline = self._start + self._plan.deadline
        self.is_playable = False

    def run(self) -> Generator[int, None, None]:
        """Yields the size of each piece that arrives."""
        wanted = self._plan.size
        while True:
            needed = least_size(self.data)
            if needed > self.place.size:
                raise FormatError(f"the segment at byte {self.place.offset} ends inside its base layer")
            yield from self._request(int(min(max(wanted, needed + _HEADER_ALLOWANCE), self.place.size)))
            if self.is_playable:
                spare = self._start + self._plan.least_seconds - self._link.now()
                if spare < _LEAST_SECONDS_FOR_A_REQUEST or len(self.data) == self.place.size:
                    return
                wanted = len(self.data) + 1 + self._rule.rate * spare / 8

    def _request(self, stop: int) -> Generator[int, None, None]:
        began, had = self._link.now(), len(self.data)
        with closing(self._link.stream(self.place.offset + had, self.place.offset + stop)) as pieces:
            for piece in pieces:
                self.data += piece
                self.is_playable = self.is_playable or len(self.data) >= least_size(self.data)
                yield len(piece)
                if self.is_playable and self._link.now() >= self.deadline and len(self.data) < stop:
                    break
        self._rule.observe(len(self.data) - had, self._link.now() - began)
