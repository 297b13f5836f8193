"""What the encoder asks of a back end. Every back end gives the same bytes."""

from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from numpy.typing import NDArray

from fgs.backends.analysis import FilterJob, PictureStats, StatsJob
from fgs.format.enhancement.layer import QuantiseOptions
from fgs.format.enhancement.parameters import LayerParameters
from fgs.format.enhancement.planes import PlaneStream
from fgs.format.h264.slices import Slice
from fgs.format.picture import Picture
from fgs.format.versions import Version
from fgs.frame import Frame, Plane
from fgs.runtime.tasks import TaskPool

if TYPE_CHECKING:
    from fgs.roi.skin_table import SkinTable


@dataclass(frozen=True)
class LayerJob:
    """The enhancement of one picture, once its base layer is coded."""

    version: Version
    source: Picture
    base: Picture
    hints: NDArray[Any]
    shifts: Plane
    chroma_step_offset: int
    options: QuantiseOptions
    parameters: LayerParameters
    """But for the number of planes, which quantising finds."""
    motion: Slice | None = None
    """What OBMC goes by: the slice that `base` is the picture of, if it has references."""

    @cached_property
    def overlapped(self) -> Picture:
        """What the planes add to."""
        return self.motion.overlapped() if self.motion else self.base


class CodedLayer(NamedTuple):
    parameters: LayerParameters
    streams: list[PlaneStream]
    """One for each slice."""


class StartedLayer(NamedTuple):
    """Arithmetic coding is outside the prediction loop, so the next picture need not wait for it."""

    reference: Future[Picture | None]
    """The base picture plus the passes that others predict from; None if they predict from none."""
    coded: Future[CodedLayer]


class Backend(Protocol):
    description: str
    """For people: where the work runs and, if that was chosen for them, why."""
    is_on_device: bool
    """If so, a layer takes no host memory once its reference is done, and the back end limits how many wait."""

    def pictures_ahead(self, grid: tuple[int, int]) -> int:
        """How many pictures should be in the prediction loop at once, for it to fill its batches."""

    def gather_stats(self, job: StatsJob) -> Future[PictureStats]:
        """The look-ahead. Like `filter`, it does work for the CPU at once, and only starts work for a device."""

    def filter(self, job: FilterJob) -> Future[Picture]:
        """MCTF."""

    def start(self, job: LayerJob, pool: TaskPool) -> StartedLayer:
        """Any thread may call this. Work for the CPU runs in that thread or in `pool`."""

    def count_skin(self, table: "SkinTable", frames: Sequence[Frame]) -> Plane:
        """What `table.count` gives."""
