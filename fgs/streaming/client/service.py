"""The public client."""

import math
import os
import re
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, suppress
from fractions import Fraction
from http import HTTPStatus
from pathlib import Path
from typing import Any, BinaryIO, Self
from urllib.parse import quote

import httpx

from fgs.errors import Notice, OptionError, RemoteError, SourceError
from fgs.format.container.cutting import CutMode
from fgs.format.container.index import read_index
from fgs.rates import Rate, parse_rate
from fgs.runtime.files import StrPath, replacing
from fgs.runtime.tasks import thread_count
from fgs.streaming.client.buffer import Buffer
from fgs.streaming.client.growing import GrowingFile
from fgs.streaming.client.layout import read_layout
from fgs.streaming.client.playback import Playback
from fgs.streaming.client.remote import RemoteFile, is_passing
from fgs.streaming.client.transport import TIMEOUT_SECONDS, authorisation, connect, exchange, json_of, parse_url
from fgs.streaming.client.upload import Upload
from fgs.video import Video, open

_POLLING_SECONDS = 0.05, 1.0
_SECONDS_TO_REPORT = 2
_STREAM_ROUTE = re.compile(r"(.*/v1/videos/[^/]+)/stream")


class Client:
    """Talks to `fgs serve`, and reads fgs files from any web server.

    `download` and `play` take a video's id, or a whole URL: a signed link, or a file on a static server.

    Args:
        url: Where the service is.
        key: Its API key, if it wants one. It is sent to that address only.
        timeout: How many seconds a server may stay silent.
    """

    def __init__(
        self, url: str = "http://127.0.0.1:8000", *, key: str | None = None, timeout: float = TIMEOUT_SECONDS
    ) -> None:
        if not isinstance(timeout, int | float) or not 0 < timeout < math.inf:
            raise OptionError(f"timeout must be a positive number of seconds, not {timeout!r}")
        self._service = str(parse_url(url).copy_with(query=None, fragment=None)).rstrip("/")
        self._authorisation, self._timeout = authorisation(key), timeout
        self._http = connect(timeout)

    def upload(
        self,
        source: StrPath,
        *,
        name: str | None = None,
        progress: Callable[[float], None] | None = None,
        **options: str | float | Fraction | None,
    ) -> str:
        """Sends a video file to be encoded, and returns its id. The options are those of `fgs.encode`.

        It outlasts a broken connection or a restart of the service, and a later call goes on where this one stopped.
        """
        query = {"name": os.fsencode(Path(source).name).decode(errors="replace") if name is None else name}
        query |= _as_texts(options)
        with _opened(source) as file:
            return Upload(self._ask, file, query, progress or (lambda done: None)).run(self._timeout)

    def upload_link(
        self,
        *,
        name: str | None = None,
        max_bytes: int | None = None,
        expires_in: int = 3600,
        **options: str | float | Fraction | None,
    ) -> dict[str, Any]:
        """Returns a `url` at which a browser can send one video with no key, and the id of that `video`."""
        terms = {"name": name, "max_bytes": max_bytes, "expires_in": expires_in, "options": _as_texts(options)}
        return json_of(self._ask("POST", "/v1/upload-links", json=terms), "url", "video")

    def describe(self, video: str) -> dict[str, Any]:
        """Returns the service's description of a video, whatever its state."""
        return json_of(self._ask("GET", _route(video)), "id", "state", "progress")

    def videos(self, *, state: str | None = None) -> Iterator[dict[str, Any]]:
        """The descriptions of the key's videos, newest first."""
        query = {"state": state} if state else {}
        while True:
            page = json_of(self._ask("GET", "/v1/videos", params=query), "items", "next")
            yield from page["items"]
            if page["next"] is None:
                return
            query["cursor"] = page["next"]

    def link(self, video: str, *, max_rate: Rate | None = None, expires_in: int = 3600) -> dict[str, Any]:
        """Returns signed URLs for a viewer: of the stream, of HLS, of a thumbnail, of the captions and so on."""
        terms = {"max_rate": None if max_rate is None else parse_rate(max_rate, "max_rate"), "expires_in": expires_in}
        return json_of(self._ask("POST", f"{_route(video)}/links", json=terms), "url", "token")

    def add_captions(self, video: str, language: str, source: StrPath, *, label: str | None = None) -> None:
        """Sends an SRT or WebVTT file, in place of any captions in that language."""
        route = f"{_route(video)}/captions/{_step(language, 'a language is a tag such as en or pt-BR')}"
        with _opened(source) as file:
            self._ask("PUT", route, params={"label": label} if label else {}, content=file)

    def wait(
        self, video: str, *, timeout: float | None = None, progress: Callable[[float], None] | None = None
    ) -> dict[str, Any]:
        """Returns the service's description of a video once it is ready. It outlasts a restart of the service.

        Raises `RemoteError` if the encode fails or is cancelled, and `TimeoutError` after `timeout` seconds.
        """
        began = time.monotonic()
        description, heard = self.describe(video), began
        while True:
            if progress is not None:
                progress(description["progress"])
            state, waited = description["state"], time.monotonic() - began
            if state not in ("queued", "encoding", "live"):
                break
            if timeout is not None and waited >= timeout:
                raise TimeoutError(f"the video {video} is still {state} after {timeout:g} seconds")
            time.sleep(min(max(_POLLING_SECONDS[0], waited / 10), _POLLING_SECONDS[1]))
            try:
                description, heard = self.describe(video), time.monotonic()
            except RemoteError as error:
                if not is_passing(error) or time.monotonic() - heard > self._timeout:
                    raise
        if state != "ready":
            raise RemoteError(f"the video {video} was not encoded: {description.get('error') or state}")
        for warning in description.get("warnings", ()):
            warnings.warn(warning, Notice, stacklevel=2)
        return description

    def download(self, video: str, output: StrPath, *, rate: Rate | None = None, mode: CutMode = "average") -> Video:
        """Saves a video, or only the bytes of its cut at `rate`. The file is written whole, or not at all."""
        url = self._locate(video)
        if Path(output).exists() and not Path(output).is_file():
            raise OptionError(f"the output {os.fspath(output)} must be an ordinary file")
        if _STREAM_ROUTE.fullmatch(url.path):
            if rate is not None:
                url = url.copy_merge_params({"rate": rate if rate == "base" else parse_rate(rate), "mode": mode})
            with closing(RemoteFile(self._http, url, self._headers_for(url))) as remote, replacing(output) as file:
                read_layout(remote)  # refuses a page that a proxy has sent in the video's place
                file.writelines(remote.stream(0, remote.size))
        else:
            with closing(RemoteFile(self._http, url, self._headers_for(url))) as remote:
                whole = Video(remote, read_index(remote))
                (whole if rate is None else whole.cut(rate, mode)).save(output)
        return open(output)

    def play(self, video: str, *, start: float | None = None, threads: int | None = None) -> Playback:
        """Plays in real time, with as much of each segment as the link brings by its deadline.

        It begins with the segment that has the time `start`. Without that, a live video is followed at its edge.
        It tells the service, if that is where the video is, what rate it received.
        """
        url, threads = self._locate(video), thread_count(threads)
        if start is not None and not (isinstance(start, int | float | Fraction) and 0 <= start < math.inf):
            raise OptionError(f"start must be a number of seconds, 0 or more, not {start!r:.60}")
        growing = GrowingFile(self._http, url, self._headers_for(url), self._timeout)
        remote = self._open_when_begun(url, growing)
        layout, is_followed = read_layout(remote), remote.is_live and not {"start", "end"} & set(url.params)
        link, seconds = growing if is_followed else remote, None if start is None else float(start)
        return Playback(Buffer(link, layout.places, seconds, lambda rate: self._report(url, rate)), layout, threads)

    def delete(self, video: str) -> None:
        """Stops a video's encode, if it is running, and removes it from the service."""
        self._ask("DELETE", _route(video))

    def close(self) -> None:
        """Closes the connections."""
        self._http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _locate(self, video: str) -> httpx.URL:
        is_url = isinstance(video, str) and "://" in video
        return parse_url(video if is_url else f"{self._service}{_route(video)}/stream")

    def _open_when_begun(self, url: httpx.URL, growing: GrowingFile) -> RemoteFile:
        """A live video is waited for as a silent server is."""
        deadline = time.monotonic() + self._timeout
        while True:
            try:
                return RemoteFile(self._http, url, self._headers_for(url), needs_ranges=True)
            except RemoteError as error:
                may_begin = error.status == HTTPStatus.CONFLICT and _STREAM_ROUTE.fullmatch(url.path)
                if not may_begin or time.monotonic() > deadline:
                    raise
            growing.await_news(0)  # raises for a video in any other state

    def _headers_for(self, url: httpx.URL) -> dict[str, str]:
        return self._authorisation if str(url).startswith(f"{self._service}/") else {}

    def _ask(self, method: str, route: str, **request: Any) -> httpx.Response:
        request["headers"] = self._authorisation | request.get("headers", {})
        with exchange(self._http, method, parse_url(self._service + route), **request) as response:
            response.read()
        return response

    def _report(self, stream: httpx.URL, rate: int) -> None:
        """A viewing is not spoilt by a report that fails."""
        if (route := _STREAM_ROUTE.fullmatch(stream.path)) and not self._http.is_closed:
            token = {name: value for name, value in stream.params.items() if name == "token"}
            url = stream.copy_with(path=f"{route[1]}/reports", params=token)
            request = {"json": {"rate": rate}, "headers": self._headers_for(url), "timeout": _SECONDS_TO_REPORT}
            with suppress(RemoteError), exchange(self._http, "POST", url, **request):
                pass


def _route(video: str) -> str:
    return f"/v1/videos/{_step(video, 'a video is named by the id that upload returned')}"


def _step(name: str, rule: str) -> str:
    """Of a path."""
    if not isinstance(name, str) or not name.strip("."):
        raise OptionError(f"{rule}, not {name!r:.60}")
    return quote(name, safe="")


def _as_texts(options: Mapping[str, object]) -> dict[str, str]:
    return {option: _as_text(option, value) for option, value in options.items() if value is not None}


def _as_text(option: str, value: object) -> str:
    if isinstance(value, float):
        return f"{value:f}".rstrip("0").rstrip(".")
    if not isinstance(value, str | int | Fraction):
        raise OptionError(f"the service takes text or a number as {option}, not {type(value).__name__}")
    return str(value)


def _opened(source: StrPath) -> BinaryIO:
    if not Path(source).is_file():
        raise SourceError(f"cannot upload {os.fspath(source)}: there is no ordinary file of that name")
    return Path(source).open("rb")
