"""Settings of the whole process that make coding faster. A library has no business changing them; a program may."""

import ctypes
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_OBJECTS_BETWEEN_COLLECTIONS = 50_000
_SECONDS_BETWEEN_THREAD_SWITCHES = 0.0002
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8
_MEBIBYTE = 1 << 20


@contextmanager
def tuned_process() -> Iterator[None]:
    # NumPy's linear algebra threads spin for a tenth of a second as it loads, and we give them nothing to do.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and no garbage, so the collector can look less often.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    # A thread that returns from C would otherwise wait 5 ms for the interpreter, which is longer than most calls take.
    sys.setswitchinterval(_SECONDS_BETWEEN_THREAD_SWITCHES)
    _reuse_freed_pictures()
    yield
    # Spares a last collection over every module.
    gc.freeze()


def trim_heap() -> None:
    """Returns free pages to the kernel. It changes no setting, so the library may call it.

    FFmpeg takes an aligned buffer for each packet, and glibc cannot fit the next into its hole. With raw pictures,
    those holes would double an encode's memory.
    """
    if sys.platform == "linux" and (malloc_trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        malloc_trim(ctypes.c_size_t(0))


def _reuse_freed_pictures() -> None:
    """By default glibc returns each picture's memory to the kernel, which must then clear it for the next."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_MMAP_THRESHOLD, 32 * _MEBIBYTE)
        mallopt(_M_TRIM_THRESHOLD, 256 * _MEBIBYTE)
        mallopt(_M_ARENA_MAX, 1)  # one thread allocates what another frees
