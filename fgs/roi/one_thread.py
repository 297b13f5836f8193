"""Keeps OpenCV on the calling thread while a selector runs.

Its pool adds 30% to 70% to the CPU time of these small pictures, on cores that the encoder wants.
The setting belongs to the whole process, so the last selector to finish puts it back.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import cv2


class _Pool:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders = 0
        self._usual_threads = 1

    @contextmanager
    def held_to_one_thread(self) -> Iterator[None]:
        with self._lock:
            if not self._holders:
                self._usual_threads = cv2.getNumThreads()
                cv2.setNumThreads(1)
            self._holders += 1
        try:
            yield
        finally:
            with self._lock:
                self._holders -= 1
                if not self._holders:
                    cv2.setNumThreads(self._usual_threads)


one_thread = _Pool().held_to_one_thread
