"""The emulator notices each kind of mistake that it is there to find."""

import numpy as np
import pytest
from emulator import DeviceFault
from fgs.gpu.device import Device, Stream


@pytest.fixture
def stream(machine):
    device = Device(0)
    names = "number_threads", "store_misaligned", "skip_barrier", "broadcast_without_barrier"
    device.kernels |= {name: device.cupy.RawKernel(name) for name in names}
    stream = Stream(device)
    stream.make_current()
    return stream


def run(stream, kernel, threads, *arguments):
    with stream.queueing():
        stream.launch(kernel, (1,), threads, *arguments)
        result = stream.download(arguments[0])
    return result.tolist()


def test_nothing_happens_until_the_stream_is_waited_for(stream):
    with stream.queueing():
        numbers = stream.empty((4,), np.int32)
        stream.launch("number_threads", (1,), 4, numbers)
        result = stream.download(numbers)
        assert result.tolist() == [0x5A5A5A5A] * 4
    assert result.tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("kernel", "threads", "arrays", "complaint"),
    [
        ("number_threads", 5, [(4, np.int32)], "heap-buffer-overflow"),
        ("store_misaligned", 1, [(16, np.uint8)], "misaligned"),
        ("skip_barrier", 4, [(4, np.int32)], "barrier"),
        ("number_threads", 64, [(64, np.int32)], "64 threads"),
        ("number_threads", 4, [(4, np.uint32)], "takes i4, not u4"),
        ("number_threads", 4, [(4, np.int32), (4, np.int32)], "takes 1 arguments"),
    ],
)
def test_a_bad_launch(stream, kernel, threads, arrays, complaint):
    with pytest.raises(DeviceFault, match=complaint):
        run(stream, kernel, threads, *(stream.empty((count,), dtype) for count, dtype in arrays))


def test_arguments_that_cupy_would_pass_wrongly_in_silence(stream):
    strided = stream.empty((4,), np.int32)
    strided._is_contiguous = False
    for argument in strided, 4, np.zeros(4, np.int32):
        with pytest.raises(DeviceFault, match="not a contiguous array"):
            run(stream, "number_threads", 4, argument)
    with pytest.raises(DeviceFault, match="takes V24, not V16"):
        run(stream, "gather_pieces", 4, stream.upload_table([[0, 0]]), stream.empty((1,)))


def test_a_missing_barrier_shows_in_one_order_only(machine, stream):
    assert run(stream, "broadcast_without_barrier", 4, stream.empty((4,), np.int32)) == [7] * 4
    machine.backward = True
    assert run(stream, "broadcast_without_barrier", 4, stream.empty((4,), np.int32)) != [7] * 4


def test_pinned_memory_dropped_before_its_copy(stream):
    with pytest.raises(DeviceFault, match="freed while"), stream.queueing():
        kept = stream.upload(np.zeros(4, np.uint8))
        stream._in_use[:] = [kept]


def test_device_memory_dropped_while_a_table_points_to_it(stream):
    dropped = stream.device.cupy.empty((4,), np.uint8).data.ptr
    with pytest.raises(DeviceFault, match="heap-use-after-free"):
        run(stream, "gather_pieces", 4, stream.upload_table([[dropped, 4, 0]]), stream.empty((4,)))


def test_a_copy_from_pageable_memory(stream):
    with pytest.raises(DeviceFault, match="not pinned"):
        stream.empty((4,)).set(np.zeros(4, np.uint8), stream._stream)


def test_a_stream_of_another_device(stream):
    stream.device.cupy.cuda.Device(1).use()
    with pytest.raises(DeviceFault, match="current device"):
        stream.upload(np.zeros(4, np.uint8))
