"""Reads and decodes past damage, and keeps track of where it was."""

import errno
import threading
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import islice, pairwise
from typing import Any, TypeAlias

import av
import av.logging
from av.container import InputContainer

from fgs.errors import SourceError
from fgs.runtime.process import trim_heap

Packet: TypeAlias = "av.Packet[Any]"
Decoder: TypeAlias = av.VideoCodecContext | av.AudioCodecContext

_BYTES_BETWEEN_TRIMS = 80 << 20
_MOST_ERRORS_IN_A_ROW = 100
_SAME_PLACE_SECONDS = 1
_PLACES_NAMED = 5
_JOINT_PACKETS = 3
_LONGEST_LOSS = 10
"""In seconds. A longer step is a restart of the clock."""
_log_level = threading.RLock()


@dataclass
class Damage:
    """What one reading met. Times are in seconds from the first picture."""

    now: float = 0
    """Whoever takes the frames keeps this up."""
    places: list[float] = field(default_factory=list)
    is_cut_short: bool = False

    def mark(self) -> None:
        if not self.places or self.now - self.places[-1] > _SAME_PLACE_SECONDS:
            self.places.append(self.now)

    def where(self, start: float) -> str:
        """Empty if there is none from `start` on, other than the torn end of a file that is cut short."""
        end = self.now - _SAME_PLACE_SECONDS / 2 if self.is_cut_short else self.now
        places = [place for place in self.places if start <= place <= end]
        more = f" and {len(places) - _PLACES_NAMED} more places" * (len(places) > _PLACES_NAMED)
        return ", ".join(f"{place:.2f} s" for place in places[:_PLACES_NAMED]) + more


def is_read_failure(error: Exception) -> bool:
    """Whether the disk or the network failed. Damage gives FFmpeg's own errors, or a seek that is invalid."""
    return isinstance(error, OSError) and not isinstance(error, av.FFmpegError) and error.errno != errno.EINVAL


@contextmanager
def explaining(name: str) -> Iterator[None]:
    """What FFmpeg cannot get past becomes an error that names the source."""
    try:
        yield
    except av.FFmpegError as error:
        raise SourceError(f"{name} cannot be read as video: {error.strerror}") from error


def packets_of(container: InputContainer, damage: Damage) -> Iterator[tuple[int, Packet]]:
    """Those of every stream, as far as any can be read, each with the byte at which it or its bundle starts."""
    packets, errors, untrimmed = container.demux(), 0, 0
    positions: dict[int, int] = {}
    while errors < _MOST_ERRORS_IN_A_ROW:
        try:
            with logged() as complaints:
                packet = next(packets, None)
        except IndexError:
            return  # PyAV raises this at the end of a file in which a stream appeared after it was opened
        except (av.FFmpegError, OSError) as error:
            if is_read_failure(error):
                raise
            packets, errors = container.demux(), errors + 1
            damage.mark()
            continue
        if complaints:
            damage.mark()
        if packet is None:
            return
        errors, untrimmed = 0, untrimmed + packet.size
        if untrimmed > _BYTES_BETWEEN_TRIMS:
            trim_heap()
            untrimmed = 0
        if packet.size:
            if packet.pos is not None:
                positions[packet.stream_index] = packet.pos
            yield positions.get(packet.stream_index, 0), packet


def past_joints(packets: Iterable[Packet]) -> Iterator[Packet]:
    """Where transport streams were joined, their packet counters jump, and FFmpeg marks a picture as corrupt.

    It is not, if a keyframe follows at once and no time is missing before that.
    """
    coming = iter(packets)
    window = deque(islice(coming, _JOINT_PACKETS))
    while window:
        if window[0].is_corrupt and any(packet.is_keyframe for packet in islice(window, 1, None)):
            window[0].is_corrupt = _is_time_missing(window)
        yield window.popleft()
        window.extend(islice(coming, 1))


def _is_time_missing(packets: Sequence[Packet]) -> bool:
    stamps = [packet.dts for packet in packets if packet.dts is not None]
    steps = [later - earlier for earlier, later in pairwise(stamps)]
    usual = packets[0].duration or min((step for step in steps if step > 0), default=0)
    longest = _LONGEST_LOSS / packets[0].time_base
    return len(stamps) < len(packets) or any(1.5 * usual < step < longest for step in steps)


def decoded(decoder: Decoder, packet: "Packet | None", tick: Fraction | None, damage: Damage) -> list[Any]:
    """None gives the frames that the decoder still holds. Concealed frames are kept."""
    try:
        frames: list[Any] = list(decoder.decode(packet))
    except av.FFmpegError:
        damage.mark()
        return []
    if (packet and packet.is_corrupt) or any(frame.is_corrupt for frame in frames):
        damage.mark()
    for frame in frames:
        frame.time_base = tick
    return frames


@contextmanager
def logged(worst: int = av.logging.ERROR) -> Iterator[list[tuple[int, str, str]]]:
    """Some demuxers, Matroska's among them, skip damage and tell only the log, whose settings are global."""
    with _log_level, av.logging.Capture() as complaints:
        level, skips = av.logging.get_level(), av.logging.get_skip_repeated()
        av.logging.set_level(worst)
        av.logging.set_skip_repeated(False)
        try:
            yield complaints
        finally:
            av.logging.set_level(level)
            av.logging.set_skip_repeated(skips)
