"""One face over time, in either direction: detected again in a crop, or else matched by its appearance."""

import math
from collections import deque
from collections.abc import Sequence

import cv2

from fgs.frame import Plane
from fgs.roi.detector import Detector, Face
from fgs.roi.pyramid import Pyramid, View

_CROP = 64
# Heights of a face in a crop, in samples: where it scores well, and where the crop reaches furthest.
_CLOSE, _WIDE = 34, 18
_ROLL_STEP = 30.0
_MOST_ROLL = 90.0
_ROLL_PENALTY = 0.03
_SCORE_DROP = 0.06
_MOST_GROWTH = 1.7
_LEAST_DETECTED = 0.55
_SIZE_SMOOTHING = 0.5
_TEMPLATE = 24, 30
_LEAST_MATCH = 0.6
_SCORES_KEPT = 5

# Seconds that a track outlives its last detection. A face that was seen for longer is trusted for longer.
_PATIENCE = 0.4, 4.0
_AGEING_WHEN_UNMATCHED = 5.0


class Track:
    def __init__(self, picture: Pyramid, face: Face) -> None:
        self.face = face
        self.scores = deque([face.score], maxlen=_SCORES_KEPT)
        self.speed = 0.0
        """In heights of the face a second."""
        self.misses = 0
        """The latest looks in a row at which it was neither detected nor matched."""
        self._usual_score = face.score
        self._template = _luma(picture, face)
        self._patience = _PATIENCE[0]
        self._unseen = 0.0

    @property
    def alive(self) -> bool:
        return self._unseen <= self._patience

    @property
    def expected_score(self) -> float:
        """Below this, the head may have tilted or left its crop."""
        return max(self._usual_score - _SCORE_DROP, _LEAST_DETECTED)

    def update(self, picture: Pyramid, detected: Face, seconds: float) -> None:
        last = self.face
        if detected.score >= _LEAST_DETECTED:
            width = detected.width + _SIZE_SMOOTHING * (last.width - detected.width)
            height = detected.height + _SIZE_SMOOTHING * (last.height - detected.height)
            self.face = detected._replace(width=width, height=height)
            self._template = _luma(picture, self.face)
            if not self.expected_score <= detected.score <= self._usual_score:
                self._usual_score = detected.score
            self._patience, self._unseen = min(self._patience + 2 * seconds, _PATIENCE[1]), 0.0
            self.misses = 0
        else:
            matched = self._match(picture)
            self.face = (matched or last)._replace(score=0.0)
            self._unseen += seconds * (1 if matched else _AGEING_WHEN_UNMATCHED)
            self.misses = 0 if matched else self.misses + 1
        self.scores.append(self.face.score)
        self.speed = math.dist(last[:2], self.face[:2]) / last.height / seconds

    def _match(self, picture: Pyramid) -> Face | None:
        """By normalised cross-correlation with the face as it was last detected."""
        crop = _crop(self.face)
        correlations = cv2.matchTemplate(picture.sample(crop)[0], self._template, cv2.TM_CCOEFF_NORMED)
        _, best, _, (left, top) = cv2.minMaxLoc(correlations.round(2))
        x, y = crop.to_picture(left + _TEMPLATE[0] / 2, top + _TEMPLATE[1] / 2)
        return self.face._replace(x=x, y=y) if best >= _LEAST_MATCH else None


def follow(tracks: Sequence[Track], detector: Detector, picture: Pyramid, seconds: float) -> None:
    """Moves the tracks to a picture that is so much later, or earlier."""
    faces = redetect(detector, picture, [track.face for track in tracks], [track.expected_score for track in tracks])
    for track, face in zip(tracks, faces, strict=True):
        track.update(picture, face, seconds)


def redetect(detector: Detector, picture: Pyramid, faces: Sequence[Face], enough: Sequence[float]) -> list[Face]:
    """Each face as the detector sees it in a crop round its place, with a score of 0 if it sees none.

    One that scores less than enough is also tried in a wider crop, and tilted each way. YuNet's landmarks do not
    follow a tilt, so the roll is whichever scores best.
    """
    found = list(map(_nearest, faces, detector.detect(picture, [_crop(face) for face in faces])))
    retries = [
        (index, crop)
        for index, face in enumerate(faces)
        if found[index].score < enough[index]
        for crop in _other_crops(found[index])
    ]
    for (index, _), seen in zip(retries, detector.detect(picture, [crop for _, crop in retries]), strict=True):
        found[index] = max(found[index], _nearest(faces[index], seen), key=_merit)
    return found


def _other_crops(face: Face) -> list[View]:
    rolls = [roll for roll in (face.roll - _ROLL_STEP, face.roll + _ROLL_STEP) if abs(roll) <= _MOST_ROLL]
    tilted = [_crop(face._replace(roll=roll)) for roll in rolls]
    return tilted if face.score >= _LEAST_DETECTED else [*tilted, _crop(face, _WIDE)]


def _merit(face: Face) -> float:
    return face.score - _ROLL_PENALTY * abs(face.roll) / _ROLL_STEP


def _nearest(face: Face, seen: Sequence[Face]) -> Face:
    alike = (other for other in seen if 1 / _MOST_GROWTH < other.height / face.height < _MOST_GROWTH)
    return min(alike, key=lambda other: math.dist(face[:2], other[:2]), default=face._replace(score=0.0))


def _crop(face: Face, samples_high: int = _CLOSE) -> View:
    return View(face.x, face.y, face.height / samples_high, _CROP, _CROP, face.roll)


def _luma(picture: Pyramid, face: Face) -> Plane:
    return picture.sample(_crop(face)._replace(columns=_TEMPLATE[0], rows=_TEMPLATE[1]))[0]
