import shutil
import sys

import pytest
import strict_cupy
from fgs.gpu import opening
from fgs.gpu.self_check import self_check

from fgs.backends import choice as backends


@pytest.fixture
def fresh_choice():
    """No test inherits a back end from another, or leaves its own to the rest of the suite."""
    backends.forget_devices()
    yield
    backends.forget_devices()


@pytest.fixture
def machine(monkeypatch, fresh_choice):
    """Makes this a machine with a driver, CuPy and two emulated GPUs, which are trusted without the slow self-check."""
    if not shutil.which("g++"):
        pytest.skip("the emulated GPU needs g++")
    machine, closers = strict_cupy.Machine(), []
    monkeypatch.setitem(sys.modules, "cupy", strict_cupy.cupy)
    monkeypatch.setattr(backends, "_has_driver", lambda: True)
    monkeypatch.setattr(opening, "at_exit", closers.append)
    monkeypatch.setattr(opening, "self_check", lambda backend: [])
    yield machine
    for close in closers:
        close()
    machine.emulator.close()


@pytest.fixture
def checked_machine(machine, monkeypatch):
    monkeypatch.setattr(opening, "self_check", self_check)
    return machine


@pytest.fixture(params=["forward", "backward", "real"])
def gpu(request, fresh_choice):
    """The cuda back end: emulated with its threads in either order, and on a real device if there is one."""
    if request.param != "real":
        request.getfixturevalue("machine").backward = request.param == "backward"
    try:
        return backends.load_backend("cuda")
    except backends.MissingDeviceError as error:
        if error.is_faulty or request.param != "real":
            raise
        pytest.skip(error.reason)
