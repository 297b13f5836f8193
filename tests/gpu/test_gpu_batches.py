"""How work is gathered into launches, and what happens when memory is short or the device fails."""

import gc
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest
from emulator import DeviceFault
from fgs.gpu import device, lane, layers
from fgs.gpu.random_jobs import random_job
from fgs.gpu.self_check import differences
from scaled_clips import scaled

import fgs
from fgs.backends.choice import load_backend
from fgs.encoder import pictures
from fgs.format.enhancement.layer import QuantiseOptions
from fgs.format.enhancement.parameters import LayerParameters
from fgs.format.versions import newest_version
from fgs.runtime.tasks import TaskPool

PATIENCE = 120


def quick_jobs(count, grid=(4, 4), step=40):
    job = random_job(np.random.default_rng(0), grid, LayerParameters(step, 0, 0, withheld=3))
    return [replace(job, options=QuantiseOptions(0, 1))] * count


def sizes(machine, kernel):
    """Of its launches, in pictures or streams."""
    return [across if kernel == "code_streams" else down for name, across, down in machine.launches if name == kernel]


@contextmanager
def holding(machine, kernel):
    """The device is busy with that kernel for as long as this lasts."""
    released = threading.Event()
    machine.before_kernel = lambda name: name != kernel or released.wait(PATIENCE)
    try:
        yield
    finally:
        released.set()


class Queued:
    """A back end whose jobs are all waiting before the device starts on the second batch."""

    def __init__(self, machine, backend, count):
        self._backend, self._left = backend, count
        self._all_started = threading.Event()
        machine.before_kernel = lambda name: self._all_started.wait(PATIENCE)
        machine.launches.clear()

    def start(self, job, pool):
        started = self._backend.start(job, pool)
        self._left -= 1
        if not self._left:
            self._all_started.set()
        return started


def test_the_loop_goes_on_while_planes_are_coded_and_a_thousand_share_the_next_launch(machine):
    backend, (job,) = load_backend("cuda"), quick_jobs(1, (1, 1))
    expected = load_backend("cpu").start(job, TaskPool(1)).coded.result()
    machine.launches.clear()
    with holding(machine, "code_streams"):
        started = [backend.start(job, TaskPool(1))]
        started[0].reference.result(PATIENCE)
        with backend.quantising.paused():
            started += [backend.start(job, TaskPool(1)) for _ in range(1100)]
        for each in started:
            each.reference.result(PATIENCE)
        assert not any(each.coded.done() for each in started)
    assert [each.coded.result(PATIENCE) for each in started] == [expected] * len(started)
    assert len(sizes(machine, "code_streams")) <= 2
    assert max(sizes(machine, "code_streams")) > 1000
    backend.quantising.stream.device.copies.drop()
    model_size = sum(table.nbytes for table in vars(job.version.model).values() if table is not None)
    assert machine.used_memory() < model_size + 50_000, "more than the model is still on the device"


def test_a_batch_spans_a_temporal_level_and_several_segments(machine, carphone, tmp_path, monkeypatch):
    batches, places = [], {}
    code_base, quantise = pictures.code_base, layers.quantise

    def note_place(tools, header, place, *others):
        base = code_base(tools, header, place, *others)
        places[id(base.enhancement)] = place
        return base

    def note_batch(trained, stream, jobs):
        batches.append([places.get(id(job)) for job in jobs])
        return quantise(trained, stream, jobs)

    monkeypatch.setattr(pictures, "code_base", note_place)
    monkeypatch.setattr(layers, "quantise", note_batch)
    backend, source = load_backend("cuda"), scaled(carphone, 32, 32, 96, tmp_path / "source.y4m")

    # A slow device: the first picture's batch lasts until the first pictures of the other two segments are waiting.
    def wait_for_the_others(name):
        if name == "quantise_macroblocks":
            machine.before_kernel = lambda name: None
            backend.quantising.wait_until(lambda waiting: len(list(waiting)) >= 3, PATIENCE)

    machine.before_kernel = wait_for_the_others
    with fgs.encode(source, tmp_path / "out.mp4", backend="cuda", threads=2, roi="off", preset="fast") as video:
        assert len(video.info()["segments"]) == 3
    encoded = [batch for batch in batches if all(batch)]
    assert any(sum(place.number == 0 for place in batch) > 1 for batch in encoded)
    assert any(sum(place.rank == 0 for place in batch) > 1 for batch in encoded)


@pytest.mark.parametrize("setting", ["memory", "limit"])
def test_batches_are_sized_from_free_memory(machine, setting):
    jobs = quick_jobs(40)
    backend = load_backend("cuda")
    setattr(machine, setting, 100 * layers.bytes_to_quantise(jobs[0]))
    assert differences(Queued(machine, backend, len(jobs)), jobs) == []
    assert 10 <= max(sizes(machine, "quantise_macroblocks")) <= 25
    assert machine.refusals == 0


@pytest.mark.parametrize("kind", ["device", "pinned"])
def test_running_out_of_memory_shrinks_the_batch(machine, kind):
    jobs = quick_jobs(30)
    backend = load_backend("cuda")
    assert differences(backend, jobs[:1]) == []  # so that the model is there
    if kind == "device":
        machine.hidden_memory = machine.memory - machine.used_memory() - 4 * layers.bytes_to_quantise(jobs[0])
    else:
        machine.pinned_memory = 150_000
    assert differences(Queued(machine, backend, len(jobs)), jobs) == []
    assert machine.refusals > 0
    assert max(sizes(machine, "quantise_macroblocks")[-5:]) <= 4


def test_room_for_one_picture_is_enough(machine):
    jobs = quick_jobs(8, (12, 12))
    backend = load_backend("cuda")
    assert differences(backend, quick_jobs(1, (1, 1))) == []  # so that the model is there
    machine.hidden_memory = machine.memory - machine.used_memory() - layers.bytes_to_quantise(jobs[0]) - 2000
    assert differences(backend, jobs) == []


def test_layers_that_wait_for_the_coder_take_only_half_of_the_memory(machine):
    machine.memory = 2_000_000
    backend, jobs = load_backend("cuda"), quick_jobs(120)
    with holding(machine, "code_streams"):
        started = [backend.start(job, TaskPool(1)) for job in jobs]
        backend.coding.wait_until(lambda waiting: sum(layer.size for layer in waiting) > 0.47 * machine.memory)
        assert not started[-1].reference.done()
    assert all(each.coded.result(PATIENCE) for each in started)
    assert machine.refusals == 0


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize(
    "trouble", ["no memory", "search_tiles", "filter_tiles", "quantise_macroblocks", "code_streams"]
)
def test_a_failure_stops_the_encode_with_its_cause_and_no_file(machine, carphone, tmp_path, threads, trouble):
    def fail(name):
        if name == trouble:
            raise DeviceFault("an illegal memory access\nand more detail")

    source = scaled(carphone, 64, 48, 9, tmp_path / "source.y4m")
    load_backend("cuda")
    machine.before_kernel = fail
    if trouble == "no memory":
        machine.hidden_memory = machine.memory
    cause = "too little free memory" if trouble == "no memory" else "failed: an illegal memory access;"
    with pytest.raises(fgs.DeviceError, match=cause):
        fgs.encode(source, tmp_path / "out.mp4", backend="cuda", threads=threads, roi="off", max_rate="16k")
    assert list(tmp_path.iterdir()) == [source]


@pytest.mark.parametrize(
    "trouble", ["count_macroblocks", "search_tiles", "filter_tiles", "quantise_macroblocks", "code_streams"]
)
def test_under_auto_a_failure_costs_a_warning_and_no_bytes(machine, carphone, tmp_path, trouble):
    def fail(name):
        if name == trouble and len(machine.launches) > launches + 4 * (name != "count_macroblocks"):
            raise DeviceFault("an illegal memory access")

    def encoded(backend):
        fgs.encode(source, tmp_path / backend, backend=backend, threads=2, roi="threshold", max_rate="8k").close()
        return (tmp_path / backend).read_bytes()

    source = scaled(carphone, 32, 32, 70, tmp_path / "source.y4m")
    load_backend("auto")
    launches, machine.before_kernel = len(machine.launches) - 1, fail
    with pytest.warns(fgs.Notice, match="going on with the CPU, because the GPU failed: an illegal") as caught:
        assert encoded("auto") == encoded("cpu")
    assert len(caught) == 1
    assert load_backend("auto").description == "cpu (the GPU failed)"


def test_a_source_picture_goes_up_once_in_each_pass_and_leaves_with_the_encode(
    machine, carphone, tmp_path, monkeypatch
):
    sent, upload = [], device.Stream.upload
    monkeypatch.setattr(
        device.Stream, "upload", lambda stream, values: sent.append(values.tobytes()) or upload(stream, values)
    )
    source = scaled(carphone, 64, 48, 12, tmp_path / "source.y4m")
    fgs.encode(source, tmp_path / "out.mp4", backend="cuda", threads=1, roi="off", base_qp=30).close()
    pictures = [frame[-64 * 72 :] for frame in source.read_bytes().split(b"FRAME\n")[1:]]
    assert [sent.count(picture) for picture in pictures] == [2] * 12
    gc.collect()
    model = newest_version().model
    assert machine.used_memory() < sum(table.nbytes for table in vars(model).values() if table is not None) + 8000


def test_an_idle_back_end_gives_its_memory_back(machine, monkeypatch):
    monkeypatch.setattr(lane, "IDLE_SECONDS", 0.01)
    assert differences(load_backend("cuda"), quick_jobs(2)) == []
    emptied = set()
    while emptied != {"device", "pinned", "stacks"}:
        emptied.add(machine.emptied_pools.get(timeout=PATIENCE))
    assert differences(load_backend("cuda"), quick_jobs(2)) == []


def test_encodes_of_different_sizes_share_a_device(gpu, carphone, tmp_path):
    def encoded(width, backend):
        source = scaled(carphone, width, 32, 6, tmp_path / f"{width}-{backend}.y4m")
        fgs.encode(source, source.with_suffix(".mp4"), backend=backend, threads=2, roi="threshold").close()
        return source.with_suffix(".mp4").read_bytes()

    widths = 24, 40, 72
    with ThreadPoolExecutor(len(widths)) as users:
        assert list(users.map(encoded, widths, ["cuda"] * 3)) == [encoded(width, "cpu") for width in widths]


def test_closing_fails_what_is_waiting(machine):
    backend, jobs = load_backend("cuda"), quick_jobs(3)
    backend.coding.close()
    for started in [backend.start(job, TaskPool(1)) for job in jobs]:
        assert isinstance(started.reference.exception(PATIENCE), fgs.DeviceError)
        assert isinstance(started.coded.exception(PATIENCE), fgs.DeviceError)
