"""Finds the packages and builds the C core. Everything else about the package is in pyproject.toml."""

import platform
from pathlib import Path

from setuptools import Extension, find_packages, setup

CORE = Path("fgs/core")
# The wheel has one top-level name, so the folders beside fgs/ install inside it.
FOLDERS = {"fgs": "fgs", "fgs.gpu": "gpu", "fgs.service": "service"}

# The vector transforms wrap on damaged streams.
# Fused multiply-adds would make the encoder's choices, and so its bytes, depend on the processor.
flags = ["-std=c11", "-O3", "-g0", "-fvisibility=hidden", "-ffp-contract=off", "-fwrapv", "-Wno-psabi"]
if platform.machine() in ("x86_64", "AMD64"):
    flags.append("-mpopcnt")  # NumPy needs it too

setup(
    packages=[*FOLDERS, *(f"{name}.{inner}" for name, folder in FOLDERS.items() for inner in find_packages(folder))],
    package_dir=FOLDERS,
    ext_modules=[
        Extension(
            "fgs._core",
            sources=sorted(map(str, CORE.rglob("*.c"))),
            depends=sorted(map(str, CORE.rglob("*.h"))),
            include_dirs=[str(CORE)],
            define_macros=[("Py_LIMITED_API", "0x030B0000")],
            extra_compile_args=flags,
            py_limited_api=True,
        )
    ],
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
