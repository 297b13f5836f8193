"""How a child process talks to its parent during one task."""

import json
import queue
import threading
import time
from collections.abc import Callable
from typing import Any, TextIO

_SECONDS_BETWEEN_REPORTS = 0.2


class Parent:
    def __init__(self, lines: "queue.SimpleQueue[str]", answers: TextIO, supplies_source: bool) -> None:
        self._lines, self._answers = lines, answers
        self.supplies_source = supplies_source
        """Whether the source has holes, which it fills when asked."""
        self._lock = threading.RLock()
        self._report_due = 0.0
        self._present = range(0)
        self.notices: Callable[[], list[str]] = list
        """Gives the task's warnings since the last call."""

    def report(self, done: float) -> None:
        if time.monotonic() >= self._report_due:
            self._report_due = time.monotonic() + _SECONDS_BETWEEN_REPORTS
            self.send({"done": min(done, 1)})

    def await_bytes(self, start: int, stop: int) -> None:
        with self._lock:
            if start < self._present.start or stop > self._present.stop:
                self.send({"need": [start, stop]})
                self._present = range(*json.loads(self._lines.get()))

    def ask(self, question: object) -> Any:
        with self._lock:
            self.send({"ask": question})
            return json.loads(self._lines.get())

    def send(self, message: dict[str, Any]) -> None:
        with self._lock:
            self._answers.write(json.dumps(message) + "\n")
            self._answers.flush()
