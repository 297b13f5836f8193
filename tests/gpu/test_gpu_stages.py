"""A worker whose GPU fails in the middle of a segment."""

import pytest
from scaled_clips import scaled
from strict_cupy import DeviceFault

import fgs
from fgs.backends.choice import load_backend
from fgs.hosting import stages
from fgs.options.encoding import check_options
from fgs.source import Source


def test_under_auto_the_cpu_codes_the_segment_again_and_under_cuda_it_fails(machine, carphone, tmp_path):
    def fail(name):
        if name == "code_streams":
            raise DeviceFault("an illegal memory access")

    def coded(backend):
        return stages.code_segment(Source(source), check_options(preset="fast", backend=backend), work[0], crfs)

    source, work, options = scaled(carphone, 32, 32, 5, tmp_path / "source.y4m"), {}, check_options(preset="fast")
    ((_, crfs),) = stages.next_round(stages.survey(Source(source), "off", options, work.__setitem__), options, [])
    assert load_backend("auto").is_on_device
    machine.before_kernel = fail
    with pytest.warns(fgs.Notice, match="going on with the CPU"):
        assert coded("auto") == coded("cpu")
    with pytest.raises(fgs.DeviceError):
        coded("cuda")
