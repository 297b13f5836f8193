"""Builds emulator.cpp around the kernels, and talks to it."""

import fcntl
import hashlib
import os
import re
import struct
import subprocess
import tempfile
from functools import cache
from pathlib import Path

from fgs.gpu import kernels

HERE = Path(__file__).parent
ALLOCATE, FREE, WRITE, READ, LAUNCH = range(5)
KERNEL = re.compile(r"__global__ void\s+(?:__launch_bounds__\((\w+)(?:, \d+)?\)\s+)?(\w+)\(")
# Without -fwrapv, which NVRTC does not have either, and with the rules on aliasing that it applies.
FLAGS = ["-O1", "-g1", "-fstrict-aliasing", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]


class DeviceFault(RuntimeError):
    """What a GPU would answer with an error or with wrong results."""


def emulated_source():
    return kernels.source() + (HERE / "faulty_kernels.cu").read_text()


@cache
def executable():
    """Built once, however many processes run tests."""
    source = emulated_source()
    inputs = source, (HERE / "emulator.cpp").read_text(), FLAGS, kernels.LANGUAGE
    folder = HERE.parents[1] / "build" / "emulator" / hashlib.sha256(repr(inputs).encode()).hexdigest()[:16]
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (folder / "emulator").exists():
            (folder / "kernels.inc").write_text(source)
            (folder / "registry.inc").write_text("".join(f"KERNEL({name})\n" for _, name in KERNEL.findall(source)))
            options = [kernels.LANGUAGE, *FLAGS, "-I", folder, "-o", folder / "partial"]
            subprocess.run(["g++", HERE / "emulator.cpp", *options], check=True)
            (folder / "partial").rename(folder / "emulator")
    return folder / "emulator"


def most_threads(kernel):
    source = emulated_source()
    bound = {name: bound for bound, name in KERNEL.findall(source)}[kernel] or "1024"
    return int(bound if bound.isdigit() else re.search(rf"{bound} = (\d+)", source)[1])


class Emulator:
    """For one thread at a time."""

    def __init__(self):
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115
        self._process = subprocess.Popen(
            [executable()],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            env=os.environ | {"ASAN_OPTIONS": "detect_leaks=0:redzone=256"},
        )
        listed = [entry.split() for entry in self._process.stdout.readline().decode().split(";")[:-1]]
        self.signatures = {name: parameters for name, *parameters in listed}
        """For each kernel, what its pointers point to, as the compiler saw it."""

    def allocate(self, size):
        return struct.unpack("Q", self._exchange([ALLOCATE, size], answer_size=8))[0]

    def free(self, address):
        self._exchange([FREE, address])

    def write(self, address, data):
        self._exchange([WRITE, address, len(data)], data)

    def read(self, address, size):
        return self._exchange([READ, address, size], answer_size=size)

    def launch(self, kernel, backward, grid, threads, addresses):
        number = list(self.signatures).index(kernel)
        self._exchange([LAUNCH, number, backward, *grid, threads, len(addresses), *addresses])
        self.allocate(1)  # its answer shows that the kernel ended well

    def close(self):
        self._process.kill()
        self._process.communicate()
        self._errors.close()

    def _exchange(self, words, data=b"", answer_size=0):
        try:
            self._process.stdin.write(struct.pack(f"{len(words)}Q", *words) + data)
            if not answer_size:
                return b""
            self._process.stdin.flush()
            if len(answer := self._process.stdout.read(answer_size)) == answer_size:
                return answer
        except BrokenPipeError:
            pass
        self._process.wait()
        self._errors.seek(0)
        raise DeviceFault("the emulated device stopped\n" + self._errors.read().decode(errors="replace"))
