"""Sends a file by tus, and goes on from where it was after a broken connection, a restart or an earlier attempt."""

import base64
import hashlib
import os
import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from http import HTTPStatus
from typing import Any, BinaryIO, Protocol

import httpx

from fgs.errors import RemoteError, SourceError
from fgs.streaming.client.remote import is_passing
from fgs.streaming.client.transport import json_of

_PIECE_SIZE = 1 << 18
_REQUEST_SIZE = 16 << 20
"""Below the usual limits of proxies."""
_SAMPLE_SIZE = 1 << 20
_LONGEST_PAUSE = 2
_TUS = {"Tus-Resumable": "1.0.0"}
_VIDEO = "id", "state", "progress"


class Ask(Protocol):
    def __call__(self, method: str, route: str, **request: Any) -> httpx.Response: ...


class Upload:
    def __init__(self, ask: Ask, file: BinaryIO, query: dict[str, str], progress: Callable[[float], None]) -> None:
        self._ask, self._file, self._query, self._progress = ask, file, query, progress
        self._size = os.fstat(file.fileno()).st_size
        self._metadata = f"fingerprint {base64.b64encode(_fingerprint(file)).decode()}"
        self._once = {"Idempotency-Key": secrets.token_hex(16)}
        self._id: str | None = None
        self._received = self._reported = 0

    def run(self, patience: float) -> str:
        """Returns the id of the video. It gives up after `patience` seconds of faults with no progress."""
        try:
            self._find_earlier()
        except RemoteError as error:
            if error.status != HTTPStatus.METHOD_NOT_ALLOWED:
                raise
            return self._send_whole()  # to a service from before tus
        failing_since, best = None, self._received
        while True:
            try:
                return self._attempt()
            except RemoteError as error:
                if error.status == HTTPStatus.NOT_FOUND and self._id:  # it expired, or another call has used it
                    self._id, self._received, best = None, 0, 0
                elif not _is_worth_repeating(error):
                    self._leave_nothing()
                    raise
                if failing_since is None or self._received > best:
                    failing_since, best = time.monotonic(), self._received
                if (waited := time.monotonic() - failing_since) > patience:
                    raise
                time.sleep(min(waited / 2 + 0.05, _LONGEST_PAUSE))

    def _find_earlier(self) -> None:
        for upload in json_of(self._ask("GET", "/v1/uploads"), "items")["items"]:
            if upload["metadata"] == self._metadata and upload["received"] >= self._received:
                self._id, self._received = upload["id"], upload["received"]

    def _attempt(self) -> str:
        if self._id is None:
            headers = _TUS | {"Upload-Length": str(self._size), "Upload-Metadata": self._metadata}
            created = self._ask("POST", "/v1/tus", headers=headers, params={"name": self._query["name"]})
            self._id = created.headers.get("location", "").rpartition("/")[2]
        try:
            return self._encode()  # Options are checked first, so a bad one is refused before any of the file is sent.
        except RemoteError as error:
            if error.status != HTTPStatus.CONFLICT:
                raise
        self._note_offset(self._ask("HEAD", f"/v1/tus/{self._id}", headers=_TUS))
        while (start := self._received) < self._size:
            stop = min(start + _REQUEST_SIZE, self._size)
            headers = _TUS | {"Content-Type": "application/offset+octet-stream", "Upload-Offset": str(start)}
            self._note_offset(self._ask("PATCH", f"/v1/tus/{self._id}", **self._body(start, stop, headers)))
            if self._received <= start:
                raise RemoteError("the service took none of the upload")
        return self._encode()

    def _encode(self) -> str:
        answer = self._ask("POST", "/v1/videos", params=self._query | {"upload": self._id}, headers=self._once)
        self._report(self._size)
        return str(json_of(answer, *_VIDEO)["id"])

    def _send_whole(self) -> str:
        body = self._body(0, self._size, {"Content-Type": "application/octet-stream"})
        return str(json_of(self._ask("POST", "/v1/videos", params=self._query, **body), *_VIDEO)["id"])

    def _leave_nothing(self) -> None:
        """Unless there is a part of it to go on from."""
        if self._id and self._received in (0, self._size):
            with suppress(RemoteError):
                self._ask("DELETE", f"/v1/uploads/{self._id}")

    def _note_offset(self, answer: httpx.Response) -> None:
        offset = answer.headers.get("upload-offset", "")
        if not offset.isdecimal():
            raise RemoteError("the service gave no Upload-Offset; a proxy may have dropped it", answer.status_code)
        self._received = int(offset)

    def _body(self, start: int, stop: int, headers: dict[str, str]) -> dict[str, Any]:
        return {"content": self._pieces(start, stop), "headers": headers | {"Content-Length": str(stop - start)}}

    def _pieces(self, start: int, stop: int) -> Iterator[bytes]:
        self._file.seek(start)
        for place in range(start, stop, _PIECE_SIZE):
            piece = self._file.read(size := min(_PIECE_SIZE, stop - place))
            if len(piece) < size:
                raise SourceError(f"{self._file.name} shrank while it was being uploaded")
            yield piece
            self._report(place + size)

    def _report(self, sent: int) -> None:
        if sent > self._reported:
            self._reported = sent
            self._progress(sent / self._size)


def _fingerprint(file: BinaryIO) -> bytes:
    """Of this very file, as long as no one writes to it."""
    status = os.fstat(file.fileno())
    digest = hashlib.sha256(repr((status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)).encode())
    for place in 0, max(status.st_size - _SAMPLE_SIZE, 0):
        file.seek(place)
        digest.update(file.read(_SAMPLE_SIZE))
    return digest.digest()[:24]


def _is_worth_repeating(error: RemoteError) -> bool:
    is_interrupted = error.status in (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.CONFLICT)
    return is_interrupted or (is_passing(error) and error.status != HTTPStatus.INSUFFICIENT_STORAGE)
