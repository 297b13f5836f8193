"""A thread that feeds one stream with batches.

Whenever the stream is idle, the next batch is whatever has arrived meanwhile and fits. So nothing waits for a batch to
fill, and the slower a stage is, the larger its batches grow.
"""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from itertools import islice
from typing import Generic, TypeVar

from fgs.errors import DeviceError

from .device import Stream, is_out_of_memory

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_ITEMS = 4096
"""Well within the 65535 lines that a grid may have."""
_MOST_BYTES = 1 << 30
"""Up to half as much is pinned on the host."""
_SHARE_OF_FREE_MEMORY = 0.25
IDLE_SECONDS = 10.0
"""After so long with no work, a lane gives back the memory that its batches left in the pools."""


def first_line(error: Exception) -> str:
    return next(iter(str(error).strip().splitlines()), type(error).__name__)


class Lane(Generic[Item, Result]):
    def __init__(
        self,
        stream: Stream,
        work: Callable[[Stream, Sequence[Item]], list[Result]],
        cost: Callable[[Item], int],
        full_batch: int = _MOST_ITEMS,
    ) -> None:
        """`cost` is the device memory that working on an item takes. `work` may be repeated on an item."""
        self.stream, self._work, self._cost = stream, work, cost
        self.before_batch: Callable[[], None] = lambda: None
        self.making_room: Callable[[], AbstractContextManager[object]] = nullcontext
        """In this, an item that alone ran out of memory gets its last try."""
        self._waiting: deque[tuple[Item, Future[Result]]] = deque()
        self._most_items = self._full_batch = full_batch
        self._is_closed = False
        self._changed = threading.Condition()
        self._working = threading.Lock()
        self._thread = threading.Thread(target=self._serve, name="fgs-gpu", daemon=True)
        self._thread.start()

    def submit(self, items: Iterable[Item]) -> list[Future[Result]]:
        entries = [(item, Future[Result]()) for item in items]
        with self._changed:
            if self._is_closed:
                raise DeviceError("the GPU back end is closed")
            self._waiting.extend(entries)
            self._changed.notify_all()
        return [future for _, future in entries]

    def wait_until(self, condition: Callable[[Iterator[Item]], bool], seconds: float | None = None) -> bool:
        """`condition` is given the items that are not finished. False if the time ran out."""
        with self._changed:
            return self._changed.wait_for(
                lambda: self._is_closed or condition(item for item, _ in self._waiting), seconds
            )

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Between two batches, when the lane holds the least memory. What arrives meanwhile shares the next."""
        with self._working:
            yield

    def close(self) -> None:
        """Lets the running batch end, and fails what is left."""
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()
        self._thread.join()
        self._finish(len(self._waiting), DeviceError("the GPU back end is closed"))

    def _serve(self) -> None:
        has_worked = False
        while True:
            if not self.wait_until(lambda items: next(items, None) is not None, IDLE_SECONDS if has_worked else None):
                with suppress(Exception):  # a device that has failed says so at the next batch
                    self.stream.device.give_back_memory()
                has_worked = False
                continue
            has_worked = True
            self.before_batch()
            if self._is_closed:
                return
            self._run_batch()

    def _run_batch(self) -> None:
        count = 1
        outcome: list[Result] | DeviceError | None
        try:
            self.stream.make_current()
            with self._working:
                count = self._count_that_fits()
            outcome = self._attempt(count)
            if outcome is None and count > 1:
                self._most_items = count // 2
                return
            if outcome is None:
                with self.making_room():
                    outcome = self._attempt(count)
        except Exception as error:
            outcome = DeviceError(f"the GPU failed: {first_line(error)}; the cpu back end gives the same bytes")
            outcome.__cause__ = error
        if outcome is None:
            outcome = DeviceError("the GPU has too little free memory for one picture; the cpu back end needs none")
        self._most_items = min(self._most_items + 1, self._full_batch)
        self._finish(count, outcome)

    def _count_that_fits(self) -> int:
        room = min(self.stream.device.free_bytes() * _SHARE_OF_FREE_MEMORY, _MOST_BYTES)
        count = 0
        for item in self._first(self._most_items):
            room -= self._cost(item)
            if room < 0:
                break
            count += 1
        return max(count, 1)

    def _attempt(self, count: int) -> list[Result] | None:
        """None if memory ran out. The error is not kept, since its traceback holds what was allocated."""
        with self._working:
            try:
                return self._work(self.stream, self._first(count))
            except Exception as error:
                if not is_out_of_memory(error):
                    raise
        self.stream.device.copies.drop()
        return None

    def _first(self, count: int) -> list[Item]:
        with self._changed:
            return [item for item, _ in islice(self._waiting, count)]

    def _finish(self, count: int, outcome: list[Result] | DeviceError) -> None:
        with self._changed:
            futures = [self._waiting.popleft()[1] for _ in range(count)]
            self._changed.notify_all()
        for index, future in enumerate(futures):
            if isinstance(outcome, DeviceError):
                future.set_exception(outcome)
            else:
                future.set_result(outcome[index])
