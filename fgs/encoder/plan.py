"""What the passes of an encode hand to each other. Each can be stored, so that they may run on different machines."""

import io
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fgs.encoder.analysis.lookahead import SegmentStats
from fgs.encoder.rate.model import RateCurve
from fgs.format.container.boxes import find
from fgs.format.container.movie import Track, read_track, segment_index_size, write_head
from fgs.format.container.segment import Timing
from fgs.format.container.sound import SILENT, SoundRun


@dataclass(frozen=True)
class SegmentSummary:
    count: int
    """Of pictures."""
    start: int
    end: int
    """In ticks."""
    sound_size: int
    """The bytes that sound adds to its base layer."""
    curve: RateCurve


@dataclass(frozen=True)
class Plan:
    """All that rate control needs to know of a video."""

    track: Track
    segments: list[SegmentSummary]

    @property
    def front_size(self) -> int:
        return len(write_head(self.track)) + segment_index_size(len(self.segments))

    def to_bytes(self) -> bytes:
        numbers = [(each.count, each.start, each.end, each.sound_size) for each in self.segments]
        curves = [(each.curve.residual, each.curve.motion, each.curve.texture) for each in self.segments]
        return _packed(write_head(self.track), numbers, curves)

    @staticmethod
    def parse(data: bytes) -> "Plan":
        head, numbers, curves = _unpacked(data)
        segments = [
            SegmentSummary(count, start, end, sound_size, RateCurve(*curve))
            for (count, start, end, sound_size), curve in zip(numbers.tolist(), curves, strict=True)
        ]
        return Plan(read_track(find(head.tobytes(), b"moov")), segments)


@dataclass(frozen=True)
class Work:
    """All that coding one segment needs, but for its pictures and its CRFs."""

    number: int
    first: int
    """The number of its first picture in the source."""
    start: int
    """In ticks."""
    timings: list[Timing]
    stats: SegmentStats
    sound: SoundRun = SILENT

    def to_bytes(self) -> bytes:
        return _packed(
            (self.number, self.first, self.start), self.timings, self.stats.to_bytes(), pack_sound(self.sound)
        )

    @staticmethod
    def parse(data: bytes) -> "Work":
        numbers, timings, stats, sound = _unpacked(data)
        number, first, start = numbers.tolist()
        return Work(
            number,
            first,
            start,
            [Timing(*row) for row in timings.tolist()],
            SegmentStats.parse(stats.tobytes()),
            unpack_sound(sound.tobytes()),
        )


class Outcome(NamedTuple):
    """What coding a segment gave, in bytes."""

    least_size: int
    size: int
    required_size: int
    """All that a client needs to avoid drift, if the options name an expected rate."""
    size_at_reference: int
    is_exhausted: bool


def pack_sound(run: SoundRun) -> bytes:
    return _packed(run.first, [len(packet) for packet in run.packets], b"".join(run.packets))


def unpack_sound(data: bytes) -> SoundRun:
    first, sizes, packets = _unpacked(data)
    return SoundRun.of(int(first), sizes.tolist(), packets.tobytes())


def _packed(*parts: object) -> bytes:
    file = io.BytesIO()
    np.savez(file, *(np.frombuffer(part, np.uint8) if isinstance(part, bytes) else np.array(part) for part in parts))
    return file.getvalue()


def _unpacked(data: bytes) -> list[np.ndarray]:
    with np.load(io.BytesIO(data)) as arrays:
        return list(arrays.values())
