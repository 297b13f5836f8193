"""All the faces of a shot: finds new ones within a budget, follows them, and traces them backwards."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from fgs.frame import VideoFormat
from fgs.roi.detector import Detector, Sighting, face_box
from fgs.roi.grid import Box
from fgs.roi.pyramid import Pyramid, Square
from fgs.roi.search import SearchPlan, Sweep
from fgs.roi.template import Template
from fgs.roi.track import CONFIRMING_VOTES, Track

MAX_FACES = 8
_CANDIDATE_VOTES = 4
_SECONDS_BETWEEN_CHECKS = 0.2
_PICTURES_BETWEEN_TRIALS = 3
_SAME_FACE_OVERLAP = 0.5
_MOST_PROPOSALS = 12


@dataclass
class Faces:
    """The faces of one picture."""

    squares: list[Square] = field(default_factory=list)
    just_seen: bool = False
    """Whether the detector saw one of them in this very picture, which makes it fit for training."""


class FaceTracker:
    def __init__(self, video_format: VideoFormat) -> None:
        self._whole_picture = Box(0, 0, video_format.width, video_format.height)
        # A slide show must not age a face by seconds at a time.
        self._period = min(1 / float(video_format.frame_rate), 0.2)
        self._detector = Detector()
        self._plan = SearchPlan(video_format)
        self._tracks: list[Track] = []

    def start_shot(self, picture: Pyramid) -> None:
        """Forgets the faces, except for any that the first picture of the shot has in the same place."""
        earlier, self._tracks = self._tracks, []
        self._plan.restart()
        for track in earlier:
            self._consider(picture, track.square, Sweep(track.square.side))

    def faces(self, pictures: Sequence[Pyramid]) -> list[Faces]:
        """The faces in the next pictures, which are all of one shot."""
        found = [Faces() for _ in pictures]
        for index, picture in enumerate(pictures):
            known = [track for track in self._tracks if track.confirmed]
            self._follow(picture)
            self._search(picture)
            for track in self._tracks:
                if not track.confirmed:
                    continue
                found[index].squares.append(track.square)
                found[index].just_seen |= track.just_seen
                if track not in known:
                    _trace_back(track.square, pictures[: index + 1], found[:index])
        return found

    def _follow(self, picture: Pyramid) -> None:
        for track in self._tracks:
            track.follow(picture, self._period)
        # One check a picture at most, so that a crowd costs little more than one person.
        due = [track for track in self._tracks if track.pictures_since_check >= self._interval(track)]
        if due:
            max(due, key=lambda track: track.pictures_since_check).check(picture, self._detector)
        kept: list[Track] = []
        for track in sorted(self._tracks, key=lambda track: (not track.confirmed, not track.just_seen)):
            if track.alive and not any(_same_face(track.square, other.square) for other in kept):
                kept.append(track)
        self._tracks = kept

    def _interval(self, track: Track) -> float:
        if not track.confirmed:
            return _PICTURES_BETWEEN_TRIALS
        return max(_SECONDS_BETWEEN_CHECKS / self._period, 3 * len(self._tracks))

    def _search(self, picture: Pyramid) -> None:
        self._plan.earn(has_faces=any(track.confirmed for track in self._tracks))
        while sweep := self._plan.next_sweep(self._detector.work):
            proposals = self._detector.propose(picture, self._whole_picture, *sweep)
            tried: list[Square] = []
            for square in proposals:
                if len(tried) < _MOST_PROPOSALS and not any(_same_face(square, other) for other in tried):
                    tried.append(square)
                    self._consider(picture, square, sweep)

    def _consider(self, picture: Pyramid, square: Square, sweep: Sweep) -> None:
        if any(track.confirmed and _explains(track.square, square) for track in self._tracks):
            return
        glance = self._detector.glance(picture, square, sweep.pose)
        if glance.votes:
            self._admit(picture, self._detector.examine(picture, glance.square, sweep.pose))

    def _admit(self, picture: Pyramid, sighting: Sighting) -> None:
        rivals = [track for track in self._tracks if _same_face(track.square, sighting.square)]
        if sighting.votes < (CONFIRMING_VOTES if rivals else _CANDIDATE_VOTES):
            return
        # A face that the detector is sure of replaces a track that has drifted half off it.
        self._tracks = [track for track in self._tracks if track not in rivals]
        self._tracks.append(Track(picture, sighting))
        self._tracks.sort(key=lambda track: (not track.confirmed, -track.square.side))
        del self._tracks[MAX_FACES:]


def _same_face(one: Square, other: Square) -> bool:
    return face_box(one).overlap(face_box(other)) > _SAME_FACE_OVERLAP


def _explains(face: Square, proposal: Square) -> bool:
    """Whether a proposal is a tracked face itself, or a small part of it."""
    near = max(abs(face.x - proposal.x), abs(face.y - proposal.y)) / face.side
    return proposal.side < 1.7 * face.side and near < (0.5 if proposal.side < 0.6 * face.side else 0.3)


def _trace_back(square: Square, pictures: Sequence[Pyramid], earlier: Sequence[Faces]) -> None:
    """Adds a face that was found in the last of the pictures to those before it, as far as it shows."""
    template = Template(pictures[-1], square)
    for picture, faces in zip(reversed(pictures[:-1]), reversed(earlier), strict=True):
        if not template.follow(picture) or not picture.contains(template.square):
            return
        if any(_same_face(template.square, other) for other in faces.squares):
            return
        faces.squares.append(template.square)
