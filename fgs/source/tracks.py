"""Which streams of a container are the video and the sound that a player would choose."""

from array import array
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from av.container import InputContainer
from av.stream import Disposition
from av.video.stream import VideoStream

from fgs.source.description import programs_of
from fgs.source.salvage import Damage, packets_of

Positions = Mapping[int, Sequence[int]]
"""By stream: the byte at which each of its packets starts."""

OPENING_PICTURES = 64
_FEW_PICTURES = 5
_SHORTEST_TURN = 4
"""In packets. Streams that alternate faster are playing side by side."""
_COVER_ART = Disposition.attached_pic | Disposition.timed_thumbnails


@dataclass(frozen=True)
class Track:
    """A stream, or several that take turns, as when a broadcast moves to another PID."""

    turns: tuple[int, ...]
    """The number of the stream in each turn."""
    handovers: tuple[int, ...] = ()
    """The byte at which each turn after the first starts."""

    @property
    def streams(self) -> list[int]:
        return list(dict.fromkeys(self.turns))

    def stream_at(self, position: int) -> int:
        return self.turns[bisect_right(self.handovers, position)]


@dataclass(frozen=True)
class Tracks:
    video: Track
    other_videos: int
    sounds: list[Track]
    """Those that go with the video and have a decoder, the main one first."""
    sound_count: int
    """With those that have no decoder."""


def videos_of(container: InputContainer) -> list[VideoStream]:
    """Without cover art."""
    return [stream for stream in container.streams.video if not stream.disposition & _COVER_ART]


def positions_in(container: InputContainer, pictures: int | None = None) -> Positions:
    """Reads to the end, or until a video stream has given so many `pictures`."""
    positions: dict[int, array[int]] = defaultdict(lambda: array("q"))
    for position, packet in packets_of(container, Damage()):
        (own := positions[packet.stream.index]).append(position)
        if len(own) == pictures and packet.stream.type == "video":
            break
    return positions


def main_video(container: InputContainer, positions: Positions) -> VideoStream:
    """Moving pictures before a still, then the default track, then the largest. `positions` are of the opening."""
    has_ended = all(len(positions[stream.index]) < OPENING_PICTURES for stream in container.streams.video)

    def merit(stream: VideoStream) -> tuple[int, ...]:
        count = len(positions[stream.index])
        if not count and not has_ended and stream.width and stream.disposition & Disposition.default:
            count = _FEW_PICTURES  # it starts late
        is_default = bool(stream.disposition & Disposition.default)
        return min(count, 2), is_default, min(count, _FEW_PICTURES), stream.width * stream.height

    return max((stream for stream in videos_of(container) if stream.codec_context), key=merit)


def tracks_of(container: InputContainer, main: int, positions: Positions) -> Tracks:
    """Streams are joined into one track only as far as they have `positions`."""
    videos = videos_of(container)
    moving = [each.index for each in videos if each.codec_context and len(positions.get(each.index, ())) > 1]
    video = _track_from(main, moving, positions)

    programs = programs_of(container) if container.format.name == "mpegts" else []
    own = set().union(*(streams for streams in programs if streams.intersection(video.streams)))
    foreign = set().union(*programs) - own if own else set()
    audio = [stream for stream in container.streams.audio if stream.index not in foreign]
    audio.sort(key=lambda stream: not stream.disposition & Disposition.default)
    waiting, sounds = [stream.index for stream in audio if stream.codec_context], []
    without_decoder = len(audio) - len(waiting)
    while waiting:
        sounds.append(_track_from(waiting[0], waiting, positions))
        waiting = [index for index in waiting[1:] if index not in sounds[-1].streams]
    return Tracks(video, len(videos) - len(video.streams), sounds, len(sounds) + without_decoder)


def _track_from(main: int, others: Iterable[int], positions: Positions) -> Track:
    """The main stream, with those that play only while it does not."""
    if not positions.get(main):
        return Track((main,))
    members = {main: np.unique(positions[main])}
    for index in others:
        if index != main and positions.get(index):
            taken, own = np.concatenate(list(members.values())), np.unique(positions[index])
            _, _, lengths = _runs({0: taken, 1: own})
            if len(lengths) <= 2 + min(len(taken), len(own)) / _SHORTEST_TURN:
                members[index] = own
    turns: list[int] = []
    handovers, start = [], None
    # Where two overlap, the newcomer takes over with its first packet, since it cannot be decoded from a later one.
    for index, position, length in zip(*_runs(members), strict=True):
        start = position if start is None else start
        if length >= min(_SHORTEST_TURN, len(members[index])):
            turns.append(index)
            handovers.append(start)
            start = None
    return Track(tuple(turns), tuple(handovers[1:])) if main in turns else Track((main,))


def _runs(positions: Mapping[int, np.ndarray]) -> tuple[list[int], list[int], list[int]]:
    """Of packets of one stream that follow each other in the file: their streams, first bytes and lengths."""
    everywhere = np.concatenate(list(positions.values()))
    order = np.argsort(everywhere, kind="stable")
    streams = np.repeat(list(positions), [len(own) for own in positions.values()])[order]
    starts = np.flatnonzero(np.diff(streams, prepend=-1))
    return streams[starts].tolist(), everywhere[order][starts].tolist(), np.diff(starts, append=len(order)).tolist()
