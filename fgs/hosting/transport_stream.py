"""Segments of an MPEG transport stream (ISO/IEC 13818-1) with H.264 and AAC, each of which can be made alone.

HLS wants continuity counters to run on between segments (RFC 8216, section 3), which no muxer that sees one segment
can do. Here every stream of a segment fills a multiple of 16 packets, so its counter always starts at zero.
"""

import heapq
import struct
from collections.abc import Iterator, Sequence
from typing import NamedTuple

CLOCK = 90_000
PCR_LEAD = CLOCK // 20

_PACKET, _PAYLOAD, _COUNTER = 188, 184, 16
_PROGRAM_PID, _VIDEO_PID, _SOUND_PID = 0x1000, 0x100, 0x101
_H264, _ADTS = 0x1B, 0x0F
_VIDEO_STREAM, _SOUND_STREAM = 0xE0, 0xC0
_RANDOM_ACCESS, _HAS_PCR = 0x40, 0x10
_LONGEST_PES_HEADER, _PCR_FIELD = 19, 8


class Unit(NamedTuple):
    """What one PES packet carries: an access unit in Annex B, or some ADTS frames."""

    dts: int
    pts: int
    data: bytes


class _Pes(NamedTuple):
    dts: int
    pid: int
    flags: bytes
    """Of the first packet's adaptation field, with what they announce."""
    payloads: list[bytes]


def write_segment(number: int, pictures: Sequence[Unit], sounds: Sequence[Unit] | None) -> bytes:
    """The first picture is an IDR picture. `sounds` is None if the video has no sound at all."""
    video = [_pes(_VIDEO_PID, unit, _clock_flags(unit, is_idr=unit is pictures[0])) for unit in pictures]
    sound = [_pes(_SOUND_PID, unit, b"") for unit in sounds or ()]
    for stream in video, sound:
        _spread(stream)
    packets, counters = list(_tables(number, sounds is not None)), {_VIDEO_PID: 0, _SOUND_PID: 0}
    for pes in [video[0], *heapq.merge(video[1:], sound, key=lambda each: each.dts)]:
        for place, payload in enumerate(pes.payloads):
            packets.append(_packet(pes.pid, counters[pes.pid], place == 0, b"" if place else pes.flags, payload))
            counters[pes.pid] += 1
    return b"".join(packets)


def most_bytes(data: float, units: float) -> float:
    """The size of a segment with so many bytes in so many units is at most this. It works on arrays too."""
    last_packets = units * (_LONGEST_PES_HEADER + _PCR_FIELD + _PAYLOAD - 1)
    return (data + last_packets) * _PACKET / _PAYLOAD + 2 * _COUNTER * _PACKET


def _pes(pid: int, unit: Unit, flags: bytes) -> _Pes:
    times = _time(2, unit.pts) if unit.pts == unit.dts else _time(3, unit.pts) + _time(1, unit.dts)
    body = bytes([0x84, 0x80 if unit.pts == unit.dts else 0xC0, len(times)]) + times + unit.data
    stream = _VIDEO_STREAM if pid == _VIDEO_PID else _SOUND_STREAM
    data = struct.pack(">3sBH", b"\0\0\1", stream, len(body) if len(body) < 1 << 16 else 0) + body
    first = _PAYLOAD - (1 + len(flags) if flags else 0)
    rest = (data[start : start + _PAYLOAD] for start in range(first, len(data), _PAYLOAD))
    return _Pes(unit.dts, pid, flags, [data[:first], *rest])


def _time(kind: int, ticks: int) -> bytes:
    return struct.pack(">BHH", kind << 4 | ticks >> 29 & 0xE | 1, ticks >> 14 & 0xFFFE | 1, ticks << 1 & 0xFFFE | 1)


def _clock_flags(unit: Unit, is_idr: bool) -> bytes:
    pcr = (unit.dts - PCR_LEAD) % (1 << 33) << 15 | 0x7E00
    return bytes([_HAS_PCR | _RANDOM_ACCESS * is_idr]) + pcr.to_bytes(6)


def _spread(stream: list[_Pes]) -> None:
    """Gives single bytes packets of their own, until the count is a multiple of 16."""
    missing = -sum(len(pes.payloads) for pes in stream) % _COUNTER
    for pes in stream:
        while missing and len(first := pes.payloads[0]) > _LONGEST_PES_HEADER:
            pes.payloads[:1] = first[:-1], first[-1:]
            missing -= 1


def _packet(pid: int, counter: int, is_start: bool, flags: bytes, payload: bytes) -> bytes:
    room = _PAYLOAD - len(payload)
    field = b"" if not room else bytes([room - 1]) + (flags or b"\0").ljust(room - 1, b"\xff")[: room - 1]
    control = (0x30 if room else 0x10) | counter % _COUNTER
    return struct.pack(">BHB", 0x47, is_start << 14 | pid, control) + field + payload


def _tables(number: int, has_sound: bool) -> Iterator[bytes]:
    """The PAT and the PMT."""
    streams = [(_H264, _VIDEO_PID), (_ADTS, _SOUND_PID)][: 1 + has_sound]
    program = struct.pack(">HH", 0xE000 | _VIDEO_PID, 0xF000)
    program += b"".join(struct.pack(">BHH", kind, 0xE000 | pid, 0xF000) for kind, pid in streams)
    for pid, table, body in (0, 0, struct.pack(">HH", 1, 0xE000 | _PROGRAM_PID)), (_PROGRAM_PID, 2, program):
        section = struct.pack(">BHHBxx", table, 0xB000 | len(body) + 9, 1, 0xC1) + body
        yield _packet(pid, number, True, b"", (b"\0" + section + _crc(section)).ljust(_PAYLOAD, b"\xff"))


def _crc(data: bytes) -> bytes:
    """Annex A's, which is zlib's with the bits in the other order."""
    crc = 0xFFFF_FFFF
    for byte in data:
        crc ^= byte << 24
        for _ in range(8):
            crc = crc << 1 ^ (0x1_04C1_1DB7 if crc >> 31 else 0)
    return crc.to_bytes(4)
