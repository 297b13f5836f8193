"""The default: tracked faces, and the skin that has their colour in this shot."""

import itertools
from collections.abc import Sequence

import numpy as np

from fgs.frame import Frame
from fgs.roi.detector import face_box
from fgs.roi.grid import Box, coverage
from fgs.roi.one_thread import one_thread
from fgs.roi.pyramid import Pyramid
from fgs.roi.selection import FACE, SKIN, Mask, RegionMap, Selector
from fgs.roi.shots import CutDetector
from fgs.roi.skin import SkinFinder
from fgs.roi.tracker import Faces, FaceTracker
from fgs.video_format import VideoFormat

# A macroblock needs more of a face in it to be selected than to stay so, which keeps edges from flickering.
_ENTER_COVERAGE = 0.3
_STAY_COVERAGE = 0.12
_PICTURES_BETWEEN_TRAINING = 20


class AutoSelector(Selector):
    def __init__(self, video_format: VideoFormat) -> None:
        super().__init__(video_format)
        self._cuts = CutDetector()
        self._tracker = FaceTracker(video_format)
        self._skin: SkinFinder | None = None
        self._pictures_until_training = 0
        self._boxes: list[Box] = []
        self._face_macroblocks = np.zeros(video_format.grid, np.bool_)

    @one_thread()
    def select(self, frames: Sequence[Frame]) -> RegionMap:
        maps = self._empty_maps(len(frames))
        pictures = [Pyramid(frame) for frame in frames]
        cuts = [index for index, picture in enumerate(pictures) if self._cuts.starts_shot(picture)]
        for start, end in itertools.pairwise(sorted({0, *cuts, len(frames)})):
            if start in cuts:
                self._start_shot(pictures[start])
            shot = pictures[start:end]
            for region, picture, faces in zip(maps[start:end], shot, self._tracker.faces(shot), strict=True):
                self._draw(region, picture, faces)
        return maps

    def _start_shot(self, picture: Pyramid) -> None:
        self._tracker.start_shot(picture)
        self._skin = None
        self._pictures_until_training = 0
        self._boxes = []
        self._face_macroblocks[:] = False

    def _draw(self, region: RegionMap, picture: Pyramid, faces: Faces) -> None:
        boxes = [face_box(square) for square in faces.squares]
        if boxes != self._boxes:
            self._boxes, self._face_macroblocks = boxes, self._covered(boxes)
        self._train(picture, faces)
        if self._skin is not None:
            region[self._skin.macroblocks(picture, boxes, self._face_macroblocks)] = SKIN
        region[self._face_macroblocks] = FACE

    def _train(self, picture: Pyramid, faces: Faces) -> None:
        self._pictures_until_training -= 1
        if not faces.squares:
            return
        if self._skin is None:
            self._skin = SkinFinder(picture, self.format.grid, float(self.format.frame_rate))
        elif not faces.just_seen or self._pictures_until_training > 0:
            return
        self._skin.train(picture, faces.squares)
        self._pictures_until_training = _PICTURES_BETWEEN_TRAINING

    def _covered(self, boxes: Sequence[Box]) -> Mask:
        least = np.where(self._face_macroblocks, _STAY_COVERAGE, _ENTER_COVERAGE)
        covered = np.zeros(self.format.grid, np.bool_)
        for box in boxes:
            covered |= coverage(box, self.format.grid) >= least
        return covered
