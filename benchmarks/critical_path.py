"""The speed-up that an encode's tasks allow on more cores than are at hand.

    python -m benchmarks.critical_path CLIP [--frames 300] [--cores 2 8 32] [--preset medium]

The encode runs with the look-ahead of that many threads, and each thread's CPU time is cut into spans wherever it
starts a task, finishes one or waits. The spans are then scheduled on that many cores. The interpreter lock, start-up
and memory bandwidth are not modelled, so the result is a bound.
"""

import argparse
import heapq
import tempfile
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unittest.mock import patch
from weakref import WeakKeyDictionary

import fgs
from benchmarks.clips import as_y4m
from fgs.runtime.tasks import TaskPool


@dataclass(frozen=True)
class Span:
    seconds: float
    after: list[int]
    """The numbers of earlier spans."""
    is_callers: bool


class Trace:
    def __init__(self) -> None:
        self.spans: list[Span] = []
        self._finishers = WeakKeyDictionary[Future[Any], int]()
        self._own, self._lock = threading.local(), threading.Lock()

    def _begin(self, after: list[int]) -> None:
        self._own.after, self._own.began = after, time.thread_time()

    def _cut(self) -> int:
        """Ends this thread's span, and begins its next."""
        is_callers = threading.current_thread() is threading.main_thread()
        with self._lock:
            self.spans.append(Span(time.thread_time() - self._own.began, self._own.after, is_callers))
            number = len(self.spans) - 1
        self._begin([number])
        return number

    @contextmanager
    def recording(self) -> Iterator[None]:
        submit, set_result, result = TaskPool.submit, Future.set_result, Future.result

        def noted_submit(pool: TaskPool, task: Callable[[], Any], after: Sequence[Future[Any]] = ()) -> Future[Any]:
            submitter, needed = self._cut(), list(after)

            def run() -> Any:
                self._begin([submitter, *(self._finishers[each] for each in needed)])
                return task()

            return submit(pool, run, after)

        def noted_set_result(future: Future[Any], value: Any) -> None:
            self._finishers[future] = self._cut()
            set_result(future, value)

        def noted_result(future: Future[Any], timeout: float | None = None) -> Any:
            self._cut()
            value = result(future, timeout)
            self._own.after.append(self._finishers[future])
            return value

        with (
            patch("fgs.runtime.tasks.ThreadPoolExecutor", lambda *_: ThreadPoolExecutor(1)),
            patch.object(TaskPool, "submit", noted_submit),
            patch.multiple(Future, set_result=noted_set_result, result=noted_result),
        ):
            self._begin([])
            yield
            self._cut()


def seconds_on(cores: int, spans: Sequence[Span]) -> float:
    """A free core takes the span that has been ready longest."""
    followers, waiting = defaultdict(list), [len(span.after) for span in spans]
    for number, span in enumerate(spans):
        for earlier in span.after:
            followers[earlier].append(number)
    ready, free, ready_at = [(0.0, 0)], [0.0] * cores, [0.0] * len(spans)
    while ready:
        start, number = heapq.heappop(ready)
        end = max(start, free[0]) + spans[number].seconds
        heapq.heapreplace(free, end)
        for later in followers[number]:
            waiting[later], ready_at[later] = waiting[later] - 1, max(ready_at[later], end)
            if not waiting[later]:
                heapq.heappush(ready, (ready_at[later], later))
    return max(free)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("clip", type=Path)
    parser.add_argument("--frames", type=int, default=300)
    parser.add_argument("--cores", nargs="+", type=int, default=[2, 8, 32])
    parser.add_argument("--preset", default="medium")
    arguments = parser.parse_args()
    clip = as_y4m(arguments.clip, arguments.frames)
    print("| Cores | CPU time, s | In the caller's thread | Critical path | Speed-up |\n|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        fgs.encode(clip, Path(folder, "video.mp4"), frames=2).close()  # so that the imports are not traced
        for cores in arguments.cores:
            trace = Trace()
            with trace.recording():
                fgs.encode(
                    clip, Path(folder, "video.mp4"), preset=arguments.preset, threads=cores, backend="cpu"
                ).close()
            total = sum(span.seconds for span in trace.spans)
            callers = sum(span.seconds for span in trace.spans if span.is_callers)
            shares = f"{callers / total:.0%} | {seconds_on(len(trace.spans), trace.spans) / total:.0%}"
            print(f"| {cores} | {total:.1f} | {shares} | {total / seconds_on(cores, trace.spans):.1f} |", flush=True)


if __name__ == "__main__":
    main()
