"""Codes the pictures of one segment, each as soon as its references are done."""

from collections.abc import Iterator
from dataclasses import replace

from fgs.encoder.analysis.lookahead import SegmentStats
from fgs.encoder.analysis.mbtree import Importance, variations
from fgs.encoder.analysis.mctf import filtered_sources, tolerance_for
from fgs.encoder.emphasis import base_lifts, shifts_of
from fgs.encoder.headers import HeaderWriter
from fgs.encoder.loop import References, StartedPicture, start_picture
from fgs.encoder.pictures import Tools
from fgs.encoder.quality import RateFactors, plan_picture
from fgs.frame import Frame
from fgs.options.encoding import Options
from fgs.runtime.tasks import TaskPool


def start_segment(
    tools: Tools,
    options: Options,
    pool: TaskPool,
    number: int,
    stats: SegmentStats,
    crfs: RateFactors,
    frames: Iterator[Frame],
) -> Iterator[StartedPicture]:
    """In coding order. Each is started when it is taken, and frames are read only as far as it needs."""
    entries = stats.entries(tools.preset.references)
    last_use = {used: turn for turn, entry in enumerate(entries) for used in entry.past + entry.future}
    variation = variations(options.tuning, stats, crfs.motion)
    shifts = shifts_of(stats.regions, stats.mb_stats["log_error"], options)
    lifts = base_lifts(stats.regions, stats.mb_stats, options)
    stream = tools.stream
    if stream.reorder_depth:
        # The file's SPS dates from the first pass, which an earlier version may have made for a larger DPB.
        stream = replace(stream, max_references=stats.dpb_frames)
    headers = HeaderWriter(stream, idr_id=number % 2)
    references: dict[int, References] = {}
    tolerance = (
        tolerance_for(options.tuning, crfs.reference) if crfs.reference and options.structure == "hierarchical" else 0
    )
    sources = filtered_sources(tools.backend, pool, entries, frames, tools.preset.mctf_distances, tolerance)
    for turn, (entry, source) in enumerate(zip(entries, sources, strict=True)):
        shown = entry.number
        importance = Importance(stats.picture_qps[shown], variation[shown])
        plan = plan_picture(entry, crfs, options, importance, stats.mb_stats[shown], lifts[shown], shifts[shown])
        needed_later = {used for used, last in last_use.items() if last > turn}
        header = headers.header_for(entry, plan, needed_later)
        needed = [references[used] for used in entry.past + entry.future]
        references[shown], started = start_picture(tools, pool, header, entry, plan, source, needed)
        references = {used: future for used, future in references.items() if used in needed_later}
        del source, needed
        yield started
