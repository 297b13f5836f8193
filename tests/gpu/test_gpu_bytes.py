"""The GPU gives the CPU's bytes. These run on the emulator, and on a real device where there is one."""

from dataclasses import replace

import numpy as np
import pytest
from fgs.gpu.random_jobs import filter_jobs, moving_job, random_job, stats_jobs
from fgs.gpu.self_check import differences
from scaled_clips import scaled

import fgs
from fgs.backends.host import CpuBackend
from fgs.format.enhancement.layer import QuantiseOptions, slice_rows
from fgs.format.enhancement.parameters import ALL_PASSES, MAX_STEP, LayerParameters
from fgs.format.enhancement.planes import USUAL_BYTES_PER_MACROBLOCK
from fgs.format.versions import VERSIONS
from fgs.frame import Frame
from fgs.roi.skin_table import SkinTable
from fgs.runtime.tasks import TaskPool

ENCODES = {
    "two segments": ((70, 38, 37), {"roi": "threshold", "shift": 3, "min_rate": "10k", "max_rate": "90k"}),
    "the defaults": ((176, 144, 5), {}),
    "low delay": ((50, 82, 7), {"roi": "bayes", "shift": 4, "structure": "low-delay", "threads": 1}),
    "open loop": ((18, 130, 6), {"roi": [(0, 20, 18, 70)], "shift": 2, "loop": "open", "preset": "fast"}),
    "every plane": ((34, 18, 5), {"roi": "threshold", "shift": 1, "max_rate": "5M", "preset": "slow"}),
    "two slices": ((530, 498, 2), {"roi": "threshold", "shift": 2, "preset": "fast"}),
}


@pytest.mark.parametrize("name", ENCODES)
def test_a_whole_encode(gpu, carphone, tmp_path, name):
    size, options = ENCODES[name]
    source = scaled(carphone, *size, tmp_path / "source.y4m")
    before = gpu.traffic
    for backend in "cpu", "cuda":
        fgs.encode(source, tmp_path / f"{backend}.mp4", backend=backend, **{"threads": 3} | options).close()
    assert (tmp_path / "cuda.mp4").read_bytes() == (tmp_path / "cpu.mp4").read_bytes()
    used = {stage for stage, traffic in gpu.traffic.items() if traffic != before[stage]}
    assert used >= {"searching", "quantising", "coding"}
    assert ("counting" in used) == (options.get("roi") in ("threshold", "bayes"))
    assert "filtering" in used or name != "the defaults"


@pytest.mark.parametrize("grid", [(1, 1), (2, 7), (5, 4)])
def test_motion_is_searched_filtered_and_overlapped(gpu, grid):
    random = np.random.default_rng(7)
    moving = moving_job(random, grid, LayerParameters(20, 0, 0, withheld=2))
    assert grid == (1, 1) or not np.array_equal(moving.overlapped.samples, moving.base.samples)
    assert differences(gpu, [moving, *stats_jobs(random, grid), *filter_jobs(random, grid)]) == []


def test_each_picture_of_a_batch_has_the_tables_of_its_version(gpu, draft_version):
    job = random_job(np.random.default_rng(2), (2, 3), LayerParameters(14, 0, 0, 3))
    assert differences(gpu, [replace(job, version=each) for each in (VERSIONS[0], draft_version)]) == []


def test_pictures_of_any_size_and_setting_at_once(gpu):
    random, jobs = np.random.default_rng(1), []
    for step in [0, MAX_STEP, *range(1, 60, 3)]:
        parameters = LayerParameters(step, 0, *random.integers(0, 12, 2).tolist())
        job = random_job(random, tuple(random.integers(1, 6, 2).tolist()), parameters)
        options = QuantiseOptions(*random.integers([0, 1], [5, 9]).tolist())
        jobs.append(replace(job, options=options, chroma_step_offset=int(random.integers(-12, 13))))
    assert differences(gpu, jobs) == []


def test_every_depth_of_reference(gpu):
    job = random_job(np.random.default_rng(2), (2, 2), LayerParameters(0, 0, 0))
    depths = [LayerParameters(0, 0, uncoded=ALL_PASSES - each, withheld=each) for each in range(ALL_PASSES + 1)]
    assert differences(gpu, [replace(job, parameters=each) for each in depths]) == []


@pytest.mark.parametrize(("wanted", "have"), [(0, 255), (255, 0), (90, 90)])
def test_flat_pictures(gpu, wanted, have):
    job = random_job(np.random.default_rng(3), (2, 3), LayerParameters(0, 0, 0, withheld=0))
    job.source.samples[:], job.base.samples[:] = wanted, have
    assert differences(gpu, [job]) == []


def test_a_stream_that_outgrows_its_room_is_coded_again(gpu):
    random = np.random.default_rng(4)
    noisy, quiet = (random_job(random, (2, 2), LayerParameters(step, 0, 0)) for step in (0, 40))
    noisy.source.samples[:], noisy.base.samples[:] = random.choice([0, 255], (2, len(noisy.base.samples)))
    (stream,) = CpuBackend().start(noisy, TaskPool(1)).coded.result().streams
    assert len(stream.data) > noisy.shifts.size * USUAL_BYTES_PER_MACROBLOCK
    assert differences(gpu, [quiet, noisy, quiet]) == []


def test_slices_of_unequal_height(gpu):
    grid = 5, 410
    assert [rows for _, rows in slice_rows(grid)] == [1, 2, 2]
    job = random_job(np.random.default_rng(5), grid, LayerParameters(50, 0, 0, withheld=1))
    assert differences(gpu, [replace(job, options=QuantiseOptions(0, 1))]) == []


@pytest.mark.parametrize("shape", [(1, 256, 256), (16, 64, 64), (256, 1, 2), (1, 1, 1)])
def test_skin_counts(gpu, shape):
    random = np.random.default_rng(6)
    table = SkinTable(random.random(shape) < 0.7)
    for height, width in (2, 2), (18, 46), (200, 330):
        # As a decoder's are, these planes are views of wider ones.
        planes = random.integers(0, 256, (2, 3, height, width + 6), np.uint8)
        chroma = np.s_[: height // 2, : width // 2]
        frames = [Frame(y[:, :width], cb[chroma], cr[chroma]) for y, cb, cr in planes]
        assert np.array_equal(gpu.count_skin(table, frames), table.count(frames))
