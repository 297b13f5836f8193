"""The part of CuPy that fgs.gpu uses, on the emulator, and as unforgiving as a GPU is allowed to be.

Nothing queued happens until its stream is waited for, and by then its memory has to be alive still. New memory holds
rubbish. Every call has CuPy's own signature: test_gpu_cupy_calls.py holds it to that.
"""

import math
import queue
import threading
import weakref
from collections import deque
from importlib.machinery import ModuleSpec
from types import SimpleNamespace

import numpy as np
from emulator import DeviceFault, Emulator, most_threads
from fgs.gpu import kernels


class CUDARuntimeError(RuntimeError):
    def __init__(self, status):
        super().__init__(f"CUDA error {status}")
        self.status = status


class Machine:
    """What a test may see and set. The latest one is the one that the calls below reach."""

    latest = None

    def __init__(self, backward=False, devices=2):
        self.backward, self.devices = backward, devices
        self.memory = self.pinned_memory = 1 << 32
        self.hidden_memory = 0
        """Reported as free, but not to be had: another process took it meanwhile."""
        self.limit = self.refusals = self.start_status = 0
        self.launches = []
        self.emptied_pools = queue.SimpleQueue()
        self.devices_used = set()
        self.before_kernel = lambda name: None
        self.after_download = lambda data: data
        self.emulator, self.lock = Emulator(), threading.RLock()
        self.thread = threading.local()
        self.pinned = weakref.WeakValueDictionary()
        self._used, self._dropped = 0, deque()
        Machine.latest = self

    @property
    def device(self):
        return getattr(self.thread, "device", 0)

    def used_memory(self):
        """Frees what was dropped, too. A finaliser cannot, as it may run in the middle of another command."""
        with self.lock:
            while self._dropped:
                address, size = self._dropped.popleft()
                self.emulator.free(address)
                self._used -= size
            return self._used

    def allocate(self, owner, size):
        with self.lock:
            if self.used_memory() + size > min(self.memory - self.hidden_memory, self.limit or math.inf):
                self.refusals += 1
                raise MemoryError(f"Out of memory allocating {size} bytes")
            address = self.emulator.allocate(size)
            self._used += size
        weakref.finalize(owner, self._dropped.append, (address, size))
        return address


def require(condition, complaint):
    if not condition:
        raise DeviceFault(complaint)


class OnDevice:
    def __init__(self):
        self._machine, self._device = Machine.latest, Machine.latest.device
        self._machine.devices_used.add(self._device)

    def _check(self, *others):
        require(all(each._device == self._machine.device for each in (self, *others)), "not on the current device")


class Device:
    def __init__(self, device=None):
        self._number = device

    def use(self):
        if not 0 <= self._number < Machine.latest.devices:
            raise CUDARuntimeError(101)
        Machine.latest.thread.device = self._number


class Stream(OnDevice):
    def __init__(self, null=False, non_blocking=False, ptds=False, priority=None):
        super().__init__()
        require(non_blocking and not null, "a stream that waits for the default stream")
        self._queue = deque()

    def use(self):
        self._check()
        self._machine.thread.stream = self

    def _add(self, action, *memories, kernel=None):
        self._check()
        self._queue.append((action, [weakref.ref(each) for each in memories], kernel))

    def _run(self, count):
        for action, references, kernel in [self._queue.popleft() for _ in range(count)]:
            if kernel:
                self._machine.before_kernel(kernel)
            memories = [reference() for reference in references]
            require(all(each is not None for each in memories), "memory was freed while a stream still needed it")
            with self._machine.lock:
                self._machine.used_memory()
                action(*memories)


class Event(OnDevice):
    def __init__(self, block=False, disable_timing=False, interprocess=False):
        super().__init__()

    def record(self, stream=None):
        self._check(stream)
        self._stream, self._count = stream, len(stream._queue)

    def synchronize(self):
        count, self._count = self._count, 0
        self._stream._run(count)


class PinnedMemory(bytearray):
    pass


def alloc_pinned_memory(size):
    machine = Machine.latest
    require(size > 0, "an empty pinned buffer")
    with machine.lock:
        if sum(map(len, machine.pinned.values())) + size > machine.pinned_memory:
            machine.refusals += 1
            raise CUDARuntimeError(2)
        memory = PinnedMemory(b"\x5a" * (1 << (size - 1).bit_length()))  # CuPy's pool rounds up too
        machine.pinned[id(memory)] = memory
    return memory


class ndarray(OnDevice):
    def __init__(self, shape, dtype):
        super().__init__()
        require(all(type(length) is int and length > 0 for length in shape), f"an array of shape {shape}")
        self.shape, self.dtype = shape, np.dtype(dtype)
        require(self.dtype.kind in "iu", f"an array of {self.dtype}")
        self.nbytes = math.prod(shape) * self.dtype.itemsize
        self.data = SimpleNamespace(ptr=self._machine.allocate(self, self.nbytes))
        self._is_contiguous = True

    def set(self, arr, stream=None):
        memory, span = self._pinned_span(arr, stream)
        emulator = self._machine.emulator
        stream._add(lambda array, memory: emulator.write(array.data.ptr, memory[span]), self, memory)

    def get(self, stream=None, order="C", out=None, blocking=True):
        require(not blocking, "a copy that spins until it is done")
        memory, span = self._pinned_span(out, stream)
        machine = self._machine

        def copy(array, memory):
            memory[span] = machine.after_download(machine.emulator.read(array.data.ptr, array.nbytes))

        stream._add(copy, self, memory)
        return out

    def _pinned_span(self, host, stream):
        self._check(stream)
        require((host.shape, host.dtype) == (self.shape, self.dtype), "a copy between different shapes or types")
        require(host.flags.c_contiguous, "a copy with strides")
        memory = host
        while isinstance(memory, np.ndarray | memoryview):
            memory = memory.obj if isinstance(memory, memoryview) else memory.base
        require(isinstance(memory, PinnedMemory), "a copy with memory that is not pinned")
        start = host.ctypes.data - np.frombuffer(memory, np.uint8).ctypes.data
        return memory, slice(start, start + host.nbytes)


def empty(shape, dtype=float, order="C"):
    require(hasattr(Machine.latest.thread, "stream"), "memory for the default stream")
    return ndarray(shape, dtype)


class RawKernel(OnDevice):
    def __init__(self, name):
        super().__init__()
        self._name, self._parameters = name, self._machine.emulator.signatures[name]
        self._most_threads = most_threads(name)

    def __call__(self, grid, block, args, **kwargs):
        require(type(grid) is type(block) is type(args) is tuple and not kwargs, "a launch takes three tuples")
        (across, down), (threads,) = grid if len(grid) == 2 else (*grid, 1), block
        require(0 < across < 1 << 31 and 0 < down < 1 << 16, f"a grid of {grid}")
        require(0 < threads <= self._most_threads, f"{threads} threads in a group")
        require(len(args) == len(self._parameters), f"{self._name} takes {len(self._parameters)} arguments")
        for array, element in zip(args, self._parameters, strict=True):
            require(isinstance(array, ndarray) and array._is_contiguous, "an argument is not a contiguous array")
            is_table = array.dtype == np.int64 and len(array.shape) == 2
            given = f"V{8 * array.shape[1]}" if is_table else array.dtype.str[1:]
            require(given == element, f"{self._name} takes {element}, not {given}")
        self._check(*args)
        machine, name = self._machine, self._name
        machine.launches.append((name, across, down))

        def run(*arrays):
            machine.emulator.launch(name, machine.backward, (across, down), threads, [each.data.ptr for each in arrays])

        machine.thread.stream._add(run, *args, kernel=name)


class RawModule:
    def __init__(
        self,
        code=None,
        *,
        path=None,
        options=(),
        backend="nvrtc",
        translate_cucomplex=False,
        enable_cooperative_groups=False,
        name_expressions=None,
        jitify=None,
    ):
        require((code, options) == (kernels.source(), kernels.COMPILER_OPTIONS), "not what the tests compile")

    def get_function(self, name):
        return RawKernel(name)


class PinnedMemoryPool:
    def free_all_blocks(self):
        Machine.latest.emptied_pools.put("pinned")


def get_default_pinned_memory_pool():
    return PinnedMemoryPool()


class MemoryPool:
    def free_all_blocks(self, stream=None):
        Machine.latest.emptied_pools.put("device")

    def free_bytes(self):
        return 0

    def used_bytes(self):
        return Machine.latest.used_memory()

    def get_limit(self):
        return Machine.latest.limit


def get_default_memory_pool():
    return MemoryPool()


def getDeviceCount():
    if status := Machine.latest.start_status or (0 if Machine.latest.devices else 100):
        raise CUDARuntimeError(status)
    return Machine.latest.devices


def getDeviceProperties(device):
    return {"name": b"Emulator"}


def deviceSetLimit(limit, value):
    Machine.latest.emptied_pools.put("stacks")


def memGetInfo():
    machine = OnDevice()._machine
    return machine.memory - machine.used_memory(), machine.memory


def _namespace(*members, **others):
    return SimpleNamespace(**{member.__name__: member for member in members}, **others)


_runtime = _namespace(CUDARuntimeError, deviceSetLimit, getDeviceCount, getDeviceProperties, memGetInfo)
_cuda = _namespace(Device, Stream, Event, MemoryPool, PinnedMemoryPool, alloc_pinned_memory, runtime=_runtime)
cupy = _namespace(
    ndarray,
    empty,
    RawModule,
    RawKernel,
    get_default_memory_pool,
    get_default_pinned_memory_pool,
    cuda=_cuda,
    __spec__=ModuleSpec("cupy", None),
)
