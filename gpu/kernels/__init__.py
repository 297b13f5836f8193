"""The CUDA kernels, as the one string that is compiled at run time."""

import re
from functools import cache
from pathlib import Path

import fgs

LANGUAGE = "-std=c++20"
COMPILER_OPTIONS = LANGUAGE, "--fmad=false"
"""A fused multiply-add would round MCTF otherwise than the CPU does."""

_FOLDERS = Path(__file__).parent, Path(fgs.__file__).with_name("core")
_INCLUDE = re.compile(r'#include "(.+)"')


@cache
def source() -> str:
    """With every header written out, since CuPy's cache does not notice when an included file changes."""
    return _expanded("module.cu", set())


def _expanded(name: str, seen: set[str]) -> str:
    if name in seen:
        return ""
    seen.add(name)
    own, core = (folder / name for folder in _FOLDERS)
    lines = [f'#line 1 "{name}"']
    for number, line in enumerate((own if own.exists() else core).read_text("utf-8").splitlines(), 1):
        include = _INCLUDE.match(line)
        lines += [_expanded(include[1], seen), f'#line {number + 1} "{name}"'] if include else [line]
    return "\n".join(lines) + "\n"
