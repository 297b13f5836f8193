"""The stage inside the prediction loop: pictures go up, layers stay, and references come back."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fgs.backends.interface import LayerJob
from fgs.format.enhancement.layer import BLOCKS_PER_MACROBLOCK
from fgs.format.enhancement.parameters import ALL_PASSES, MAX_PLANES, MAX_SHIFT, LayerParameters
from fgs.format.h264.parameter_sets import MAX_LIST_LENGTH
from fgs.format.h264.slices import Slice
from fgs.format.picture import Picture
from fgs.format.versions import Version
from fgs.video_format import MACROBLOCK

from .copies import DeviceArray
from .device import Stream, address
from .rows import GROUP_THREADS, LayerRow, MotionRow, PictureRow, groups_for, padded

_BLOCK_PLANES = MAX_PLANES - MAX_SHIFT


class DeviceModels:
    """The trained tables of each format version, uploaded when a layer first needs them."""

    def __init__(self) -> None:
        self._arrays: dict[Version, list[DeviceArray]] = {}

    def address_of(self, version: Version, stream: Stream) -> int:
        """Of the C core's `Model`. This waits for the upload, so call it outside `queueing`."""
        if version not in self._arrays:
            tables = vars(version.model).values()
            with stream.queueing():
                arrays = [None if table is None else stream.upload(table) for table in tables]
                arrays.append(stream.upload_table([[address(array) for array in arrays]]))
            self._arrays[version] = arrays
        return address(self._arrays[version][-1])


@dataclass(frozen=True)
class DeviceLayer:
    """A layer whose coefficients are on the device."""

    row: LayerRow
    arrays: list[DeviceArray]
    """What the row points to."""
    parameters: LayerParameters

    @staticmethod
    def for_job(stream: Stream, job: LayerJob, model: int) -> "DeviceLayer":
        blocks = _blocks(job)
        arrays = [
            stream.upload(job.hints),
            stream.upload(job.shifts.astype(np.uint8, copy=False)),
            stream.empty((blocks, 64), np.int16),
            stream.empty((blocks,), np.uint16),
            stream.empty((blocks,), np.uint8),
            stream.empty((_BLOCK_PLANES, blocks), np.uint64),
        ]
        row = LayerRow(model, *job.source.grid, job.parameters.step, job.chroma_step_offset, *map(address, arrays))
        return DeviceLayer(row, arrays, job.parameters)

    @cached_property
    def size(self) -> int:
        return sum(array.nbytes for array in self.arrays)


def bytes_to_quantise(job: LayerJob) -> int:
    """Its pictures, search planes and motion; and for each block its values, masks, peak, basis and what was added."""
    sizes, references = job.source.buffer_sizes, [*job.motion.list0, *job.motion.list1] if job.motion else []
    pictures = (3 + len(references)) * job.source.samples.nbytes + sizes.search_planes
    return pictures + sizes.macroblocks + sizes.hints + _blocks(job) * (128 + 8 * _BLOCK_PLANES + 5)


def quantise(
    models: DeviceModels, stream: Stream, jobs: Sequence[LayerJob]
) -> list[tuple[Picture | None, DeviceLayer]]:
    """The reference and the layer of each job."""
    addresses = {job.version: models.address_of(job.version, stream) for job in jobs}
    with stream.queueing():
        layers = [DeviceLayer.for_job(stream, job, addresses[job.version]) for job in jobs]
        rows, references = zip(*(_picture_row(stream, job) for job in jobs), strict=True)
        table = stream.upload_table([layer.row + row for layer, row in zip(layers, rows, strict=True)])
        lifted_peaks = stream.upload(np.zeros(len(jobs), np.uint32))
        groups = groups_for([math.prod(job.source.grid) for job in jobs])
        if moving := [
            _motion_row(stream, job.motion, row.base) for job, row in zip(jobs, rows, strict=True) if job.motion
        ]:
            stream.launch("overlap_macroblocks", (groups[0], len(moving)), GROUP_THREADS, stream.upload_table(moving))
        stream.launch("quantise_macroblocks", groups, GROUP_THREADS, table, lifted_peaks)
        if any(references):
            stream.launch("add_passes", groups, GROUP_THREADS, table, lifted_peaks)
            stream.launch("filter_macroblocks", groups, GROUP_THREADS, table, lifted_peaks)
            groups = groups_for([job.source.buffer_sizes.search_planes // MACROBLOCK**2 for job in jobs])
            stream.launch("interpolate_macroblocks", groups, GROUP_THREADS, table)
        fetched = [list(map(stream.download, arrays)) for arrays in references]
        peaks = stream.download(lifted_peaks)
    results = []
    for job, layer, copies, arrays, peak in zip(jobs, layers, references, fetched, peaks.tolist(), strict=True):
        parameters, reference = job.parameters._replace(planes=(peak >> 1).bit_length()), None
        if parameters.reference_passes:
            reference = Picture(*job.base.grid, arrays[0].copy(), search_planes=arrays[1].copy())
            stream.device.copies.keep(reference.samples, copies[0])
        results.append((reference, replace(layer, parameters=parameters)))
    return results


def _picture_row(stream: Stream, job: LayerJob) -> tuple[PictureRow, list[DeviceArray]]:
    """Also where its reference and that one's search planes will be, if it is more than the base picture."""
    source, base = stream.shared(job.source.samples), stream.upload(job.base.samples)
    outputs = []
    if job.parameters.withheld < ALL_PASSES:
        shapes = (*job.source.grid, 4, 2), base.shape, (job.source.buffer_sizes.search_planes,)
        outputs = [stream.empty(shape) for shape in shapes]
    choices = job.options.lowest_plane, job.options.bases, job.parameters.withheld
    return PictureRow(address(source), address(base), *choices, *padded(list(map(address, outputs)), 3, 0)), outputs[1:]


def _motion_row(stream: Stream, motion: Slice, base: int) -> MotionRow:
    references = [
        padded([address(stream.shared(each.samples)) for each in pictures], MAX_LIST_LENGTH, 0)
        for pictures in (motion.list0, motion.list1)
    ]
    macroblocks = address(stream.upload(motion.macroblocks))
    return MotionRow(*motion.picture.grid, base, macroblocks, references, bytes(motion.list1_weights))


def _blocks(job: LayerJob) -> int:
    return math.prod(job.source.grid) * BLOCKS_PER_MACROBLOCK
