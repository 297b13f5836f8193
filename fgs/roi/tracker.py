"""All the faces of one shot, tracked by detection: looks at a few pictures a second, and interpolates between."""

import itertools
from collections import deque
from typing import NamedTuple

from fgs.roi.detector import Detector, Face
from fgs.roi.pyramid import Pyramid, View
from fgs.roi.search import SearchSchedule
from fgs.roi.track import Track, follow, redetect
from fgs.video_format import VideoFormat

MAX_FACES = 49
_SECONDS_BETWEEN_LOOKS = 0.08, 0.4
_HEIGHTS_BETWEEN_LOOKS = 0.15
"""How far the fastest face may move, if the limits above allow."""
_PICTURES_PER_FACE = 0.6
"""Between looks, at least, so that a crowd takes little more CPU time than a few people."""
_WEAK_SCORE = 0.5
_MOST_WEAK_PROPOSALS = 3
_SURELY_UPRIGHT = 0.88
_LEAST_CONFIRMED = 0.75
# Heights in pixels. Enlarged into a crop, many a speck looks like a face.
_LEAST_HEIGHT, _TINY_HEIGHT = 11, 20
_LEAST_CONFIRMED_IF_TINY = 0.84


class _Look(NamedTuple):
    number: int
    picture: Pyramid
    faces: dict[Track, Face]


class FaceTracker:
    """Pictures go in by `add`. The later their faces are taken by `pop`, the more they gain from hindsight."""

    def __init__(self, video_format: VideoFormat, detector: Detector) -> None:
        self.tracks: list[Track] = []
        self._detector = detector
        self._schedule = SearchSchedule(video_format)
        # A slide show must not age a track by seconds at a time.
        self._period = min(1 / float(video_format.frame_rate), _SECONDS_BETWEEN_LOOKS[1])
        self._pictures: deque[Pyramid] = deque()
        self._looks: deque[_Look] = deque()
        self._newest = -1

    def __len__(self) -> int:
        """The pictures that wait for `pop`."""
        return len(self._pictures)

    def add(self, picture: Pyramid) -> None:
        self._pictures.append(picture)
        self._newest += 1
        if not self._looks or self._newest - self._looks[-1].number >= self._interval():
            self._look()

    def catch_up(self) -> None:
        """For when the newest picture cannot wait for the next look."""
        if self._pictures and self._newest - self._looks[-1].number >= self._interval() / 3:
            self._look()

    def pop(self) -> tuple[Pyramid, list[Face]]:
        """The oldest picture, and its faces. Their scores are 0 unless the detector saw them in that very picture."""
        picture = self._pictures.popleft()
        number = self._newest - len(self._pictures)
        while len(self._looks) > 1 and self._looks[1].number <= number:
            self._looks.popleft()
        before, after = self._looks[0], self._looks[min(1, len(self._looks) - 1)]
        if number == before.number:
            return picture, list(before.faces.values())
        share = (number - before.number) / max(after.number - before.number, 1)
        starts, ends = after.faces | before.faces, before.faces | after.faces
        return picture, [_between(starts[track], ends[track], share) for track in starts]

    def _interval(self) -> int:
        least, most = _SECONDS_BETWEEN_LOOKS
        seconds = min([most, *(_HEIGHTS_BETWEEN_LOOKS / track.speed for track in self.tracks if track.speed)])
        return round(max(max(seconds, least) / self._period, _PICTURES_PER_FACE * len(self.tracks), 1))

    def _look(self) -> None:
        picture = self._pictures[-1]
        views = self._schedule.views_due(self._newest, picture, [track.face for track in self.tracks])
        if self._looks:
            detected = [track for track in self.tracks if track.face.score]
            follow(self.tracks, self._detector, picture, (self._newest - self._looks[-1].number) * self._period)
            self._retract([track for track in self.tracks if not track.alive])
            # A face that has just vanished may have jumped, as at a cut too slight to notice.
            if self._schedule.coarse not in views and not all(track.face.score for track in detected):
                views.append(self._schedule.coarse)
        new = [Track(picture, face) for face in self._search(picture, views)]
        self.tracks = _distinct(self.tracks + new)
        self._trace_back([track for track in new if track in self.tracks], picture)
        self._looks.append(_Look(self._newest, picture, {track: track.face for track in self.tracks}))

    def _retract(self, ended: list[Track]) -> None:
        """A track that is lost waits where it was. If its face never came back, the wait was a false alarm."""
        for track in ended:
            for look in itertools.islice(reversed(self._looks), max(track.misses - 1, 0)):
                look.faces.pop(track, None)

    def _search(self, picture: Pyramid, views: list[View]) -> list[Face]:
        """New faces. A search proposes even unlikely ones, since a crop of its own gives each a surer score."""
        known = [track.face for track in self.tracks if track.face.score]
        seen = [face for view in views for face in self._detector.detect(picture, [view])[0]]
        proposals: list[Face] = []
        for face in sorted(seen, key=lambda face: -face.score):
            if face.height >= _LEAST_HEIGHT and not face.is_among(known + proposals):
                proposals.append(face)
        strong = sum(face.score >= _WEAK_SCORE for face in proposals)
        del proposals[min(strong + _MOST_WEAK_PROPOSALS, MAX_FACES - len(known)) :]
        closer = redetect(self._detector, picture, proposals, [_SURELY_UPRIGHT] * len(proposals))
        best = (max(pair, key=lambda face: face.score) for pair in zip(closer, proposals, strict=True))
        return list(filter(_is_confirmed, best))

    def _trace_back(self, tracks: list[Track], picture: Pyramid) -> None:
        """Follows new faces through the earlier looks, until each is lost or meets one that was detected there."""
        owners = {Track(picture, track.face): track for track in tracks}
        later = self._newest
        for look in reversed(self._looks):
            if not owners:
                return
            follow(list(owners), self._detector, look.picture, (later - look.number) * self._period)
            detected = [face for face in look.faces.values() if face.score]
            owners = {back: own for back, own in owners.items() if back.alive and not back.face.is_among(detected)}
            look.faces.update({own: back.face for back, own in owners.items()})
            later = look.number


def _is_confirmed(face: Face) -> bool:
    least = _LEAST_CONFIRMED if face.height >= _TINY_HEIGHT else _LEAST_CONFIRMED_IF_TINY
    return face.height >= _LEAST_HEIGHT and face.score >= least


def _distinct(tracks: list[Track]) -> list[Track]:
    """Those that are alive. Of two on one face, the one that was detected stays, or else the older."""
    kept: list[Track] = []
    for track in sorted(tracks, key=lambda track: not track.face.score):
        if track.alive and not track.face.is_among([other.face for other in kept]):
            kept.append(track)
    return kept[:MAX_FACES]


def _between(start: Face, end: Face, share: float) -> Face:
    return Face(*(old + share * (new - old) for old, new in zip(start, end, strict=True)))._replace(score=0.0)
