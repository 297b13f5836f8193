"""The back end: a lane for each stage, so that none waits for another, and the base layer waits for none."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager
from functools import partial

import numpy as np

from fgs.backends.interface import LayerJob, StartedLayer
from fgs.format.picture import Picture
from fgs.frame import Frame, Plane
from fgs.roi.skin_table import SkinTable
from fgs.runtime.futures import pass_on
from fgs.runtime.tasks import TaskPool

from . import coding, layers, skin
from .device import Device, Stream
from .lane import Lane
from .layers import DeviceLayer, DeviceModels

_MOST_PICTURES_AHEAD = 192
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
        loop_stream, coding_stream, skin_stream = Stream(device, is_urgent=True), Stream(device), Stream(device)
        loop_stream.make_current()
        room_for_layers = device.free_bytes() // 2
        self.quantising = Lane(loop_stream, partial(layers.quantise, DeviceModels()), layers.bytes_to_quantise)
        self.coding = Lane(coding_stream, coding.code, coding.bytes_to_code)
        self.counting = Lane(skin_stream, skin.count, skin.bytes_to_count)
        self.quantising.before_batch = partial(self._wait_for_coding, room_for_layers)
        self.quantising.making_room = self.counting.making_room = self._all_coded
        self.coding.making_room = self.quantising.paused

    @property
    def traffic(self) -> dict[str, Counter[str]]:
        """Bytes "up" and "down" so far, by stage."""
        return {name: getattr(self, name).stream.traffic.copy() for name in ("quantising", "coding", "counting")}

    def pictures_ahead(self, grid: tuple[int, int]) -> int:
        return min(_HOST_BYTES_AHEAD // (math.prod(grid) * _HOST_BYTES_PER_MACROBLOCK), _MOST_PICTURES_AHEAD)

    def start(self, job: LayerJob, pool: TaskPool) -> StartedLayer:
        started = StartedLayer(Future(), Future())
        (quantised,) = self.quantising.submit([job])
        quantised.add_done_callback(partial(self._start_coding, started))
        return started

    def count_skin(self, table: SkinTable, frames: Sequence[Frame]) -> Plane:
        counts = self.counting.submit(skin.SkinJob(table, frame) for frame in frames)
        return np.array([each.result() for each in counts], np.uint8)

    def close(self) -> None:
        for lane in (self.counting, self.quantising, self.coding):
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
