"""Runs a module with the emulator for its GPU. Counts of transfers and launches are then real, and times are not.

python tests/gpu/emulated.py benchmarks.backends CLIP --frames 33
"""

import runpy
import sys

import strict_cupy

from fgs.backends import choice

if __name__ == "__main__":
    sys.modules["cupy"], choice._has_driver = strict_cupy.cupy, lambda: True
    strict_cupy.Machine()
    sys.path.insert(0, "")
    runpy.run_module(sys.argv.pop(1), run_name="__main__")
