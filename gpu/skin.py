"""Skin classification: colours go up, and a count for each macroblock comes back."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from fgs.frame import Frame, Plane
from fgs.roi.skin_table import SkinTable
from fgs.video_format import macroblock_grid

from .device import Stream, address
from .rows import GROUP_THREADS, FrameRow, groups_for


class SkinJob(NamedTuple):
    table: SkinTable
    frame: Frame


def bytes_to_count(job: SkinJob) -> int:
    return 3 * job.frame.cb.size + job.table.packed.size


def count(stream: Stream, jobs: Sequence[SkinJob]) -> list[Plane]:
    with stream.queueing():
        cells = {table: stream.upload(table.packed) for table in {job.table for job in jobs}}
        counts = [stream.empty(macroblock_grid(frame.width, frame.height)) for _, frame in jobs]
        rows = []
        for (table, frame), own_counts in zip(jobs, counts, strict=True):
            (height, width), (y_bits, cb_bits, cr_bits) = frame.cb.shape, table.bits
            colours = stream.upload_stacked([frame.y[::2, ::2], frame.cb, frame.cr], (3, height, width))
            lookup = address(cells[table]), y_bits, cb_bits, cr_bits
            rows.append(FrameRow(address(colours), height, width, *lookup, address(own_counts)))
        groups = groups_for([math.prod(each.shape) for each in counts])
        stream.launch("count_macroblocks", groups, GROUP_THREADS, stream.upload_table(rows))
        results = [stream.download(each) for each in counts]
    return [each.copy() for each in results]
