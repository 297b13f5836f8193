"""All the faces of a shot: finds new ones within a budget, follows them, and traces them backwards."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field

from fgs.roi.detector import Detector, Pose, Sighting, face_box, same_face
from fgs.roi.grid import Box
from fgs.roi.pyramid import Pyramid, Square
from fgs.roi.search import SearchPlan, Sweep
from fgs.roi.template import Template
from fgs.roi.track import CONFIRMING_VOTES, Track
from fgs.video_format import VideoFormat

MAX_FACES = 8
_CANDIDATE_VOTES = 2.5
_SECONDS_BETWEEN_CHECKS = 0.25
_SECONDS_BETWEEN_CLEAR_CHECKS = 0.45
_SECONDS_BETWEEN_RECOVERIES = 0.3
_RECOVERIES = 12
_PICTURES_BETWEEN_TRIALS = 3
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
        self._lost: deque[Square] = deque(maxlen=_RECOVERIES)
        self._seconds_since_recovery = 0.0
        self._recoveries = 0

    def start_shot(self, picture: Pyramid) -> None:
        """Forgets the faces, except for any that the first picture of the shot has in the same place."""
        earlier, self._tracks = self._tracks, []
        self._lost.clear()
        self._plan.restart()
        for track in earlier:
            self._consider(picture, track.square, Pose.FRONTAL)

    def faces(self, pictures: Sequence[Pyramid]) -> list[Faces]:
        """The faces in the next pictures, which are all of one shot."""
        found = [Faces() for _ in pictures]
        for index, picture in enumerate(pictures):
            known = [track for track in self._tracks if track.confirmed]
            self._follow(picture)
            self._recover(picture)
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
            self._check(picture, max(due, key=lambda track: track.pictures_since_check))
        kept: list[Track] = []
        for track in sorted(self._tracks, key=lambda track: (not track.confirmed, not track.just_seen)):
            if track.alive and not any(same_face(track.square, other.square) for other in kept):
                kept.append(track)
            elif track.confirmed and not track.alive:
                self._lost.extend([track.last_sighting] * _RECOVERIES)
        self._tracks = kept

    def _check(self, picture: Pyramid, track: Track) -> None:
        is_search, work_before = not track.confirmed, self._detector.work
        track.check(picture, self._detector)
        if is_search:
            self._plan.spend(self._detector.work - work_before)

    def _interval(self, track: Track) -> float:
        if not track.confirmed:
            return _PICTURES_BETWEEN_TRIALS
        seconds = _SECONDS_BETWEEN_CLEAR_CHECKS if track.clear else _SECONDS_BETWEEN_CHECKS
        return max(seconds / self._period, 4 * len(self._tracks))

    def _recover(self, picture: Pyramid) -> None:
        """Searches round the place where a missing face was last seen, in case its track has strayed."""
        self._seconds_since_recovery += self._period
        if self._seconds_since_recovery < max(_SECONDS_BETWEEN_RECOVERIES, 6 * self._period):
            return
        places = [track.last_sighting for track in self._tracks if track.missing]
        if not places and self._lost:
            places = [self._lost.pop()]
        if places:
            self._seconds_since_recovery = 0.0
            self._recoveries += 1
            x, y, side, _ = places[self._recoveries % len(places)]
            area = Box.around(x, y, 4.5 * side, 3.5 * side).within(self._whole_picture)
            self._sweep(picture, Sweep(area, side * (1.0, 0.88, 1.12)[self._recoveries % 3]))

    def _search(self, picture: Pyramid) -> None:
        for sweep in self._plan.sweeps(picture, [track.square for track in self._tracks if track.confirmed]):
            work_before = self._detector.work
            self._sweep(picture, sweep)
            self._plan.spend(self._detector.work - work_before)

    def _sweep(self, picture: Pyramid, sweep: Sweep) -> None:
        tried: list[Square] = []
        for square in self._detector.propose(picture, *sweep):
            if len(tried) < _MOST_PROPOSALS and not any(same_face(square, other) for other in tried):
                tried.append(square)
                self._consider(picture, square, sweep.pose)

    def _consider(self, picture: Pyramid, square: Square, pose: Pose) -> None:
        if any(track.confirmed and not track.missing and _explains(track.square, square) for track in self._tracks):
            return
        self._admit(picture, self._detector.examine(picture, square, pose))

    def _admit(self, picture: Pyramid, sighting: Sighting) -> None:
        rivals = [
            track
            for track in self._tracks
            if same_face(track.square, sighting.square)
            or (track.missing and face_box(track.last_sighting).overlap(face_box(sighting.square)) > 0.2)
        ]
        if sighting.votes < (CONFIRMING_VOTES if rivals else _CANDIDATE_VOTES):
            return
        # A face that the detector is sure of replaces a track that has drifted off it.
        self._tracks = [track for track in self._tracks if track not in rivals]
        # A sweep's size is often a step out, and one look corrects only part of that.
        closer = self._detector.glance(picture, sighting.square, sighting.pose)
        self._tracks.append(Track(picture, sighting._replace(square=closer.square)))
        self._tracks.sort(key=lambda track: (not track.confirmed, -track.square.side))
        del self._tracks[MAX_FACES:]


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
        if any(same_face(template.square, other) for other in faces.squares):
            return
        faces.squares.append(template.square)
