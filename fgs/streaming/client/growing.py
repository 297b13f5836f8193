"""A live video on the service, read by its segments."""

import math
import time
from collections.abc import Generator, Iterator, Mapping
from itertools import chain, repeat
from typing import NamedTuple

import httpx

from fgs.errors import RemoteError
from fgs.streaming.client.layout import Place
from fgs.streaming.client.remote import at_most, is_passing, resuming
from fgs.streaming.client.transport import exchange, json_of, shown

_SEGMENT_SPAN = 1 << 32
"""A place's offset is its segment's number times this."""
_LONGEST_WAIT, _SECONDS_BETWEEN_TRIES = 10, 0.5


class News(NamedTuple):
    places: list[Place]
    has_more: bool
    report_seconds: float


class GrowingFile:
    """A `Link`. It outlasts a restart of the service that takes less than `patience` seconds."""

    def __init__(self, http: httpx.Client, stream: httpx.URL, headers: Mapping[str, str], patience: float) -> None:
        self._http, self._stream, self._headers, self._patience = http, stream, dict(headers), patience

    def now(self) -> float:
        return time.monotonic()

    def stream(self, start: int, stop: int) -> Generator[bytes, None, None]:
        return resuming(self._transfer, start, stop, self._url(""), self._pauses)

    def await_news(self, first: int) -> News:
        """The segments from that one on. There are none if the service has waited for a while in vain."""
        url = self._url("").copy_merge_params({"first": first, "wait": min(_LONGEST_WAIT, self._patience / 2)})
        pauses = self._pauses()
        while True:
            try:
                with exchange(self._http, "GET", url, headers=self._headers) as response:
                    response.read()
                return _news(first, response)
            except RemoteError as error:
                if not is_passing(error) or (pause := next(pauses, None)) is None:
                    raise
                time.sleep(pause)

    def _pauses(self) -> Iterator[float]:
        return chain([0], repeat(_SECONDS_BETWEEN_TRIES, math.ceil(self._patience / _SECONDS_BETWEEN_TRIES)))

    def _url(self, rest: str) -> httpx.URL:
        kept = {name: value for name, value in self._stream.params.items() if name in ("token", "rate")}
        return self._stream.copy_with(path=f"{self._stream.path.removesuffix('stream')}segments{rest}", params=kept)

    def _transfer(self, start: int, stop: int) -> Generator[bytes, None, None]:
        number, first = divmod(start, _SEGMENT_SPAN)
        headers = self._headers | {"Range": f"bytes={first}-{first + stop - start - 1}", "Accept-Encoding": "identity"}
        with exchange(self._http, "GET", url := self._url(f"/{number}"), headers=headers) as response:
            if not response.headers.get("content-range", "").startswith(f"bytes {first}-"):
                raise RemoteError(f"{shown(url)} did not send the range that was asked for", response.status_code)
            yield from at_most(stop - start, response)


def _news(first: int, response: httpx.Response) -> News:
    answer = json_of(response, "segments", "has_more", "report_seconds")
    numbered = enumerate(answer["segments"], first)
    places = [
        Place(number * _SEGMENT_SPAN, each["size"], each["duration"], each["base_size"]) for number, each in numbered
    ]
    return News(places, answer["has_more"], answer["report_seconds"])
