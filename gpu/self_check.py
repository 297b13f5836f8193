"""Work for every kernel, whose results have to equal the CPU's."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack

import numpy as np

from fgs.backends.analysis import FilterJob, StatsJob
from fgs.backends.host import CpuBackend
from fgs.backends.interface import Backend, LayerJob
from fgs.format.enhancement.parameters import LayerParameters
from fgs.format.picture import Picture
from fgs.frame import Frame
from fgs.roi.skin_table import SkinTable
from fgs.runtime.tasks import TaskPool
from fgs.video_format import MACROBLOCK

from .backend import MOST_PICTURES_AHEAD, CudaBackend
from .random_jobs import filter_jobs, moving_job, random_job, sparse_job, stats_jobs

Job = LayerJob | StatsJob | FilterJob
Results = Callable[[], dict[str, object]]
"""Waits for a job's results, and gives them by name in a form that can be compared."""

_TWO_SLICES = 5, 210
_SEARCH_PADDING, _SEARCH_REACH = 32, 24
"""As in core/h264/slice.h. Beyond their reach, search planes hold anything."""


def self_check(backend: CudaBackend) -> list[str]:
    """The names of the results that are not the CPU's.

    The first batch is full. The second is then quantised while the first is coded, and beside the analysis.
    """
    random = np.random.default_rng(0)
    depths = LayerParameters(4, 0, 0, withheld=7), LayerParameters(22, 0, 2, withheld=2), LayerParameters(30, 0, 0)
    varied = [random_job(random, (3, 4), each) for each in depths]
    varied += [moving_job(random, (3, 5), depths[1]), sparse_job(random, _TWO_SLICES, depths[1])]
    small = [random_job(random, (1, 1), each) for each in depths]
    filling = [small[place % len(small)] for place in range(MOST_PICTURES_AHEAD - len(varied))]
    jobs: list[Job] = [*varied, *filling, *varied, *stats_jobs(random, (5, 7)), *filter_jobs(random, (3, 5))]
    with ExitStack() as held:
        for lane in backend.lanes.values():
            held.enter_context(lane.paused())
        started = [_start(backend, job) for job in jobs]
    wrong = sorted(set(_wrong_results(jobs, started)))
    table = SkinTable(random.random((8, 32, 16)) < 0.5)
    frames = [Frame(random.integers(0, 256, (36, 52), np.uint8), *random.integers(0, 256, (2, 18, 26), np.uint8))]
    return wrong if np.array_equal(backend.count_skin(table, frames), table.count(frames)) else [*wrong, "skin counts"]


def differences(backend: Backend, jobs: Sequence[Job]) -> list[str]:
    """The names of the results that are not the CPU's."""
    return sorted(set(_wrong_results(jobs, [_start(backend, job) for job in jobs])))


def _wrong_results(jobs: Sequence[Job], started: Sequence[Results]) -> Iterator[str]:
    distinct = {id(job): job for job in jobs}
    expected = {identity: _start(CpuBackend(), job)() for identity, job in distinct.items()}
    for job, results in zip(jobs, started, strict=True):
        yield from (name for name, result in results().items() if result != expected[id(job)][name])


def _start(backend: Backend, job: Job) -> Results:
    if isinstance(job, StatsJob):
        stats = backend.gather_stats(job)
        return lambda: {"stats": [each.tobytes() for each in vars(stats.result()).values()]}
    if isinstance(job, FilterJob):
        picture = backend.filter(job)
        return lambda: {"filtered pictures": picture.result().samples.tobytes()}
    reference, coded = backend.start(job, TaskPool(1))
    return lambda: {"references": _searched_samples(reference.result()), "coded planes": coded.result()}


def _searched_samples(reference: Picture | None) -> tuple[bytes, bytes] | None:
    if reference is None:
        return None
    planes, edge = reference.with_search_planes().search_planes, _SEARCH_PADDING - _SEARCH_REACH
    assert planes is not None
    phases = planes.reshape(4, reference.mb_rows * MACROBLOCK + 2 * _SEARCH_PADDING, -1)
    return reference.samples.tobytes(), phases[:, edge:-edge, edge:-edge].tobytes()
