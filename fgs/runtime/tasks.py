"""Runs tasks on a pool of threads, each as soon as the tasks that it needs are done."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import Any, Self, TypeVar

from fgs.errors import OptionError

T = TypeVar("T")

MAX_THREADS = 256


def thread_count(threads: int | None) -> int:
    """The number asked for, or one for each core that this process may use."""
    if threads is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not isinstance(threads, int) or not 1 <= threads <= MAX_THREADS:
        raise OptionError(f"threads must be a whole number from 1 to {MAX_THREADS}, not {threads!r}")
    return threads


class TaskPool:
    """With one thread, tasks run at once in the caller."""

    def __init__(self, threads: int) -> None:
        self.threads = threads
        self._executor = ThreadPoolExecutor(threads, "fgs") if threads > 1 else None
        self._lock = threading.Lock()
        self._closed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._closed = True
        if self._executor:
            self._executor.shutdown(cancel_futures=True)

    def submit(self, task: Callable[[], T], after: Sequence[Future[Any]] = ()) -> Future[T]:
        """`task` may take the results of `after` without waiting. If one of them failed, that raises in it."""
        future: Future[T] = Future()
        # Finished futures keep their callbacks. The task leaves this list when it starts, so that they do not keep
        # it, and through it every picture back to the first.
        waiting = [partial(_run, task, future)]
        unfinished = len(after) + 1

        def count_down(_: object = None) -> None:
            nonlocal unfinished
            with self._lock:
                unfinished -= 1
                if unfinished == 0 and self._executor and not self._closed:
                    self._executor.submit(waiting.pop())

        if not self._executor:
            _run(task, future)
            return future
        for needed in after:
            needed.add_done_callback(count_down)
        count_down()
        return future


def read_ahead(items: Iterable[T], count: int) -> Iterator[T]:
    """Takes `count` more items than it has given, so that the tasks that they start run meanwhile."""
    taken = deque[T]()
    for item in items:
        taken.append(item)
        if len(taken) > count:
            yield taken.popleft()
    while taken:
        yield taken.popleft()


def _run(task: Callable[[], T], future: Future[T]) -> None:
    try:
        result = task()
    except Exception as error:
        future.set_exception(error)
    else:
        future.set_result(result)
