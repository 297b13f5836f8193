"""What the packets of one reading cover, and so whether the file is whole."""

import av
from av.container import InputContainer
from av.video.stream import VideoStream

from fgs.source.files import SourceFile
from fgs.source.salvage import Damage, Packet

_MISSING_SECONDS = 0.15


class Extent:
    def __init__(self) -> None:
        self.spans: dict[int, tuple[float, float]] = {}
        """By stream: its first and last timestamp, in seconds."""
        self._position = 0
        self._widest_gap = 0, 0.0
        """The most bytes between two packets, and when."""

    def add(self, packet: Packet, now: float) -> None:
        stamp = packet.dts if packet.pts is None else packet.pts
        if stamp is not None and (tick := packet.time_base) and not packet.is_discard:
            start, end = (
                ticks * tick.numerator / tick.denominator for ticks in (stamp, stamp + (packet.duration or 0))
            )
            first, last = self.spans.get(packet.stream.index, (start, end))
            # An end far before the last one comes after a restart of the clock.
            self.spans[packet.stream.index] = first, end if end < last - 1 else max(end, last)
        if packet.pos is not None:
            if self._position:
                self._widest_gap = max(self._widest_gap, (packet.pos - self._position, now))
            self._position = packet.pos + packet.size

    def judge(self, file: SourceFile, container: InputContainer, stream: VideoStream, damage: Damage) -> None:
        """Once all packets have been added."""
        kind = container.format.name.split(",")[0]
        if kind == "yuv4mpegpipe":
            damage.is_cut_short = self._position < file.size
        elif self.spans:
            missing = _stated_end(kind, container, stream) - max(end for _, end in self.spans.values())
            damage.is_cut_short = missing > _MISSING_SECONDS + 1 / (stream.guessed_rate or 1)
        # AVI's demuxer skips damage in silence, and numbers what follows as if nothing were lost.
        if kind == "avi" and damage.is_cut_short and int.from_bytes(file.read(4, 4), "little") < file.size:
            damage.is_cut_short, damage.places = False, damage.places or [self._widest_gap[1]]


def _stated_end(kind: str, container: InputContainer, stream: VideoStream) -> float:
    """The timestamp that the header promises, or zero where FFmpeg would only be guessing."""
    tick = float(stream.time_base or 0)
    match kind:
        case "mov":
            return (stream.duration or 0) * tick
        case "avi":
            return stream.frames * tick
        case "matroska" | "flv" | "mxf":
            return (container.duration or 0) / av.time_base
    return 0
