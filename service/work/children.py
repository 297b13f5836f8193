"""Child processes, which do all that touches native code, so that a crash or a hang costs one video."""

import json
import os
import selectors
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..failures import Fault, TaskError
from ..storage.sources import LocalSource

_WATCH_SECONDS = 0.25
_MOST_IDLE = 3
_NICENESS = 10
_TASKS_IN_A_LIFE = 100  # bounds what a leak in native code can take
_LAST_TASKS = ("live",)  # it has the process keep the memory that it frees
_FROM_OUTSIDE = (-signal.SIGKILL, -signal.SIGTERM)


class Stalled(TaskError):
    def __init__(self, seconds: float) -> None:
        super().__init__(f"the work made no progress for {seconds:g} seconds, and was stopped", Fault.SERVER)


class Children:
    """Loading the codec takes longer than coding a small segment, so a child that has done well is used again.

    Children that work beside an urgent task get a lower priority. That cannot be undone, so they take none later.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle = [_Child()]
        self._busy: dict[_Child, bool] = {}
        """With whether their task is urgent."""
        self._is_closed = False

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            while self._idle:
                self._idle.pop().close()

    def run(
        self,
        task: str,
        folder: Path,
        arguments: Mapping[str, object],
        *,
        patience: float,
        watch: Callable[[float], None] = lambda done: None,
        source: LocalSource | None = None,
        answer: Callable[[Any], object] = lambda question: None,
        is_urgent: bool = False,
    ) -> dict[str, Any]:
        """Runs a function of `child_tasks` in that folder, and returns its result with its `warnings`.

        `watch` is told several times a second what fraction is done, and an exception from it kills the child.
        So do `patience` seconds without a sign of progress. What the child reads of `source` is fetched for it,
        and what else it asks is put to `answer`.
        """
        supplies = source is not None and not source.is_whole
        request = {"task": task, "folder": str(folder), "arguments": arguments, "supplies_source": supplies}
        child = self._take(is_urgent)
        try:
            result = child.run(request, patience, watch, source, answer)
        except BaseException:
            child.close()
            raise
        finally:
            with self._lock:
                del self._busy[child]
        with self._lock:
            alike = sum(each.gives_way == child.gives_way for each in self._idle)
            if self._is_closed or alike >= _MOST_IDLE or child.tasks >= _TASKS_IN_A_LIFE or task in _LAST_TASKS:
                child.close()
            else:
                self._idle.append(child)
        return result

    def _take(self, is_urgent: bool) -> "_Child":
        with self._lock:
            for child in [each for each in self._idle if not each.is_alive]:
                self._idle.remove(child)
                child.close()
            fit = [each for each in self._idle if not (is_urgent and each.gives_way)]
            if fit:
                self._idle.remove(child := max(reversed(fit), key=lambda each: each.gives_way))
            else:
                child = _Child()
            self._busy[child] = is_urgent
            for other in self._busy if any(self._busy.values()) else ():
                if not self._busy[other]:
                    other.give_way()
        return child


class _Child:
    """The other end is `child_main`. It is spawned and not forked, as CUDA needs."""

    def __init__(self) -> None:
        self.tasks, self.gives_way = 0, False
        self._process = subprocess.Popen(
            # -P keeps the working folder, which holds an upload, off the import path.
            [sys.executable, "-P", "-m", f"{__package__}.child_main"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            process_group=0,  # Ctrl-C at the server's terminal must not look like a crash
        )

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def give_way(self) -> None:
        if not self.gives_way and self._process.returncode is None:
            self.gives_way = True
            with suppress(OSError):
                os.setpriority(os.PRIO_PGRP, self._process.pid, os.getpriority(os.PRIO_PROCESS, 0) + _NICENESS)

    def close(self) -> None:
        self._process.kill()
        with suppress(BrokenPipeError):
            self._process.__exit__(None, None, None)

    def run(
        self,
        request: Mapping[str, object],
        patience: float,
        watch: Callable[[float], None],
        source: LocalSource | None,
        answer: Callable[[Any], object],
    ) -> dict[str, Any]:
        assert self._process.stdout
        self.tasks += 1
        self._write(request)
        # Silence is counted in waits and not by the clock, so that a machine that slept blames no one.
        unread, done, silence = b"", 0.0, 0.0
        with selectors.DefaultSelector() as selector:
            selector.register(self._process.stdout, selectors.EVENT_READ)
            while silence < patience:
                silence += _WATCH_SECONDS
                if selector.select(_WATCH_SECONDS):
                    *lines, unread = (unread + self._read()).split(b"\n")
                    silence = 0
                    for message in map(json.loads, lines):
                        if "error" in message:
                            raise TaskError(message["error"], Fault(message["fault"]))
                        if "result" in message:
                            return dict(message["result"])
                        if source and "need" in message:
                            self._write(source.supply(*message["need"]))
                        if "ask" in message:
                            self._write(answer(message["ask"]))
                        done = message.get("done", done)
                watch(done)
        raise Stalled(patience)

    def _write(self, message: object) -> None:
        assert self._process.stdin
        with suppress(BrokenPipeError):
            self._process.stdin.write(json.dumps(message).encode() + b"\n")
            self._process.stdin.flush()

    def _read(self) -> bytes:
        assert self._process.stdout
        if data := os.read(self._process.stdout.fileno(), 1 << 16):
            return data
        status = self._process.wait()
        cause = signal.strsignal(-status) if status < 0 else f"exit status {status}"
        # A kill comes from an operator or from a lack of memory, and says nothing about the video.
        fault = Fault.PASSING if status in _FROM_OUTSIDE else Fault.SERVER
        raise TaskError(f"the process that handled the video ended unexpectedly ({cause})", fault)
