"""A small job for every kernel, whose results have to equal the CPU's."""

import numpy as np
from numpy.typing import NDArray

from fgs.backends.host import CpuBackend
from fgs.backends.interface import Backend, LayerJob
from fgs.format.enhancement.layer import HINT, QuantiseOptions
from fgs.format.enhancement.parameters import MAX_SHIFT, LayerParameters
from fgs.format.picture import Picture
from fgs.format.versions import newest_version
from fgs.frame import Frame
from fgs.roi.skin_table import SkinTable
from fgs.runtime.tasks import TaskPool

_HINT_KINDS = 7


def random_hints(random: np.random.Generator, grid: tuple[int, int]) -> NDArray[np.uint64]:
    hints = np.zeros(grid, HINT)
    hints["coded"] = random.integers(0, 1024, (*grid, 6))
    hints["kind"], hints["qp"] = random.integers(0, _HINT_KINDS, grid), random.integers(20, 45, grid)
    return hints.ravel().view(np.uint64)


def random_job(random: np.random.Generator, grid: tuple[int, int], parameters: LayerParameters) -> LayerJob:
    """Errors from none to the largest, under every shift and every kind of base macroblock."""
    source, base = Picture.empty(*grid), Picture.empty(*grid)
    for wanted, have in zip(source.planes, base.planes, strict=True):
        rows, columns = wanted.shape
        strength = random.choice([0, 1, 2, 4, 12, 200], (rows // 8, columns // 8)).repeat(8, 0).repeat(8, 1)
        have[:] = random.integers(120, 128, have.shape)
        wanted[:] = (have + strength * random.normal(0.5, 1, have.shape)).clip(0, 255)
    hints = random_hints(random, grid)
    shifts = random.integers(0, MAX_SHIFT + 1, grid, np.uint8)
    return LayerJob(newest_version(), source, base, hints, shifts, 1, QuantiseOptions(0, 8), parameters)


def differences(backend: Backend, jobs: list[LayerJob]) -> list[str]:
    """The names of the results that are not the CPU's."""
    pool, wrong = TaskPool(1), set()
    for job, started in [(job, backend.start(job, pool)) for job in jobs]:
        expected = CpuBackend().start(job, pool)
        found, wanted = (each.reference.result() for each in (started, expected))
        if (found and found.samples.tobytes()) != (wanted and wanted.samples.tobytes()):
            wrong.add("references")
        if started.coded.result() != expected.coded.result():
            wrong.add("coded planes")
    return sorted(wrong)


def self_check(backend: Backend) -> list[str]:
    """The names of the results that are not the CPU's."""
    random = np.random.default_rng(0)
    depths = LayerParameters(4, 0, 0, withheld=7), LayerParameters(22, 0, 2, withheld=2), LayerParameters(30, 0, 0)
    wrong = differences(backend, [random_job(random, (3, 4), each) for each in depths])
    table = SkinTable(random.random((8, 32, 16)) < 0.5)
    frames = [Frame(random.integers(0, 256, (36, 52), np.uint8), *random.integers(0, 256, (2, 18, 26), np.uint8))]
    return wrong if np.array_equal(backend.count_skin(table, frames), table.count(frames)) else [*wrong, "skin counts"]
