"""Reads and decodes past damage, and keeps track of where it was."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import av
import av.logging
from av.container import InputContainer

Packet: TypeAlias = "av.Packet[Any]"

_MOST_ERRORS_IN_A_ROW = 100
_SAME_PLACE_SECONDS = 1
_PLACES_NAMED = 5
_log_level = threading.Lock()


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


def packets_of(container: InputContainer, damage: Damage) -> Iterator[Packet]:
    """Those of every stream, as far as any can be read."""
    packets, errors = container.demux(), 0
    while errors < _MOST_ERRORS_IN_A_ROW:
        try:
            with _logged_errors() as complaints:
                packet = next(packets, None)
        except (av.FFmpegError, OSError):
            packets, errors = container.demux(), errors + 1
            damage.mark()
            continue
        if complaints:
            damage.mark()
        if packet is None:
            return
        errors = 0
        if packet.size:
            yield packet


def decoded(stream: av.VideoStream | av.AudioStream, packet: "Packet | None", damage: Damage) -> list[Any]:
    """None gives the frames that the decoder still holds. Concealed frames are kept."""
    try:
        frames: list[Any] = list(stream.decode(packet))
    except av.FFmpegError:
        damage.mark()
        return []
    if (packet and packet.is_corrupt) or any(frame.is_corrupt for frame in frames):
        damage.mark()
    for frame in frames:
        frame.time_base = stream.time_base
    return frames


@contextmanager
def _logged_errors() -> Iterator[list[tuple[int, str, str]]]:
    """Some demuxers, Matroska's among them, skip damage and tell only the log, whose settings are global."""
    with _log_level, av.logging.Capture() as complaints:
        level, skips = av.logging.get_level(), av.logging.get_skip_repeated()
        av.logging.set_level(av.logging.ERROR)
        av.logging.set_skip_repeated(False)
        try:
            yield complaints
        finally:
            av.logging.set_level(level)
            av.logging.set_skip_repeated(skips)
