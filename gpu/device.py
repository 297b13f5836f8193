"""A GPU, and its streams. No other module calls CuPy."""

import atexit
import importlib
import math
import os
import shutil
import tempfile
import time
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from fgs.backends.choice import MissingDeviceError
from fgs.errors import Notice

from . import kernels
from .copies import Copies, DeviceArray
from .rows import packed

KERNELS = (
    "search_tiles",
    "sample_histograms",
    "filter_tiles",
    "overlap_macroblocks",
    "quantise_macroblocks",
    "add_passes",
    "filter_macroblocks",
    "interpolate_macroblocks",
    "code_streams",
    "gather_pieces",
    "count_macroblocks",
)

_NO_MEMORY, _OLD_DRIVER, _NO_DEVICE = 2, 35, 100
"""Statuses of CUDA's errors."""
_STACK_LIMIT, _DEFAULT_STACK_BYTES = 0, 1024


def address(array: DeviceArray | None) -> int:
    return 0 if array is None else int(array.data.ptr)


def is_out_of_memory(error: Exception) -> bool:
    """On the device, or pinned on the host."""
    return isinstance(error, MemoryError) or getattr(error, "status", None) == _NO_MEMORY


def _cupy() -> Any:
    """CuPy keeps compiled kernels on disk, by the hash of their source, and fails if it cannot write there."""
    folder = Path(os.environ.get("CUPY_CACHE_DIR") or os.path.expanduser("~/.cupy/kernel_cache"))  # noqa: PTH111
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        # Not a folder of a fixed name, where another user could leave kernels of their own.
        os.environ["CUPY_CACHE_DIR"] = private = tempfile.mkdtemp(prefix="fgs-kernels-")
        atexit.register(shutil.rmtree, private, ignore_errors=True)
        advice = "set CUPY_CACHE_DIR to a folder that can be written"
        warnings.warn(f"the GPU's kernels are compiled at every start ({error}); {advice}", Notice, stacklevel=2)
    return importlib.import_module("cupy")


class Device:
    """Opening one makes it the thread's current device for good.

    Switching back would be worse: it would start a context, with its memory, on a GPU that nobody chose.
    """

    def __init__(self, number: int) -> None:
        self.number = number
        self.cupy = cupy = _cupy()
        self.copies = Copies()
        count = self._count()
        if number >= count:
            found = "no CUDA device" if not count else f"no CUDA device {number}; the last is cuda:{count - 1}"
            raise MissingDeviceError(f"there is {found}")
        cupy.cuda.Device(number).use()
        self.name: str = cupy.cuda.runtime.getDeviceProperties(number)["name"].decode()
        module = cupy.RawModule(code=kernels.source(), options=kernels.COMPILER_OPTIONS)
        self.kernels = {name: module.get_function(name) for name in KERNELS}

    def free_bytes(self) -> int:
        """For a thread whose current device this is. CUPY_GPU_MEMORY_LIMIT counts."""
        pool = self.cupy.get_default_memory_pool()
        free = int(self.cupy.cuda.runtime.memGetInfo()[0] + pool.free_bytes())
        return min(free, int(pool.get_limit() - pool.used_bytes())) if pool.get_limit() else free

    def give_back_memory(self) -> None:
        """What CuPy's pools hold but nothing uses, and the stacks. For a thread whose current device this is."""
        # The driver grows the stacks of all the threads that it could run, whenever a kernel needs it to.
        self.cupy.cuda.runtime.deviceSetLimit(_STACK_LIMIT, _DEFAULT_STACK_BYTES)
        self.cupy.get_default_memory_pool().free_all_blocks()
        self.cupy.get_default_pinned_memory_pool().free_all_blocks()

    def _count(self) -> int:
        runtime = self.cupy.cuda.runtime
        try:
            return int(runtime.getDeviceCount())
        except runtime.CUDARuntimeError as error:
            if error.status == _OLD_DRIVER:
                raise MissingDeviceError("the NVIDIA driver is too old for this CuPy", is_faulty=True) from error
            if error.status == _NO_DEVICE:
                return 0
            raise


class Stream:
    """Queues copies and launches for one thread at a time, and keeps their memory alive until they are done.

    CuPy's pools hand out freed memory at once, and kernels find most of theirs by address, unknown to CuPy.
    """

    def __init__(self, device: Device, is_urgent: bool = False) -> None:
        self.device, self._cupy = device, device.cupy
        self._stream = self._cupy.cuda.Stream(non_blocking=True, priority=-1 if is_urgent else 0)
        # Waiting on this sleeps. Waiting on the stream would spin, on a core that the base layer needs.
        self._done = self._cupy.cuda.Event(block=True, disable_timing=True)
        self._in_use: list[object] = []
        self._arriving: dict[int, tuple[NDArray[Any], DeviceArray]] = {}
        self.traffic: Counter[str] = Counter()
        """So far: "bytes up", "bytes down", "transfers", "launches", and the "microseconds" until they were done."""

    def make_current(self) -> None:
        self._cupy.cuda.Device(self.device.number).use()
        self._stream.use()

    @contextmanager
    def queueing(self) -> Iterator[None]:
        """Waits for the device on leaving, after an error too. Only then do downloads hold their data."""
        began = time.perf_counter()
        try:
            yield
        finally:
            arrived, self._arriving = self._arriving.values(), {}
            self._done.record(self._stream)
            self._done.synchronize()
            self._in_use.clear()
        self.traffic["microseconds"] += round(1e6 * (time.perf_counter() - began))
        for values, copy in arrived:
            self.device.copies.keep(values, copy)

    def empty(self, shape: tuple[int, ...], dtype: DTypeLike = np.uint8) -> DeviceArray:
        array = self._cupy.empty(shape, dtype)
        self._in_use.append(array)
        return array

    def upload(self, values: NDArray[Any]) -> DeviceArray:
        return self.upload_stacked([values], values.shape)

    def shared(self, values: NDArray[Any]) -> DeviceArray:
        """The bytes of an array that no longer changes, for reading. They go up unless they are there already."""
        if id(values) not in self._arriving:
            copy = self.device.copies.of(values)
            self._arriving[id(values)] = values, self.upload(values.view(np.uint8)) if copy is None else copy
        return self._arriving[id(values)][1]

    def upload_stacked(self, parts: Sequence[NDArray[Any]], shape: tuple[int, ...]) -> DeviceArray:
        """Arrays of one shape and type, one after another. They may have any strides, and are free on return."""
        pinned = self._pinned(shape, parts[0].dtype)
        for place, part in zip(pinned.reshape(len(parts), *parts[0].shape), parts, strict=True):
            place[...] = part
        array = self.empty(shape, pinned.dtype)
        array.set(pinned, self._stream)
        self.traffic.update({"transfers": 1, "bytes up": pinned.nbytes})
        return array

    def upload_table(self, rows: Sequence[Sequence[Any]]) -> DeviceArray:
        return self.upload(np.frombuffer(packed(rows), np.int64).reshape(len(rows), -1))

    def download(self, array: DeviceArray) -> NDArray[Any]:
        """Pinned memory is scarce, so copy whatever is to be kept."""
        pinned = self._pinned(array.shape, array.dtype)
        array.get(self._stream, out=pinned, blocking=False)
        self.traffic.update({"transfers": 1, "bytes down": pinned.nbytes})
        return pinned

    def launch(self, kernel: str, groups: tuple[int, ...], threads: int, *arguments: DeviceArray) -> None:
        """Arguments are all arrays, since CuPy passes a number without knowing the type that a kernel expects."""
        self.device.kernels[kernel](groups, (threads,), arguments)
        self.traffic["launches"] += 1

    def _pinned(self, shape: tuple[int, ...], dtype: np.dtype[Any]) -> NDArray[Any]:
        count = math.prod(shape)
        memory = self._cupy.cuda.alloc_pinned_memory(count * dtype.itemsize)
        self._in_use.append(memory)
        return np.frombuffer(memory, dtype, count).reshape(shape)
