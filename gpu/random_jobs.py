"""Made-up work for each stage, which reaches more of a kernel than a short clip would."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from fgs.backends.analysis import FilterJob, LookaheadPicture, StatsJob, gather_stats
from fgs.backends.interface import LayerJob
from fgs.encoder.presets import PRESETS
from fgs.format.enhancement.layer import HINT, QuantiseOptions
from fgs.format.enhancement.parameters import MAX_SHIFT, LayerParameters
from fgs.format.h264.parameter_sets import StreamParameters
from fgs.format.h264.slice_header import SliceHeader, SliceType
from fgs.format.h264.slices import Aim, Reference, Slice
from fgs.format.picture import Picture
from fgs.format.versions import newest_version
from fgs.video_format import MACROBLOCK, VideoFormat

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


def sparse_job(random: np.random.Generator, grid: tuple[int, int], parameters: LayerParameters) -> LayerJob:
    """Only its left edge has errors, so it is quick even if it is large."""
    job = random_job(random, grid, parameters)
    for wanted, have in zip(job.source.planes, job.base.planes, strict=True):
        wanted[:, 8:] = have[:, 8:]
    return job


def moving_pictures(random: np.random.Generator, grid: tuple[int, int], count: int) -> list[LookaheadPicture]:
    """Noisy waves, whose patches each move their own way, by fractions of a sample."""
    pictures = [LookaheadPicture(*grid, Picture.empty(*grid).samples) for _ in range(count)]
    speeds = random.normal(0, 2, (2, 2 * grid[0], 2 * grid[1]))
    for time, picture in enumerate(pictures):
        for plane in picture.planes:
            place = np.indices(plane.shape)
            y, x = place + time * speeds[:, place[0] // 12, place[1] // 12]
            waves = 60 * np.sin(x / 5 + np.sin(y / 7)) + 30 * np.cos(y / 3 + x / 11) + 25 * np.sin(x) * np.cos(y / 1.3)
            plane[:] = 128 + waves + random.integers(-3, 4, plane.shape)
    return pictures


def stats_jobs(random: np.random.Generator, grid: tuple[int, int]) -> list[StatsJob]:
    """With no reference, one and two; and one that has a guide."""
    first, second, third = moving_pictures(random, grid, 3)
    middle = StatsJob(second, [first, third])
    guided = StatsJob(third, [first], (gather_stats(middle).mb_stats, None))
    return [StatsJob(first, []), StatsJob(second, [first]), middle, guided]


def filter_jobs(random: np.random.Generator, grid: tuple[int, int]) -> list[FilterJob]:
    pictures = moving_pictures(random, grid, 6)
    return [FilterJob(pictures[4], pictures[3::-1], pictures[5:], 300), FilterJob(pictures[0], [], pictures[1:3], 7)]


def moving_job(random: np.random.Generator, grid: tuple[int, int], parameters: LayerParameters) -> LayerJob:
    """A B picture with two references in each list, whose motion the real encoder chose."""
    *past, source, near, far = moving_pictures(random, grid, 5)
    video_format = VideoFormat(grid[1] * MACROBLOCK, grid[0] * MACROBLOCK, Fraction(30))
    stream = StreamParameters(video_format, 40, 4, 2, 4, 8, 2, 26, 0)
    aim = Aim(np.full(grid, 28, np.uint8), np.zeros((*grid, 2, 2), np.int16), 12, 100)

    def coded(picture: Picture, poc: int, list0: list[Reference], list1: list[Reference]) -> Slice:
        header = SliceHeader(SliceType.B if list1 else SliceType.I, 0, 0, poc, list_lengths=(len(list0), len(list1)))
        base = Slice(stream, header, poc, list0, list1)
        base.encode(picture, aim, PRESETS["slow"].effort)
        return base

    references = [
        coded(picture, poc, [], []).reference(picture, searched=True)
        for picture, poc in zip([*past[::-1], near, far], (2, 0, 6, 8), strict=True)
    ]
    base = coded(source, 4, references[:2], references[2:])
    return replace(
        random_job(random, grid, parameters), source=source, base=base.picture, hints=base.hints, motion=base
    )
