"""A file on an HTTP server, read with Range requests."""

import re
import time
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from http import HTTPStatus

import httpx

from fgs.errors import RemoteError
from fgs.format.container.index import read_index
from fgs.format.container.storage import Spool, Storage
from fgs.streaming.client.transport import TIMEOUT_SECONDS, authorisation, connect, exchange, parse_url, shown
from fgs.video import Video

_CONTENT_RANGE = re.compile(r"bytes ([0-9]{1,18})-[0-9]+/([0-9]{1,18})")
# An index is read a few bytes at a time, in clusters: the start of a segment, and the start of its enhancement.
_READ_AHEAD = 4096
_PIECE_FROM_DISK = 1 << 20
_SECONDS_BEFORE_RETRIES = 0, 0.5, 2


class RemoteFile(Storage):
    """Also a `Link`. From a server that ignores Range, the whole file is fetched and kept on disk."""

    def __init__(
        self, http: httpx.Client, url: httpx.URL, headers: Mapping[str, str], *, needs_ranges: bool = False
    ) -> None:
        self._http, self._url = http, url
        self._headers = {**headers, "Accept-Encoding": "identity"}
        self._copy: Spool | None = None
        self._recent = 0, b""
        with exchange(http, "GET", url, headers=self._asking_for(0, _READ_AHEAD)) as response:
            self._version = response.headers.get("etag")
            end = response.headers.get("fgs-live-end")
            self.is_live = end is not None
            """If so, this is the video as it was at first."""
            self._url = url.copy_set_param("end", end) if end else url
            if response.status_code == HTTPStatus.PARTIAL_CONTENT:
                self.size = self._whole_size(response, 0)
                self._recent = 0, b"".join(at_most(_READ_AHEAD, response))
            elif needs_ranges:
                raise RemoteError(f"{shown(url)} does not honour Range requests, which adaptive playback needs")
            else:
                self._copy = _spooled(response)
                self.size = self._copy.size

    def now(self) -> float:
        return time.monotonic()

    def read(self, offset: int, size: int) -> bytes:
        if self._copy:
            return self._copy.read(offset, size)
        start, data = self._recent
        if not start <= offset <= offset + size <= start + len(data):
            stop = min(offset + max(size, _READ_AHEAD), self.size)
            start, data = self._recent = offset, b"".join(self.stream(offset, stop))
        return data[offset - start : offset - start + size]

    def stream(self, start: int, stop: int) -> Generator[bytes, None, None]:
        return resuming(self._transfer, start, stop, self._url, lambda: iter(_SECONDS_BEFORE_RETRIES))

    def close(self) -> None:
        if self._copy:
            self._copy.close()

    def _transfer(self, start: int, stop: int) -> Generator[bytes, None, None]:
        if self._copy:
            for offset in range(start, stop, _PIECE_FROM_DISK):
                yield self._copy.read(offset, min(stop - offset, _PIECE_FROM_DISK))
            return
        with exchange(self._http, "GET", self._url, headers=self._asking_for(start, stop)) as response:
            if (self._whole_size(response, start), response.headers.get("etag")) != (self.size, self._version):
                raise RemoteError(f"{shown(self._url)} changed while it was being read", response.status_code)
            yield from at_most(stop - start, response)

    def _asking_for(self, start: int, stop: int) -> dict[str, str]:
        return self._headers | {"Range": f"bytes={start}-{stop - 1}"}

    def _whole_size(self, response: httpx.Response, start: int) -> int:
        match = _CONTENT_RANGE.fullmatch(response.headers.get("content-range", ""))
        if match is None or int(match[1]) != start:
            raise RemoteError(f"{shown(self._url)} did not send the range that was asked for", response.status_code)
        return int(match[2])


@contextmanager
def open_url(url: str, key: str | None) -> Iterator[Video]:
    """A video that fetches only what each of its methods needs."""
    with connect(TIMEOUT_SECONDS) as http, closing(RemoteFile(http, parse_url(url), authorisation(key))) as remote:
        yield Video(remote, read_index(remote))


def resuming(
    transfer: Callable[[int, int], Iterator[bytes]],
    start: int,
    stop: int,
    url: httpx.URL,
    patience: Callable[[], Iterator[float]],
) -> Generator[bytes, None, None]:
    """A transfer that breaks goes on from where it was, until tries with those pauses between have brought nothing."""
    pauses = patience()
    while start < stop:
        try:
            for piece in transfer(start, stop):
                start, pauses = start + len(piece), patience()
                yield piece
            if start < stop:
                raise RemoteError(f"{shown(url)} sent fewer bytes than were asked for")
        except RemoteError as error:
            if not is_passing(error) or (pause := next(pauses, None)) is None:
                raise
            time.sleep(pause)


def is_passing(error: RemoteError) -> bool:
    """Whether the same request may work a little later."""
    return error.status is None or error.status >= HTTPStatus.INTERNAL_SERVER_ERROR


def at_most(size: int, response: httpx.Response) -> Generator[bytes, None, None]:
    for piece in response.iter_bytes():
        if size <= 0:
            return
        yield piece[:size]
        size -= len(piece)


def _spooled(response: httpx.Response) -> Spool:
    with ExitStack() as stack:
        spool = Spool(None)
        stack.callback(spool.close)
        for piece in response.iter_bytes():
            spool.append(piece)
            # What is no MP4 may be endless, and its start is enough for the reader to refuse it.
            if spool.size >= 8 and spool.read(4, 4) != b"ftyp":
                break
        stack.pop_all()
        return spool
