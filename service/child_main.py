"""The program that a child process runs. Uploads are parsed only here, so that a crash costs one video.

It reads one request on stdin and writes JSON lines on stdout: any number of `progress`, then `result` or
`error`. Its working folder is the video's, so no message can hold a path of the server.
"""

import json
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

import fgs
from fgs import roi
from fgs.roi.given import RECTANGLE_PREFIX
from fgs.source import Source

_SECONDS_BETWEEN_REPORTS = 0.25


def check(source: str, options: dict[str, Any]) -> None:
    """What is quick to see: that the first picture decodes, and that rectangles lie inside it."""
    video_format = Source(source).format
    if options.get("roi", "").startswith(RECTANGLE_PREFIX):
        roi.selector(options["roi"], video_format)


def encode(source: str, output: str, options: dict[str, Any]) -> dict[str, Any]:
    due = 0.0

    def report(fraction: float) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + _SECONDS_BETWEEN_REPORTS
            _send(progress=fraction)

    with fgs.encode(source, output, **options, progress=report) as video:
        return video.info()


_TASKS: dict[str, Callable[..., object]] = {"check": check, "encode": encode}


def main() -> None:
    # A supervisor may signal every process of the service. The server decides what becomes of this one.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    request = json.loads(sys.stdin.readline())
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    try:
        task = request.pop("task")
        _send(result=_TASKS[task](**request))
    except fgs.Error as error:
        _send(error=str(error))
    except OSError as error:
        _send(error=f"the server could not store the video: {error.strerror}")
    except MemoryError:
        _send(error="the server ran out of memory")


def _send(**message: object) -> None:
    print(json.dumps(message), flush=True)


def _exit_with_parent() -> None:
    """stdin ends when the server does, however that happens."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


if __name__ == "__main__":
    main()
