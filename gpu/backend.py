"""The back end: a lane for each stage, so that none waits for another, and the base layer waits for none."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from fgs.backends.analysis import FilterJob, PictureStats, StatsJob
from fgs.backends.interface import LayerJob, StartedLayer
from fgs.format.picture import Picture
from fgs.frame import Frame, Plane
from fgs.roi.skin_table import SkinTable
from fgs.runtime.futures import pass_on
from fgs.runtime.tasks import TaskPool

from . import analysis, coding, layers, skin
from .device import Device, Stream
from .lane import Lane
from .layers import DeviceLayer, DeviceModels

MOST_PICTURES_AHEAD = 192
"""Three segments at 30 pictures a second."""
_HOST_BYTES_AHEAD = 2 << 30
_HOST_BYTES_PER_MACROBLOCK = 2600
"""Of a picture in the loop: its source, base and reference, and the planes that motion search reads."""


class CudaBackend:
    is_on_device = True

    def __init__(self, device: Device) -> None:
        """`device` is this thread's current device."""
        self.description = f"cuda:{device.number} ({device.name})"
        # The next pictures wait for a reference, while nothing waits for bytes until a segment ends.
        loop_stream = Stream(device, is_urgent=True)
        loop_stream.make_current()
        room_for_layers = device.free_bytes() // 2
        self.counting = Lane(Stream(device), skin.count, skin.bytes_to_count)
        self.searching = Lane(Stream(device), analysis.gather_stats, analysis.bytes_to_search)
        self.filtering = Lane(Stream(device, is_urgent=True), analysis.filtered, analysis.bytes_to_filter)
        quantise = partial(layers.quantise, DeviceModels())
        self.quantising = Lane(loop_stream, quantise, layers.bytes_to_quantise, MOST_PICTURES_AHEAD)
        self.coding = Lane(Stream(device), coding.code, coding.bytes_to_code)
        self.quantising.before_batch = partial(self._wait_for_coding, room_for_layers)
        for lane in self.lanes.values():
            lane.making_room = self._all_coded
        self.coding.making_room = self.quantising.paused

    @property
    def lanes(self) -> dict[str, Lane[Any, Any]]:
        """In the order that a picture meets them."""
        return {name: each for name, each in vars(self).items() if isinstance(each, Lane)}

    @property
    def traffic(self) -> dict[str, Counter[str]]:
        """Of each lane's stream."""
        return {name: lane.stream.traffic.copy() for name, lane in self.lanes.items()}

    def pictures_ahead(self, grid: tuple[int, int]) -> int:
        return min(_HOST_BYTES_AHEAD // (math.prod(grid) * _HOST_BYTES_PER_MACROBLOCK), MOST_PICTURES_AHEAD)

    def gather_stats(self, job: StatsJob) -> Future[PictureStats]:
        return self.searching.submit([job])[0]

    def filter(self, job: FilterJob) -> Future[Picture]:
        return self.filtering.submit([job])[0]

    def start(self, job: LayerJob, pool: TaskPool) -> StartedLayer:
        started = StartedLayer(Future(), Future())
        (quantised,) = self.quantising.submit([job])
        quantised.add_done_callback(partial(self._start_coding, started))
        return started

    def count_skin(self, table: SkinTable, frames: Sequence[Frame]) -> Plane:
        counts = self.counting.submit(skin.SkinJob(table, frame) for frame in frames)
        return np.array([each.result() for each in counts], np.uint8)

    def close(self) -> None:
        for lane in self.lanes.values():
            lane.close()

    def _start_coding(self, started: StartedLayer, quantised: Future[tuple[Picture | None, DeviceLayer]]) -> None:
        try:
            reference, layer = quantised.result()
            (coded,) = self.coding.submit([layer])
        except Exception as error:
            started.reference.set_exception(error)
            started.coded.set_exception(error)
        else:
            started.reference.set_result(reference)
            coded.add_done_callback(partial(pass_on, started.coded, lambda same: same))

    def _wait_for_coding(self, most_bytes: int) -> None:
        self.coding.wait_until(lambda waiting: sum(layer.size for layer in waiting) <= most_bytes)

    @contextmanager
    def _all_coded(self) -> Iterator[None]:
        self._wait_for_coding(0)
        yield
