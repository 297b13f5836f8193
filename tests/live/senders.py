"""Senders of live video. The service's tests, the browser's and the benchmarks use them."""

import http.client
import json
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import urlsplit

from tests.service.processes import PATIENCE_SECONDS, Server

X264 = "-c:v", "libx264", "-preset", "ultrafast", "-tune", "zerolatency", "-pix_fmt", "yuv420p", "-threads", "1"


def create(server: Server, **options: Any) -> tuple[str, str]:
    """Gives the path of a new live video, and its `send_url`."""
    response = server.http.post("/v1/live", params=options)
    assert response.status_code == 201, response.text
    return response.headers["location"], response.json()["send_url"]


def await_segments(server: Server, path: str, count: int) -> None:
    server.wait_for(lambda: server.http.get(f"{path}/segments", params={"first": count - 1}).json()["segments"])


class Sender:
    """A chunked PUT whose pieces and end are up to the test."""

    def __init__(self, url: str, data: bytes) -> None:
        parts = urlsplit(url)
        self._connection = http.client.HTTPConnection(parts.netloc, timeout=PATIENCE_SECONDS)
        self._connection.putrequest("PUT", f"{parts.path}?{parts.query}")
        self._connection.putheader("Transfer-Encoding", "chunked")
        self._connection.endheaders()
        self.send(data)

    def send(self, data: bytes) -> None:
        self._connection.send(b"%x\r\n%b\r\n" % (len(data), data))

    def answer(self) -> tuple[int, Any]:
        response = self._connection.getresponse()
        return response.status, json.loads(response.read())

    def close(self) -> None:
        self._connection.close()


@contextmanager
def ffmpeg(url: str, *arguments: str, stdin: int = subprocess.DEVNULL) -> Iterator["subprocess.Popen[bytes]"]:
    sending = "-method", "PUT", "-http_proxy", "", url
    with subprocess.Popen(["ffmpeg", "-v", "error", *arguments, *sending], stdin=stdin) as process:
        try:
            yield process
        finally:
            process.kill()
