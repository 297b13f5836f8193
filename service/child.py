"""Starts a child process for one task, follows it, and can kill it."""

import json
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from fgs.errors import Error


class TaskError(Error):
    """The message is fit for a client to read."""


class Child:
    """The other end is `child_main`. Leaving the `with` block ends the process."""

    def __init__(self, folder: Path, task: str, **arguments: object) -> None:
        self._request = json.dumps({"task": task, **arguments}).encode() + b"\n"
        self._process = subprocess.Popen(
            # -P keeps the working folder, which holds the upload, off the import path.
            [sys.executable, "-P", "-m", f"{__package__}.child_main"],
            cwd=folder,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,  # Ctrl-C at the server's terminal must not look like a crash
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.kill()
        with suppress(BrokenPipeError):
            self._process.__exit__(None, None, None)

    def kill(self) -> None:
        """Returns once the process is gone. Any thread may call it."""
        self._process.kill()
        self._process.wait()

    def result(self, progress: Callable[[float], None] | None = None) -> Any:
        """Waits for the task to end. Raises `TaskError` if it fails or the process dies."""
        assert self._process.stdin and self._process.stdout
        with suppress(BrokenPipeError):
            self._process.stdin.write(self._request)
            self._process.stdin.flush()
        for line in self._process.stdout:
            if not line.endswith(b"\n"):
                break
            match json.loads(line):
                case {"progress": fraction} if progress is not None:
                    progress(fraction)
                case {"result": result}:
                    return result
                case {"error": reason}:
                    raise TaskError(reason)
        status = self._process.wait()
        cause = signal.strsignal(-status) if status < 0 else f"exit status {status}"
        raise TaskError(f"the process that read the video ended unexpectedly ({cause})")

    def result_within(self, seconds: float) -> Any:
        """As `result`, but kills a task that takes longer and raises `TimeoutError`."""
        expired = threading.Event()

        def expire() -> None:
            expired.set()
            self.kill()

        timer = threading.Timer(seconds, expire)
        timer.start()
        try:
            return self.result()
        except TaskError:
            if expired.is_set():
                raise TimeoutError from None
            raise
        finally:
            timer.cancel()
