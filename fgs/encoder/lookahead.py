"""The first pass: divides the video into segments, and sees how well each picture can be predicted."""

import io
import zlib
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fgs import _core
from fgs.encoder.structure import FULL_DPB_FRAMES, GROUP_LENGTH, Gop, Place, coding_order, group
from fgs.format.versions import newest_version
from fgs.frame import Frame, Plane
from fgs.picture import Picture
from fgs.tasks import TaskPool

FORECAST = np.dtype([("mv", np.int16, (2, 2)), ("lists", np.uint8), ("log_error", np.uint8)])
OCTAVES = 8
CENSUS = np.dtype([("counts", np.uint16, OCTAVES), ("error", np.uint16), ("motion_gain", np.uint16)])
_CENSUS_SAMPLES = 198  # half of CIF, so that it is sampled too
_CUT_NOVELTY = 150
_CUT_JUMP = 70
_SHORTEST_SHOT = 8
_MOST_PICTURES_HELD = 2 * GROUP_LENGTH
"""One group is looked at while the next is read and its regions are found."""


@dataclass(eq=False)
class Scene(Picture):
    """A source picture with a thumbnail for coarse searches, made when it is first needed."""

    _thumbnail: Plane | None = None

    @staticmethod
    def of(frame: Frame) -> "Scene":
        picture = Picture.from_frame(frame)
        return Scene(*picture.grid, picture.samples)

    @property
    def thumbnail(self) -> Plane:
        if self._thumbnail is None:
            thumbnail = np.empty(self.buffer_sizes.thumbnail, np.uint8)
            _core.make_thumbnail(self, thumbnail)
            self._thumbnail = thumbnail
        return self._thumbnail


@dataclass(frozen=True)
class Outlook:
    """Of one picture."""

    forecasts: NDArray[Any]
    census: NDArray[Any]
    """Of every `census_period`th macroblock. core/lookahead/lookahead.h describes both."""


@dataclass(frozen=True)
class Survey:
    """Of one segment. The arrays are by picture in display order, then macroblock row and column."""

    keys: tuple[int, ...]
    forecasts: NDArray[Any]
    regions: Plane
    own_levels: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))
    """By picture and anchor, once weights.py has worked them out."""
    dpb_frames: int = FULL_DPB_FRAMES

    def places(self, references: int = 1) -> Sequence[Place]:
        return coding_order(self.keys, references, self.dpb_frames)

    def to_bytes(self) -> bytes:
        file = io.BytesIO()
        for array in np.array(self.keys), self.forecasts, self.regions, self.own_levels, np.array(self.dpb_frames):
            np.save(file, array)
        return zlib.compress(file.getbuffer(), 1)

    @staticmethod
    def parse(data: bytes) -> "Survey":
        file = io.BytesIO(zlib.decompress(data))
        survey = Survey(tuple(np.load(file).tolist()), np.load(file), np.load(file), np.load(file))
        # A job that an earlier version surveyed has no DPB size.
        return replace(survey, dpb_frames=int(np.load(file))) if file.tell() < len(file.getbuffer()) else survey


def census_period(grid: tuple[int, int]) -> int:
    """Shares no factor with the row length, so that samples do not line up in columns."""
    period = max(grid[0] * grid[1] // _CENSUS_SAMPLES, 1)
    while np.gcd(period, grid[1]) > 1:
        period += 1
    return period


def look_at(scene: Scene, references: Sequence[Scene]) -> Outlook:
    period = census_period(scene.grid)
    forecasts = np.empty(scene.grid, FORECAST)
    census = np.empty(-(-forecasts.size // period), CENSUS)
    _core.forecast(scene, references, newest_version().model, forecasts, period, census)
    return Outlook(forecasts, census)


@dataclass
class OpenSegment:
    """A segment whose pictures are being looked at."""

    gop: Gop
    times: list[Fraction] = field(default_factory=list)
    regions: list[Plane] = field(default_factory=list)
    keys: list[int] = field(default_factory=list)
    outlooks: dict[int, Future[Outlook]] = field(default_factory=dict)
    scenes: dict[int, Scene] = field(default_factory=dict)
    """The last key picture and those after it."""

    @property
    def unplaced(self) -> int:
        return len(self.times) - len(self.outlooks)

    def close_group(self, pool: TaskPool) -> list[Future[Outlook]]:
        """Makes the newest picture a key picture, and starts on it and on those before it."""
        if not self.unplaced:
            return []
        key = len(self.times) - 1
        places = list(group(self.keys, key, 1, self.gop.dpb_frames))
        for place in places:
            references = [self.scenes[number] for number in place.nearest]
            self.outlooks[place.number] = pool.submit(partial(look_at, self.scenes[place.number], references))
        self.keys.append(key)
        self.scenes = {key: self.scenes[key]}
        return [self.outlooks[place.number] for place in places]

    def result(self) -> tuple[Survey, NDArray[Any]]:
        """The survey and the census."""
        outlooks = [self.outlooks[number].result() for number in range(len(self.times))]
        forecasts = np.stack([each.forecasts for each in outlooks])
        survey = Survey(tuple(self.keys), forecasts, np.stack(self.regions), dpb_frames=self.gop.dpb_frames)
        return survey, np.stack([each.census for each in outlooks])


def divide(frames: Iterable[tuple[Frame, Plane]], longest: int, gop: Gop, pool: TaskPool) -> Iterator[OpenSegment]:
    """Takes frames with their regions. A segment ends when it is `longest`, or at a scene cut."""
    segment = OpenSegment(gop)
    previous: Scene | None = None
    previous_novelty = 0
    started: deque[Future[Outlook]] = deque()
    for frame, region in frames:
        scene = Scene.of(frame)
        novelty = _core.novelty(scene, previous) if previous else 0
        is_cut = novelty >= max(_CUT_NOVELTY, previous_novelty + _CUT_JUMP) and len(segment.times) >= _SHORTEST_SHOT
        previous, previous_novelty = scene, novelty
        if is_cut or len(segment.times) == longest:
            started += segment.close_group(pool)
            segment.scenes.clear()
            yield segment
            segment = OpenSegment(gop)
        number = len(segment.times)
        segment.scenes[number] = scene
        segment.times.append(frame.time)
        segment.regions.append(region)
        if number == 0 or segment.unplaced == gop.length:
            started += segment.close_group(pool)
        while len(started) + segment.unplaced > _MOST_PICTURES_HELD:
            started.popleft().result()
    if segment.times:
        segment.close_group(pool)
        yield segment
