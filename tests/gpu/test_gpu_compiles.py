"""NVRTC builds the very string that a GPU is given. It needs no driver."""

import re
from pathlib import Path

import pytest
from emulator import KERNEL
from fgs.gpu import kernels, rows
from fgs.gpu.device import KERNELS

MOST_SPILLED_BYTES = 512
MOST_STACK_BYTES = 10_000
"""CUDA sets this much aside for every thread that the device could run at once."""


def test_the_source_stands_alone_and_has_the_kernels_that_the_host_launches():
    assert '#include "' not in kernels.source()
    assert sorted(name for _, name in KERNEL.findall(kernels.source())) == sorted(KERNELS)


@pytest.mark.parametrize("row", [each for name, each in vars(rows).items() if name.endswith("Row")])
def test_a_row_has_the_same_fields_on_both_sides(row):
    text = re.sub(r"/\*.*?\*/", "", Path(kernels.__file__).with_name("rows.cuh").read_text())
    body = re.search(rf"struct {row.__name__} {{(.*?)}};", text, re.DOTALL)[1].replace("LayerRow layer;", "")
    assert tuple(re.findall(r"(\w+)\)?(?:\[\w+\])*[,;]", body)) == row._fields


def test_every_kernel_compiles(record_property):
    """For the oldest architecture. `make long` compiles for the others."""
    pytest.importorskip("cupy", reason="CuPy is not installed; it comes with the extra cuda13")
    from benchmarks.kernel_resources import ARCHITECTURES, resources

    found = resources(min(ARCHITECTURES))
    assert sorted(found) == sorted(KERNELS)
    for name, each in found.items():
        record_property(name, each._asdict())
        assert 0 < each.registers <= 255
        assert each.spilled_bytes <= MOST_SPILLED_BYTES
        assert each.stack_bytes <= MOST_STACK_BYTES
