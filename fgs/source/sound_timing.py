"""Tells a gap in the sound from jitter and from drift.

The samples are trusted over the timestamps. The difference between the two is a piece's lateness. Jitter comes and
goes, and is ignored. A gap is a step that stays, and ends a run. Drift creeps, and is followed by resampling.
"""

import statistics
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, groupby, pairwise
from operator import itemgetter

from fgs.source.downmix import Samples

_LEAST_GAP, _LEAST_LOST_PACKET = 0.05, 0.015
"""In seconds. A smaller step is taken for drift, unless it is as long as whole packets."""
_STAMP_ROUNDING = 0.001
_CERTAIN_GAP = 0.25
_JITTER_SECONDS, _JITTER_PIECES = 2, 8
"""How far to look, on each side of a step, for timestamps that come back."""
_UNHEARD_LATENESS = 0.01
_DRIFT_SECONDS = 8
_FOLLOWING_SECONDS = 3
"""With the second that the resampler takes, this is half of the time looked ahead, so steady drift leaves no lag."""
_STEERING_SECONDS = 0.25


@dataclass
class Piece:
    samples: Samples
    sample_rate: int
    time: float
    """By its timestamp."""
    is_restart: bool
    lateness: float = 0

    @property
    def seconds(self) -> float:
        return len(self.samples[0]) / self.sample_rate


def runs_of(pieces: Iterable[Piece]) -> Iterator[Iterator[Piece]]:
    """Pieces of one sample rate that follow each other with no gap or overlap."""
    return (map(itemgetter(1), run) for _, run in groupby(_numbered(pieces), itemgetter(0)))


def steadied(run: Iterable[Piece]) -> Iterator[tuple[float, Piece]]:
    """Each piece with a time that follows the count of samples, and bends slowly toward the timestamps."""
    lateness: float | None = None
    aim, until_steering, is_drifting = 0.0, 0.0, False
    for piece, ahead in _with_those_ahead(run, _DRIFT_SECONDS):
        if lateness is None:
            lateness = _first_lateness(piece, ahead)
        yield piece.time - piece.lateness + lateness, piece
        if until_steering <= 0:
            aim, until_steering = statistics.median(each.lateness for each in ahead), _STEERING_SECONDS
            is_drifting = is_drifting or abs(aim - lateness) > _UNHEARD_LATENESS + _doubt(ahead)
        until_steering -= piece.seconds
        if is_drifting:
            lateness += (aim - lateness) * min(piece.seconds / _FOLLOWING_SECONDS, 1)


def _first_lateness(first: Piece, ahead: deque[Piece]) -> float:
    """The first timestamp may be one of those that are off."""
    usual = statistics.median(each.lateness for each in ahead if each.time - first.time <= 1)
    return usual if abs(usual - first.lateness) > _UNHEARD_LATENESS else first.lateness


def _doubt(pieces: deque[Piece]) -> float:
    """How far jitter may have moved the usual lateness."""
    steps = [abs(later.lateness - earlier.lateness) for earlier, later in pairwise(pieces)]
    return statistics.median(steps) / 2 if steps else 0


def _numbered(pieces: Iterable[Piece]) -> Iterator[tuple[int, Piece]]:
    number = 0
    behind: deque[Piece] = deque()
    for piece, ahead in _with_those_ahead(_with_lateness(pieces), _JITTER_SECONDS):
        if behind and (piece.is_restart or piece.sample_rate != behind[-1].sample_rate or _is_gap(behind, ahead)):
            number += 1
            behind.clear()
        behind.append(piece)
        if len(behind) > max(_JITTER_PIECES, _JITTER_SECONDS / piece.seconds):
            behind.popleft()
        yield number, piece


def _is_gap(behind: deque[Piece], ahead: deque[Piece]) -> bool:
    """Whether lateness steps up or down at the first piece ahead, and stays clear of where it was."""
    own = ahead[0].lateness
    if abs(step := own - behind[-1].lateness) < _LEAST_LOST_PACKET:
        return False
    sign = 1 if step > 0 else -1
    before, after = (sorted(sign * each.lateness for each in side) for side in (behind, ahead))
    clearance = min(sign * own, after[len(after) // 10]) - before[-1 - len(before) // 10]
    if min(len(before), len(after)) < _JITTER_PIECES // 2 and clearance < _CERTAIN_GAP:
        return len(after) > 1 and clearance > 2 * _LEAST_GAP
    packet = behind[-1].seconds
    is_whole_packets = abs(step - round(step / packet) * packet) <= _STAMP_ROUNDING
    return clearance > (_LEAST_LOST_PACKET if is_whole_packets else _LEAST_GAP)


def _with_lateness(pieces: Iterable[Piece]) -> Iterator[Piece]:
    played = 0.0
    for piece in pieces:
        piece.lateness = piece.time - played
        played += piece.seconds
        yield piece


def _with_those_ahead(pieces: Iterable[Piece], seconds: float) -> Iterator[tuple[Piece, deque[Piece]]]:
    """Each piece with itself and those that follow within so many seconds of sound."""
    ahead: deque[Piece] = deque()
    held = 0.0
    for piece in chain(pieces, [None]):
        if piece:
            ahead.append(piece)
            held += piece.seconds
        while ahead and (piece is None or (held > seconds and len(ahead) >= _JITTER_PIECES)):
            yield ahead[0], ahead
            held -= ahead.popleft().seconds
