"""One face over time: followed by appearance, and corrected by the detector now and then."""

import itertools

from fgs.roi.detector import Detector, Pose, Sighting, face_box
from fgs.roi.grid import Box
from fgs.roi.pyramid import Pyramid, Square
from fgs.roi.template import Template

CONFIRMING_VOTES = 12
_GLANCE_VOTES = 2
_CLEAR_GLANCE_VOTES = 4
_MOST_TILT = 50.0
_LEAST_SHOWN = 0.75
_TRIALS = 4
# Several middling sightings confirm a face as well as one good one.
_MIDDLING_VOTES = 5
_CONFIRMING_TOTAL = 20
_RIGID_LIKENESS = 0.985
_REPEAT_WEIGHT = 0.3
_RESTING_SPEEDS = 0.06, 0.025
_SECONDS_UNTIL_MISSING = 0.35

# Seconds that a face outlives its last sighting. A face that was seen often is trusted for longer.
_LEAST_PATIENCE = 1.0
_PATIENCE_PER_SIGHTING = 0.4
_MOST_PATIENCE = 5.0
_AGEING_WHEN_LOST = 12.0
_AGEING_WHEN_CHANGED = 2.5
_AGEING_WHEN_UNCHANGED = 0.5
_CHANGED_LIKENESS = 0.3
_UNCHANGED_LIKENESS = 0.7

# Other attitudes to try, in turn, on a face that is not seen clearly: a pose and a change of tilt.
_ATTITUDES = (
    (Pose.FRONTAL, 15.0),
    (Pose.FRONTAL, -15.0),
    (Pose.FACING_LEFT, 0.0),
    (Pose.FACING_RIGHT, 0.0),
    (Pose.FRONTAL, 0.0),
    (Pose.FRONTAL, 30.0),
    (Pose.FRONTAL, -30.0),
)


class Track:
    """Starts as a candidate, and is confirmed by one convincing sighting within a few trials."""

    def __init__(self, picture: Pyramid, sighting: Sighting) -> None:
        self.confirmed = sighting.votes >= CONFIRMING_VOTES
        self.pictures_since_check = 0
        self.clear = False
        """Whether the latest check saw the face clearly."""
        self.last_sighting = sighting.square
        self._rests = 0
        self._template = Template(picture, sighting.square)
        self._pose = sighting.pose
        self._attitudes = itertools.cycle(_ATTITUDES)
        self._trials_left = _TRIALS
        self._total_votes = sighting.votes
        self._patience = _LEAST_PATIENCE + sighting.votes / CONFIRMING_VOTES * _PATIENCE_PER_SIGHTING
        self._unseen = 0.0
        self._ageing = 1.0
        self._in_view = True

    @property
    def square(self) -> Square:
        return self._template.square

    @property
    def box(self) -> Box:
        return face_box(self.square)

    @property
    def alive(self) -> bool:
        return self._in_view and self._unseen < self._patience and (self.confirmed or self._trials_left > 0)

    @property
    def missing(self) -> bool:
        return self.confirmed and self._unseen > _SECONDS_UNTIL_MISSING

    @property
    def just_seen(self) -> bool:
        """Whether the detector saw the face in the latest picture."""
        return self._unseen == 0

    def follow(self, picture: Pyramid, seconds: float) -> None:
        # A slow face is not matched in every picture, since it takes several to cross a macroblock.
        found = self._rests > 0 or self._template.follow(picture)
        if self._rests:
            self._rests -= 1
        elif found:
            self._rests = sum(self._template.speed < speed for speed in _RESTING_SPEEDS)
        self._unseen += seconds * (self._ageing if found else _AGEING_WHEN_LOST)
        # A template cannot follow a face over the edge, and would settle on whatever comes after it.
        shown = self.box.within(Box(0, 0, picture.width, picture.height)).area / self.box.area
        self._in_view = picture.contains(self.square) and (shown > _LEAST_SHOWN or not self.missing)
        self.pictures_since_check += 1

    def check(self, picture: Pyramid, detector: Detector) -> None:
        """Asks the detector whether the face is still there, and where exactly."""
        self.pictures_since_check = 0
        if not self.confirmed:
            self._try(picture, detector)
            return
        best = detector.glance(picture, self.square, self._pose)
        self.clear = best.votes >= _CLEAR_GLANCE_VOTES
        if not self.clear:
            best = max(best, self._other_attitude(picture, detector, 1 if best.votes else 2), key=_preference)
        if best.votes >= _GLANCE_VOTES:
            self._correct(picture, best, weight=min(best.votes / 8, 0.7))
            return
        likeness = self._template.likeness
        if likeness > _UNCHANGED_LIKENESS:
            self._ageing = _AGEING_WHEN_UNCHANGED
        else:
            self._ageing = _AGEING_WHEN_CHANGED if likeness < _CHANGED_LIKENESS else 1.0

    def _try(self, picture: Pyramid, detector: Detector) -> None:
        """Gives a candidate one more chance, in the attitude that suits it best."""
        self._trials_left -= 1
        same = detector.glance(picture, self.square, self._pose)
        best = max(same, self._other_attitude(picture, detector, 2), key=_preference)
        if not best.votes:
            self._trials_left -= 1
            return
        best = detector.examine(picture, best.square, best.pose)
        if best.votes >= _MIDDLING_VOTES:
            # A pattern on a wall gives the same sighting again and again, which proves nothing more.
            repeated = self._template.likeness > _RIGID_LIKENESS
            self._total_votes += best.votes * (_REPEAT_WEIGHT if repeated else 1)
            self.confirmed = best.votes >= CONFIRMING_VOTES or self._total_votes >= _CONFIRMING_TOTAL
            self._correct(picture, best, weight=0.8)

    def _other_attitude(self, picture: Pyramid, detector: Detector, count: int) -> Sighting:
        sightings = []
        for pose, turn in itertools.islice(self._attitudes, count):
            tilt = min(max(self.square.tilt + turn, -_MOST_TILT), _MOST_TILT) if turn else 0.0
            sightings.append(detector.glance(picture, self.square._replace(tilt=tilt), pose))
        return max(sightings, key=_preference)

    def _correct(self, picture: Pyramid, sighting: Sighting, weight: float) -> None:
        """Moves part of the way to a sighting, because the detector's windows jitter."""
        old, new = self.square, sighting.square
        if sighting.pose is not Pose.FRONTAL:
            # The profile cascade's window takes in the ear and the air before the face.
            weight /= 2
        x, y = old.x + weight * (new.x - old.x), old.y + weight * (new.y - old.y)
        # Shut eyes and a turned head draw windows that are too small, so a face shrinks reluctantly.
        side = old.side + (0.7 if new.side > old.side else 0.4) * weight * (new.side - old.side)
        self._template.restart(picture, Square(x, y, side, new.tilt))
        self.last_sighting = self.square
        self._pose = sighting.pose
        self._patience = min(self._patience + _PATIENCE_PER_SIGHTING, _MOST_PATIENCE)
        self._unseen = 0.0
        self._ageing = 1.0


def _preference(sighting: Sighting) -> float:
    return sighting.votes * (1.0 if sighting.pose is Pose.FRONTAL else 0.7)
