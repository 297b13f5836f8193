"""Chooses where the work that can leave the CPU is done. docs/gpu.md describes the choice."""

import ctypes
import importlib.util
import logging
import os
import sys
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import Future
from functools import cache
from typing import TypeVar

from fgs.backends.host import CpuBackend
from fgs.backends.interface import Backend
from fgs.backends.names import check_backend_name
from fgs.errors import DeviceError, Notice, OptionError
from fgs.runtime.futures import unwrapped, when_done

__all__ = [
    "Backend",
    "CpuBackend",
    "MissingDeviceError",
    "describe",
    "load_backend",
    "on_backend",
    "started_on_backend",
    "suited_backend",
]

T = TypeVar("T")

PLUGIN_GROUP = "fgs.backends"
"""Its entry point `cuda` takes the number of a device, and returns a back end or raises `MissingDeviceError`."""

_REPAYING_MACROBLOCKS_A_THREAD = 600_000
"""An estimate: opening a GPU takes about 3 s, and it then saves about 5 µs of CPU time on each macroblock."""
_DRIVER = "nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1"
_log = logging.getLogger("fgs")
_opening = threading.Lock()
_failed: set[Backend] = set()
"""Devices that `auto` has given up on. After most errors a CUDA context is of no more use."""


class MissingDeviceError(OptionError):
    """This machine has no such GPU that works."""

    def __init__(self, reason: str, is_faulty: bool = False) -> None:
        super().__init__(reason, is_faulty)
        self.reason = reason
        self.is_faulty = is_faulty
        """The GPU and CuPy are both there, so someone expects them to be used."""

    def __str__(self) -> str:
        return f"the cuda back end cannot run: {self.reason}"


def load_backend(name: str) -> Backend:
    """A GPU is opened and checked only once in a process, and its encodes share it."""
    check_backend_name(name)
    if name == "cpu":
        return CpuBackend()
    if name == "numpy":
        from fgs.backends.numpy_backend import NumpyBackend

        return NumpyBackend()
    with _opening:
        backend = _best() if name == "auto" else _cuda(int(name.partition(":")[2] or 0))
    return _cpu_because("the GPU failed") if name == "auto" and backend in _failed else backend


def suited_backend(name: str, grid: tuple[int, int], frames: int | None, threads: int) -> str:
    """Under `auto`, a job that is too short to repay opening a GPU gets "cpu". Once one is open, any job does."""
    is_short = frames is not None and grid[0] * grid[1] * frames < _REPAYING_MACROBLOCKS_A_THREAD * threads
    return "cpu" if name == "auto" and is_short and not _cuda.cache_info().currsize else name


def describe(name: str) -> str:
    """Where the encodes that were given this name have run. It opens no GPU for `auto`."""
    if (
        name == "auto"
        and not _cuda.cache_info().currsize
        and not _best.cache_info().currsize
        and not _missing_software()
    ):
        return _cpu_because("the job is too short to repay opening a GPU").description
    return load_backend(name).description


def on_backend(name: str, work: Callable[[Backend], T]) -> T:
    """Under `auto`, work that a GPU fails is done again on the CPU, which gives the same bytes."""
    backend = load_backend(name)
    try:
        return work(backend)
    except DeviceError as error:
        _give_up(name, backend, error)
    return work(load_backend(name))


def started_on_backend(name: str, start: Callable[[Backend], Future[T]]) -> Future[T]:
    """`on_backend`, for work that nobody waits for."""
    backend = load_backend(name)

    def checked(first: Future[T]) -> Future[T]:
        if not isinstance(error := first.exception(), DeviceError):
            return first
        _give_up(name, backend, error)
        return start(load_backend(name))

    return unwrapped(when_done(start(backend), checked))


def _give_up(name: str, backend: Backend, error: DeviceError) -> None:
    if name != "auto":
        raise error
    if backend not in _failed:
        _failed.add(backend)
        warnings.warn(f"going on with the CPU, because {error}", Notice, stacklevel=3)


def _cpu_because(reason: str) -> Backend:
    backend = CpuBackend()
    backend.description += f" ({reason})"
    return backend


@cache
def _best() -> Backend:
    try:
        backend = _cuda(0)
    except MissingDeviceError as error:
        backend = _cpu_because(error.reason)
        if error.is_faulty:
            warnings.warn(f"encoding on the CPU, because {error.reason}", Notice, stacklevel=4)
    _log.info("back end: %s", backend.description)
    return backend


@cache
def _cuda(device: int) -> Backend:
    if missing := _missing_software():
        raise MissingDeviceError(", and ".join(missing))
    from importlib.metadata import entry_points

    for plugin in entry_points(group=PLUGIN_GROUP, name="cuda"):
        backend: Backend = plugin.load()(device)
        return backend
    raise MissingDeviceError("fgs is not installed, so its plug-in cannot be found")


def _missing_software() -> list[str]:
    """Found without importing CuPy, which takes longer than a short encode."""
    missing = []
    if not _has_driver():
        missing.append("there is no NVIDIA driver")
    if not importlib.util.find_spec("cupy"):
        missing.append("CuPy is not installed (it comes with the extras cuda12 and cuda13)")
    return missing


def _has_driver() -> bool:
    try:
        ctypes.CDLL(_DRIVER)
    except OSError:
        return False
    return True


def forget_devices() -> None:
    """Neither a CUDA context nor the threads that feed it survive a fork."""
    global _opening
    _opening = threading.Lock()
    _best.cache_clear()
    _cuda.cache_clear()
    _failed.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=forget_devices)
