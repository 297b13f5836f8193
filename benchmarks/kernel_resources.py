"""Compiles the CUDA kernels, and prints the registers, spills and stack of each. It needs CuPy, but no GPU.

python -m benchmarks.kernel_resources
"""

import re
from typing import NamedTuple

from cupy.cuda import nvrtc
from fgs.gpu import kernels

ARCHITECTURES = 75, 90, 120
_ADDED_BY_CUPY = "-ftz=true", "--device-as-default-execution-space"


class Resources(NamedTuple):
    registers: int
    spilled_bytes: int
    stack_bytes: int


def resources(architecture: int) -> dict[str, Resources]:
    """By kernel, with the functions that it calls. A warning is an error."""
    options = [*kernels.COMPILER_OPTIONS, *_ADDED_BY_CUPY, f"-arch=sm_{architecture}", "--ptxas-options=-v"]
    if nvrtc.getVersion() >= (12, 9):
        options.append("--no-cache")  # with a driver, a cached result would have no figures
    program = nvrtc.createProgram(kernels.source(), "module.cu", (), ())
    try:
        nvrtc.compileProgram(program, options)
        log = nvrtc.getProgramLog(program)
        if "warning" in log or not nvrtc.getCUBIN(program).startswith(b"\x7fELF"):
            raise RuntimeError(log)
    except nvrtc.NVRTCError as error:
        raise RuntimeError(nvrtc.getProgramLog(program)) from error
    finally:
        nvrtc.destroyProgram(program)
    reports = re.split(r"Compiling entry function '(\w+)'", log)[1:]
    units = "registers", "bytes spill stores", "bytes stack frame"
    return {
        name: Resources(*(sum(map(int, re.findall(rf"(\d+) {unit}", report))) for unit in units))
        for name, report in zip(reports[::2], reports[1::2], strict=True)
    }


def main() -> None:
    found = [resources(architecture) for architecture in ARCHITECTURES]
    print("NVRTC {}.{}: registers / spilled bytes / stack bytes\n".format(*nvrtc.getVersion()))
    print("| Kernel |", " | ".join(f"sm_{architecture}" for architecture in ARCHITECTURES), "|")
    print("|---" * (1 + len(ARCHITECTURES)) + "|")
    for name in sorted(found[0]):
        print(f"| `{name}` |", " | ".join(" / ".join(map(str, each[name])) for each in found), "|")


if __name__ == "__main__":
    main()
