"""The stand-in for CuPy cannot agree with a mistake, because it is held to the CuPy that is installed."""

import ast
import inspect
import re
from functools import reduce
from pathlib import Path
from types import SimpleNamespace

import fgs.gpu
import numpy as np
import pytest
import strict_cupy
from fgs.gpu import device, kernels

cupy = pytest.importorskip("cupy", reason="CuPy is not installed; it comes with the extra cuda13")


def calls_of(namespace, prefix=""):
    """The dotted name of everything in the stand-in that can be called."""
    for name, member in vars(namespace).items():
        if isinstance(member, SimpleNamespace):
            yield from calls_of(member, f"{prefix}{name}.")
        elif callable(member) and (name == "__call__" or not name.startswith("_")):
            yield prefix + name
            if inspect.isclass(member):
                yield from calls_of(member, f"{prefix}{name}.")


def lookup(root, name):
    return reduce(getattr, name.split("."), root)


def real_signature(function):
    """Cython keeps most signatures only as a docstring's first line, with C types before the names."""
    heading = re.match(r"(?:\w+\.)?\w+\((.*)\)(?: -> .*)?\n", f"{function.__doc__}\n")
    if not heading:
        return inspect.signature(function)
    parameters = [re.sub(r"^[\w. ]+ (?=\w+(=|$))", "", each) for each in heading[1].split(", ")]
    return inspect.signature(eval(f"lambda {', '.join(parameters)}: None"))


def outline(signature):
    return [(each.name, each.kind, each.default) for each in signature.parameters.values()]


# CuPy makes these for us, or raises them.
NEVER_CONSTRUCTED = {
    "ndarray",
    "RawKernel",
    "cuda.MemoryPool",
    "cuda.PinnedMemoryPool",
    "cuda.runtime.CUDARuntimeError",
}


@pytest.mark.parametrize("name", sorted(set(calls_of(strict_cupy.cupy)) - NEVER_CONSTRUCTED))
def test_a_call_has_the_signature_of_the_real_one(name):
    assert outline(inspect.signature(lookup(strict_cupy.cupy, name))) == outline(real_signature(lookup(cupy, name)))


def test_every_name_in_the_host_code_exists_whether_or_not_a_test_reaches_it():
    tree = ast.parse(inspect.getsource(device))
    chains = {ast.unparse(node) for node in ast.walk(tree) if isinstance(node, ast.Attribute)}
    names = {match[1] for chain in chains if (match := re.fullmatch(r"(?:\w+\._?)?cupy\.([\w.]+)", chain))}
    assert {"cuda.Stream", "RawModule", "empty"} <= names
    for name in names:
        assert lookup(cupy, name) is not None


def test_only_one_module_calls_cupy():
    modules = Path(fgs.gpu.__file__).parent.rglob("*.py")
    assert [path.name for path in modules if re.search(r"cupy\b", path.read_text())] == ["device.py"]


def test_the_attributes_that_we_read_exist():
    for name in "shape", "dtype", "nbytes", "data":
        assert inspect.isdatadescriptor(getattr(cupy.ndarray, name))
    assert inspect.isdatadescriptor(cupy.cuda.MemoryPointer.ptr)
    assert isinstance(cupy.get_default_memory_pool(), cupy.cuda.MemoryPool)


def test_pinned_memory_becomes_a_writable_array():
    host = np.zeros(8, np.int16)
    pointer = cupy.cuda.PinnedMemoryPointer(SimpleNamespace(ptr=host.ctypes.data, size=host.nbytes), 0)
    np.frombuffer(pointer, np.int16, 3)[:] = 7
    assert host.tolist() == [7, 7, 7, 0, 0, 0, 0, 0]


def test_real_errors_are_recognised():
    runtime_error = cupy.cuda.runtime.CUDARuntimeError
    assert device.is_out_of_memory(cupy.cuda.memory.OutOfMemoryError(1, 1, 1))
    assert device.is_out_of_memory(runtime_error(2))
    assert not device.is_out_of_memory(runtime_error(700))
    statuses = device._NO_MEMORY, device._OLD_DRIVER, device._NO_DEVICE
    names = [str(runtime_error(status)).partition(":")[0] for status in statuses]
    assert names == ["cudaErrorMemoryAllocation", "cudaErrorInsufficientDriver", "cudaErrorNoDevice"]


def test_cupy_keeps_our_language_standard():
    options = cupy._core.core.assemble_cupy_compiler_options(kernels.COMPILER_OPTIONS)
    assert [each for each in options if "-std" in each] == [kernels.LANGUAGE]
