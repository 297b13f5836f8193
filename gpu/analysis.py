"""The stages that read source pictures alone: the look-ahead and MCTF."""

from collections.abc import Sequence

from fgs.backends.analysis import (
    HISTOGRAM,
    MB_STATS,
    FilterJob,
    LookaheadPicture,
    PictureStats,
    StatsJob,
    histogram_period,
)
from fgs.format.picture import Picture
from fgs.format.versions import newest_version

from .device import Stream, address
from .rows import GROUP_THREADS, FilterRow, Source, StatsRow, groups_for, padded

_TILE_SIDE, _MAX_NEIGHBOURS = 2, 8
"""As in core/lookahead/lookahead.h."""
_NO_SOURCE = 0, 0


def bytes_to_search(job: StatsJob) -> int:
    """Half a picture more is ample for the thumbnails and the stats."""
    return (3 + 2 * len(job.references)) * job.picture.samples.nbytes // 2


def gather_stats(stream: Stream, jobs: Sequence[StatsJob]) -> list[PictureStats]:
    with stream.queueing():
        dct = address(stream.shared(newest_version().model.bases))
        mb_stats = [stream.empty((*job.picture.grid, MB_STATS.itemsize)) for job in jobs]
        histograms = [stream.empty((job.histogram_count, HISTOGRAM.itemsize)) for job in jobs]
        rows = [
            StatsRow(
                *job.picture.grid,
                len(job.references),
                histogram_period(job.picture.grid),
                _source(stream, job.picture),
                padded([_source(stream, each) for each in job.references], 2, _NO_SOURCE),
                [0 if each is None else address(stream.shared(each)) for each in job.between],
                dct,
                *map(address, outputs),
            )
            for job, *outputs in zip(jobs, mb_stats, histograms, strict=True)
        ]
        table = stream.upload_table(rows)
        stream.launch("search_tiles", _tile_groups([job.picture for job in jobs]), GROUP_THREADS, table)
        stream.launch("sample_histograms", groups_for([job.histogram_count for job in jobs]), GROUP_THREADS, table)
        fetched = [list(map(stream.download, outputs)) for outputs in zip(mb_stats, histograms, strict=True)]
    results = [
        PictureStats(stats.view(MB_STATS)[..., 0].copy(), counts.view(HISTOGRAM)[..., 0].copy())
        for stats, counts in fetched
    ]
    for result, copy in zip(results, mb_stats, strict=True):
        stream.device.copies.keep(result.mb_stats, copy)
    return results


def bytes_to_filter(job: FilterJob) -> int:
    return (3 + len(job.earlier) + len(job.later)) * job.picture.samples.nbytes


def filtered(stream: Stream, jobs: Sequence[FilterJob]) -> list[Picture]:
    with stream.queueing():
        outputs, rows = [stream.empty(job.picture.samples.shape) for job in jobs], []
        for job, output in zip(jobs, outputs, strict=True):
            neighbours = [_source(stream, each) for each in (*job.earlier, *job.later)]
            counts = *job.picture.grid, len(job.earlier), len(neighbours)
            pictures = _source(stream, job.picture), padded(neighbours, _MAX_NEIGHBOURS, _NO_SOURCE)
            rows.append(FilterRow(*counts, float(job.tolerance), *pictures, address(output)))
        groups = _tile_groups([job.picture for job in jobs])
        stream.launch("filter_tiles", groups, GROUP_THREADS, stream.upload_table(rows))
        fetched = [stream.download(each) for each in outputs]
    results = [Picture(*job.picture.grid, samples.copy()) for job, samples in zip(jobs, fetched, strict=True)]
    for result, copy in zip(results, outputs, strict=True):
        stream.device.copies.keep(result.samples, copy)
    return results


def _source(stream: Stream, picture: LookaheadPicture) -> Source:
    return address(stream.shared(picture.samples)), address(stream.shared(picture.thumbnail))


def _tile_groups(pictures: Sequence[Picture]) -> tuple[int, int]:
    return groups_for([-(-each.mb_rows // _TILE_SIDE) * -(-each.mb_columns // _TILE_SIDE) for each in pictures])
