"""What the packets of one reading cover, and so whether the file is whole."""

import av
from av.container import InputContainer
from av.video.stream import VideoStream

from fgs.source.files import SourceFile
from fgs.source.salvage import Damage, Packet

_MISSING_SECONDS = 0.15
_UNKNOWN_SIZES = 0, 0x7FFF_FFFF, 0xFFFF_FFFF


class Extent:
    def __init__(self) -> None:
        self._ends: dict[int, float] = {}
        """By stream: its last timestamp, in seconds."""
        self._position = 0
        self._widest_gap = 0, 0.0
        """The most bytes between two packets, and when."""

    def add(self, packet: Packet, now: float) -> None:
        if span := span_of(packet):
            end, last = span[1], self._ends.get(packet.stream.index, span[1])
            # An end far before the last one comes after a restart of the clock.
            self._ends[packet.stream.index] = end if end < last - 1 else max(end, last)
        if packet.pos is not None:
            if self._position:
                self._widest_gap = max(self._widest_gap, (packet.pos - self._position, now))
            self._position = packet.pos + packet.size

    def judge(self, file: SourceFile, container: InputContainer, stream: VideoStream, damage: Damage) -> None:
        """Once all packets have been added."""
        kind = container.format.name.split(",")[0]
        if kind == "yuv4mpegpipe":
            damage.is_cut_short = self._position < file.size
        elif kind == "mov":
            damage.is_cut_short = self._lacks_samples(file, container, stream)
        elif self._ends and not (kind == "avi" and is_streamed_avi(file)):
            damage.is_cut_short = _is_missing(stream, _stated_end(kind, container, stream) - self._end())
        # AVI's demuxer skips damage in silence, and numbers what follows as if nothing were lost.
        if kind == "avi" and damage.is_cut_short and int.from_bytes(file.read(4, 4), "little") < file.size:
            damage.is_cut_short, damage.places = False, damage.places or [self._widest_gap[1]]

    def _lacks_samples(self, file: SourceFile, container: InputContainer, stream: VideoStream) -> bool:
        """An MP4's edit list may promise any duration, so this goes by the tables of samples."""
        tables = (each.index_entries for each in (stream, *container.streams.audio))
        if any(len(table) and table[len(table) - 1].pos + table[len(table) - 1].size > file.size for table in tables):
            return True
        # Fragments that are missing took their tables with them. Then the duration is that of the segment index.
        if stream.frames or not self._ends or not len(table := stream.index_entries):
            return False
        tick = float(stream.time_base or 0)
        return _is_missing(stream, ((stream.duration or 0) + min(table[0].timestamp, 0)) * tick - self._end())

    def _end(self) -> float:
        return max(self._ends.values())


def span_of(packet: Packet) -> tuple[float, float] | None:
    """Its timestamp and its end, in seconds, if it has one and is to be played."""
    stamp = packet.dts if packet.pts is None else packet.pts
    if stamp is None or not (tick := packet.time_base) or packet.is_discard:
        return None
    start, end = (ticks * tick.numerator / tick.denominator for ticks in (stamp, stamp + (packet.duration or 0)))
    return start, end


def is_streamed_avi(file: SourceFile) -> bool:
    """Its writer could not go back to the header, whose lengths are therefore only placeholders."""
    return int.from_bytes(file.read(4, 4), "little") in _UNKNOWN_SIZES


def _is_missing(stream: VideoStream, seconds: float) -> bool:
    return seconds > _MISSING_SECONDS + 1 / (stream.guessed_rate or 1)


def _stated_end(kind: str, container: InputContainer, stream: VideoStream) -> float:
    """The timestamp that the header promises, or zero where FFmpeg would only be guessing."""
    tick = float(stream.time_base or 0)
    match kind:
        case "avi":
            return stream.frames * tick
        case "matroska" | "flv" | "mxf":
            return (container.duration or 0) / av.time_base
    return 0
