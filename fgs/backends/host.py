"""The back ends that run in this process, a picture at a time."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from concurrent.futures import Future
from functools import partial
from typing import TYPE_CHECKING

from fgs import _core
from fgs.backends.analysis import FilterJob, PictureStats, StatsJob, filtered, gather_stats
from fgs.backends.interface import CodedLayer, LayerJob, StartedLayer
from fgs.format.enhancement.layer import Layer, QuantiseOptions
from fgs.format.enhancement.parameters import LayerParameters
from fgs.format.enhancement.planes import encode_planes
from fgs.format.picture import Picture
from fgs.frame import Frame, Plane
from fgs.runtime.futures import finished
from fgs.runtime.tasks import TaskPool

if TYPE_CHECKING:
    from fgs.roi.skin_table import SkinTable


class HostBackend(ABC):
    description: str
    is_on_device = False

    @abstractmethod
    def quantise(self, layer: Layer, source: Picture, base: Picture, options: QuantiseOptions) -> None:
        """Fills the layer's values, peaks, bases and planes from `source - base`."""

    @abstractmethod
    def reconstruct(self, layer: Layer, base: Picture, passes: int) -> Picture:
        """A new picture: the base plus the first `passes` passes."""

    def layer_of(self, job: LayerJob) -> Layer:
        layer = Layer(job.version, job.source.grid, job.hints, job.parameters.step, job.chroma_step_offset)
        layer.shifts[:] = job.shifts
        self.quantise(layer, job.source, job.overlapped, job.options)
        return layer

    def pictures_ahead(self, grid: tuple[int, int]) -> int:
        return 0

    def gather_stats(self, job: StatsJob) -> Future[PictureStats]:
        return finished(gather_stats(job))

    def filter(self, job: FilterJob) -> Future[Picture]:
        return finished(filtered(job))

    def start(self, job: LayerJob, pool: TaskPool) -> StartedLayer:
        layer = self.layer_of(job)
        passes = job.parameters._replace(planes=layer.planes).reference_passes
        reference = finished(self.reconstruct(layer, job.overlapped, passes) if passes else None)
        return StartedLayer(reference, pool.submit(partial(code_layer, layer, job.parameters)))

    def count_skin(self, table: "SkinTable", frames: Sequence[Frame]) -> Plane:
        return table.count(frames)


class CpuBackend(HostBackend):
    description = "cpu"

    def quantise(self, layer: Layer, source: Picture, base: Picture, options: QuantiseOptions) -> None:
        layer.planes = _core.quantise_layer(layer, source, base, options)

    def reconstruct(self, layer: Layer, base: Picture, passes: int, in_place: bool = False) -> Picture:
        picture = base if in_place else Picture.empty(*base.grid)
        _core.reconstruct(layer, base, passes, picture)
        return picture


def code_layer(layer: Layer, parameters: LayerParameters) -> CodedLayer:
    parameters = parameters._replace(planes=layer.planes)
    return CodedLayer(parameters, encode_planes(layer, parameters.coded_passes))
