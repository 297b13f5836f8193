"""The default: tracked faces, and the skin that has their colour in this shot."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future
from functools import partial
from itertools import islice

import numpy as np

from fgs.frame import Frame
from fgs.roi.detector import Detector, Face
from fgs.roi.grid import Box, coverage
from fgs.roi.one_thread import one_thread
from fgs.roi.pyramid import Pyramid
from fgs.roi.selection import BATCH, FACE, SKIN, Mask, RegionMap, Selector
from fgs.roi.shots import CutDetector
from fgs.roi.skin import SkinFinder
from fgs.roi.tracker import FaceTracker
from fgs.runtime.tasks import TaskPool
from fgs.video_format import MACROBLOCK, VideoFormat

_MOST_LOOKAHEAD = 128
_LOOKAHEAD_PIXELS = 64 * 1920 * 1080 * 3 // 4
# A macroblock needs more of a face in it to be selected than to stay so, which keeps edges from flickering.
_ENTER_COVERAGE = 0.3
_STAY_COVERAGE = 0.15
_PICTURES_BETWEEN_TRAINING = 20
_PICTURES_A_TASK, _TASKS_AHEAD = 4, 2


class AutoSelector(Selector):
    def __init__(self, video_format: VideoFormat) -> None:
        super().__init__(video_format)
        pixels = video_format.width * video_format.height
        self.lookahead = min(max(_LOOKAHEAD_PIXELS // pixels, BATCH), _MOST_LOOKAHEAD)
        """The most pictures that `select_all` holds back."""
        self._cuts = CutDetector()
        self._detector = Detector()
        self._shot = _Shot(video_format, self._detector)

    def select(self, frames: Sequence[Frame]) -> RegionMap:
        maps = self._empty_maps(len(frames))
        for index, (_, region) in enumerate(self.select_all(frames)):
            maps[index] = region
        return maps

    def select_all(self, frames: Iterable[Frame], pool: TaskPool | None = None) -> Iterator[tuple[Frame, RegionMap]]:
        pool, unread = pool or TaskPool(1), iter(frames)
        size, most_ahead = (_PICTURES_A_TASK, _TASKS_AHEAD) if pool.threads > 1 else (1, 0)
        started: deque[Future[list[tuple[Frame, RegionMap]]]] = deque()
        for batch in iter(lambda: list(islice(unread, size)), []):
            started.append(pool.submit(partial(self._add, batch), list(started)))
            while len(started) > most_ahead:
                yield from _drained(started.popleft().result())
        while started:
            yield from _drained(started.popleft().result())
        yield from self._shot.flush()

    @one_thread()
    def _add(self, frames: Sequence[Frame]) -> list[tuple[Frame, RegionMap]]:
        """Returns the earlier pictures that have waited long enough."""
        ready: list[tuple[Frame, RegionMap]] = []
        for picture in map(Pyramid, frames):
            if self._cuts.starts_shot(picture):
                ready += self._shot.flush()
                self._shot = _Shot(self.format, self._detector)
            self._shot.tracker.add(picture)
            if len(self._shot.tracker) > self.lookahead:
                ready.append(self._shot.pop())
        return ready


def _drained(ready: list[tuple[Frame, RegionMap]]) -> Iterator[tuple[Frame, RegionMap]]:
    """Each picture's memory is free as soon as the caller is done with it."""
    while ready:
        yield ready.pop(0)


class _Shot:
    """Everything that a scene cut clears."""

    def __init__(self, video_format: VideoFormat, detector: Detector) -> None:
        self.tracker = FaceTracker(video_format, detector)
        self._format = video_format
        self._skin: SkinFinder | None = None
        self._pictures_until_training = 0
        self._face_macroblocks = np.zeros(video_format.grid, np.bool_)

    def flush(self) -> Iterator[tuple[Frame, RegionMap]]:
        with one_thread():
            self.tracker.catch_up()
        while len(self.tracker):
            yield self.pop()

    @one_thread()
    def pop(self) -> tuple[Frame, RegionMap]:
        picture, faces = self.tracker.pop()
        boxes = [face.box for face in faces]
        self._face_macroblocks = self._covered(boxes)
        self._train(picture, faces)
        region = np.zeros(self._format.grid, np.uint8)
        if self._skin is not None:
            region[self._skin.macroblocks(picture, boxes, self._face_macroblocks)] = SKIN
        region[self._face_macroblocks] = FACE
        return picture.frame, region

    def _train(self, picture: Pyramid, faces: Sequence[Face]) -> None:
        self._pictures_until_training -= 1
        if self._pictures_until_training > 0 or not any(face.score for face in faces):
            return
        if self._skin is None:
            self._skin = SkinFinder(picture, self._format.grid, float(self._format.frame_rate))
        self._skin.train(picture, faces)
        self._pictures_until_training = _PICTURES_BETWEEN_TRAINING

    def _covered(self, boxes: Sequence[Box]) -> Mask:
        covered = np.zeros(self._format.grid, np.bool_)
        for box in boxes:
            # A tiny face can straddle four macroblocks, and fill little of any.
            shares = coverage(box, self._format.grid) / min(box.area / (3 * MACROBLOCK**2), 1)
            covered |= (shares >= _ENTER_COVERAGE) | (self._face_macroblocks & (shares >= _STAY_COVERAGE))
        return covered
