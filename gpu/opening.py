"""The entry point: opens a GPU, and trusts it only once it has given the CPU's bytes."""

from atexit import register as at_exit
from concurrent.futures import ThreadPoolExecutor

from fgs.backends.choice import MissingDeviceError

from .backend import CudaBackend
from .device import Device, is_out_of_memory
from .lane import first_line
from .self_check import self_check


def open_backend(number: int) -> CudaBackend:
    # In a thread of its own, so that the caller's current device and stream stay as they are.
    with ThreadPoolExecutor(1) as opener:
        opening = opener.submit(_checked_backend, number)
    try:
        backend = opening.result()
    except MissingDeviceError:
        raise
    except Exception as error:
        if is_out_of_memory(error):
            raise MissingDeviceError(f"cuda:{number} has too little free memory", is_faulty=True) from error
        raise MissingDeviceError(f"CuPy cannot use cuda:{number} ({first_line(error)})", is_faulty=True) from error
    # The lanes have to stop before CUDA is unloaded.
    at_exit(backend.close)
    return backend


def _checked_backend(number: int) -> CudaBackend:
    backend = CudaBackend(Device(number))
    try:
        if wrong := self_check(backend):
            reason = f"{backend.description} failed its self-check: its {' and '.join(wrong)} differ from the CPU's"
            raise MissingDeviceError(reason, is_faulty=True)
    except Exception:
        backend.close()
        raise
    return backend
