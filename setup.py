"""Finds the packages, and builds the C core for Python and for browsers. The rest is in pyproject.toml."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext

CORE = Path("fgs/core")
# The wheel has one top-level name, so the folders beside fgs/ install inside it.
FOLDERS = {"fgs": "fgs", "fgs.gpu": "gpu", "fgs.service": "service"}

WEB_ENTRY = CORE / "web.c"
DECODING_SOURCES = "dsp/*.c", "dsp/plain/*.c", "dsp/portable/*.c", "h264/*.c", "planes/decode.c", "planes/reconstruct.c"
TABLES = Path("fgs/format/tables")

# The vector transforms wrap on damaged streams.
# Fused multiply-adds would make the encoder's choices, and so its bytes, depend on the processor.
FLAGS = ["-std=c11", "-O3", "-g0", "-fvisibility=hidden", "-ffp-contract=off", "-fwrapv", "-Wno-psabi"]
# Each is used if the compiler knows it. NumPy needs POPCNT too. GCC would clear and copy small structures with string
# instructions, which are slow to start.
X86_FLAGS = ["-mpopcnt", "-mstringop-strategy=vector_loop"]
WEB_FLAGS = ["--target=wasm32-freestanding", "-msimd128", "-mbulk-memory", "-nostdlib", "-s"]
WEB_LINKER_FLAGS = "-Wl,--no-entry,--export-dynamic,--export=__heap_base"


class BuildCore(build_ext):
    def run(self):
        service = Path("service") if self.inplace else Path(self.build_lib, "fgs/service")
        with ThreadPoolExecutor() as pool:
            web_decoder = pool.submit(self.build_web_decoder, service / "web/decoder.wasm")
            super().run()
        web_decoder.result()

    def build_extension(self, extension):
        probe = [*self.compiler.compiler_so, "-Werror", "-fsyntax-only", "-xc", os.devnull]
        known = [flag for flag in X86_FLAGS if not subprocess.run([*probe, flag], capture_output=True).returncode]
        extension.extra_compile_args = FLAGS + known
        super().build_extension(extension)

    def build_web_decoder(self, target):
        """Each format version's tables travel inside the module, so the two cannot get out of step."""
        sources = [WEB_ENTRY, *sorted(path for pattern in DECODING_SOURCES for path in CORE.glob(pattern))]
        linked = Path(self.build_temp, target.name)
        for path in linked, target:
            path.parent.mkdir(parents=True, exist_ok=True)
        # Zig's own choice of cache is under the home folder, which a build may not have.
        caches = dict.fromkeys(("ZIG_GLOBAL_CACHE_DIR", "ZIG_LOCAL_CACHE_DIR"), str(Path("build/zig").resolve()))
        compiler = [sys.executable, "-m", "ziglang", "cc", *FLAGS, *WEB_FLAGS, WEB_LINKER_FLAGS, f"-I{CORE}"]
        subprocess.run([*compiler, *sources, "-o", linked], env=caches | os.environ, check=True)
        tables = (custom_section(f"format {path.stem}", path.read_bytes()) for path in sorted(TABLES.glob("*.json")))
        target.write_bytes(b"".join([linked.read_bytes(), *tables]))


def custom_section(name, content):
    """Of a WebAssembly module. Its size is in LEB128, which may be padded to five bytes."""
    body = bytes([len(name)]) + name.encode() + content
    size = bytes(len(body) >> 7 * place & 0x7F | 0x80 * (place < 4) for place in range(5))
    return b"\x00" + size + body


if __name__ == "__main__":
    setup(
        packages=[
            *FOLDERS,
            *(f"{name}.{inner}" for name, folder in FOLDERS.items() for inner in find_packages(folder)),
        ],
        package_dir=FOLDERS,
        ext_modules=[
            Extension(
                "fgs._core",
                sources=sorted(str(path) for path in CORE.rglob("*.c") if path != WEB_ENTRY),
                depends=sorted(map(str, CORE.rglob("*.h"))),
                include_dirs=[str(CORE)],
                define_macros=[("Py_LIMITED_API", "0x030B0000")],
                py_limited_api=True,
            )
        ],
        cmdclass={"build_ext": BuildCore},
        options={"bdist_wheel": {"py_limited_api": "cp311"}},
    )
