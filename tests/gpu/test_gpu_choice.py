"""Which back end a name gives, and what is said when there is no GPU to be had."""

import importlib.util
import logging
import os
import stat
import subprocess
import sys
import warnings
from pathlib import Path

import pytest
from fgs.gpu import device
from fgs.gpu.backend import MOST_PICTURES_AHEAD

import fgs
from fgs.backends import choice as backends
from fgs.backends.choice import CpuBackend, load_backend, suited_backend


def refusal(name="cuda"):
    with pytest.raises(fgs.OptionError) as raised:
        load_backend(name)
    assert "\n" not in str(raised.value)
    return str(raised.value)


def assert_auto_uses_the_cpu(reason, warns):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        backend = load_backend("auto")
        assert load_backend("auto") is backend
    assert isinstance(backend, CpuBackend)
    assert reason in backend.description
    assert [(each.category, reason in str(each.message)) for each in caught] == [(fgs.Notice, True)] * warns


@pytest.mark.parametrize(("driver", "cupy"), [(False, False), (False, True), (True, False)])
def test_missing_software_is_named(monkeypatch, fresh_choice, caplog, driver, cupy):
    monkeypatch.setattr(backends, "_has_driver", lambda: driver)
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: cupy)
    assert ("no NVIDIA driver" in refusal(), "CuPy is not installed" in refusal()) == (not driver, not cupy)
    with caplog.at_level(logging.INFO, "fgs"):
        assert_auto_uses_the_cpu("CuPy" if driver else "driver", warns=False)
    assert load_backend("auto").description in caplog.text


def test_without_a_driver_nothing_of_the_gpu_is_imported():
    script = """
import sys
from fgs.backends import choice as backends
backends._DRIVER = "no such library"
print(backends.load_backend("auto").description, [name for name in ("cupy", "fgs.gpu") if name in sys.modules])
"""
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert output.startswith("cpu (there is no NVIDIA driver")
    assert output.endswith(" []\n")


def test_the_real_cupy_without_a_driver_gives_one_line(monkeypatch, fresh_choice):
    pytest.importorskip("cupy", reason="CuPy is not installed; it comes with the extra cuda13")
    if backends._has_driver():
        pytest.skip("this machine has a driver")
    monkeypatch.setattr(backends, "_has_driver", lambda: True)
    assert "driver" in refusal()


def test_auto_takes_a_gpu_that_passes_and_opens_it_once(checked_machine):
    machine = checked_machine
    backend = load_backend("auto")
    launches = len(machine.launches)
    assert backend.description == "cuda:0 (Emulator)"
    assert {name for name, *_ in machine.launches} == set(backend.quantising.stream.device.kernels)
    assert [down for name, _, down in machine.launches if name == "quantise_macroblocks"] == [MOST_PICTURES_AHEAD, 5]
    assert sum(across for name, across, _ in machine.launches if name == "code_streams") > MOST_PICTURES_AHEAD + 5
    assert load_backend("cuda") is load_backend("cuda:0") is backend
    assert len(machine.launches) == launches


def test_a_chosen_device_is_the_only_one_touched(machine):
    assert load_backend("cuda:1").description == "cuda:1 (Emulator)"
    assert machine.devices_used == {1}
    assert machine.device == 0, "the caller's current device has changed"
    assert "no CUDA device 2; the last is cuda:1" in refusal("cuda:2")


@pytest.mark.parametrize(
    ("setting", "reason", "warns"),
    [
        ({"devices": 0}, "there is no CUDA device", False),
        ({"start_status": 35}, "driver is too old", True),
        ({"start_status": 999}, "CUDA error 999", True),
        ({"memory": 30_000}, "too little free memory", True),
    ],
)
def test_a_gpu_that_cannot_be_used(checked_machine, setting, reason, warns):
    vars(checked_machine).update(setting)
    assert reason in refusal()
    assert_auto_uses_the_cpu(reason, warns)


@pytest.mark.parametrize(
    ("kernels", "results"),
    [
        (("interpolate_macroblocks", "sample_histograms"), "references and stats"),
        (("gather_pieces", "filter_tiles", "count_macroblocks"), "coded planes and filtered pictures and skin counts"),
    ],
)
def test_a_gpu_that_gets_one_bit_wrong(checked_machine, kernels, results):
    machine = checked_machine
    machine.before_kernel = lambda name: setattr(machine.thread, "is_wrong", name in kernels)

    def spoil(data):
        return bytes([data[0] ^ vars(machine.thread).pop("is_wrong", False)]) + data[1:]

    machine.after_download = spoil
    assert_auto_uses_the_cpu(f"failed its self-check: its {results} differ", warns=True)


def test_auto_opens_a_gpu_only_for_a_job_that_repays_it(machine):
    grid = 45, 80
    assert [suited_backend("auto", grid, frames, 2) for frames in (30, 1800, None)] == ["cpu", "auto", "auto"]
    assert suited_backend("auto", grid, 1800, 32) == "cpu"
    assert suited_backend("cuda", grid, 30, 2) == "cuda"
    load_backend("auto")
    assert suited_backend("auto", grid, 30, 2) == "auto"


def test_a_short_encode_under_auto_leaves_the_gpu_closed(machine, carphone, tmp_path):
    fgs.encode(carphone, tmp_path / "out.mp4", frames=3, roi="off").close()
    assert machine.devices_used == set()
    assert backends.describe("auto") == "cpu (the job is too short to repay opening a GPU)"


def test_kernels_are_kept_privately_where_the_cache_cannot_be_written(machine, monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setenv("CUPY_CACHE_DIR", str(tmp_path / "file" / "cache"))
    with pytest.warns(fgs.Notice, match="compiled at every start .* set CUPY_CACHE_DIR"):
        device.Device(0)
    assert stat.filemode(Path(os.environ["CUPY_CACHE_DIR"]).stat().st_mode) == "drwx------"


@pytest.mark.parametrize("name", ["gpu", "cuda:", "cuda:-1", "cuda:1x", "cpu:0", "cuda:٣", "cuda\n", None])
def test_other_names_are_refused(name):
    assert "backend must be one of" in refusal(name)
