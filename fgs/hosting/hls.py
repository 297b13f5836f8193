"""A stored video as renditions of HLS. All have its segments, times and packets of sound, so players can switch."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fgs.format.container.movie import Track
from fgs.format.container.segment import Segment
from fgs.format.container.sound import PACKET_SAMPLES, SAMPLE_RATES, SoundFormat
from fgs.format.h264.level_limits import lowest_level
from fgs.hosting.cuts import StoredIndex
from fgs.hosting.transport_stream import CLOCK, PCR_LEAD, Unit, most_bytes, write_segment
from fgs.video import Video

_START = CLOCK // 10 + PCR_LEAD
"""Keeps every time above zero, though the sound starts a packet before the pictures."""
_START_CODE, _DELIMITER = b"\0\0\0\1", b"\x09\xf0"
_ADTS_HEADER, _PACKETS_IN_A_UNIT = 7, 8
_BYTES_OF_PARAMETER_SETS = 100

_LEAST_STEP, _LARGEST_STEP, _MOST_STEPS = 1.6, 2, 5
_LEAST_RANGE = 1.25
"""A file whose top is closer to its base layer has nothing more to show."""
_X264_REORDERING, _X264_FRAMES_HELD = 2, 4
_SHARE_FOR_PICTURES = 0.96
_MOST_TRIES = 3


@dataclass(frozen=True)
class Rendition:
    bandwidth: int
    """The peak rate of its segments (RFC 8216, section 4.3.4.2)."""
    codecs: str
    is_base: bool


def renditions(index: StoredIndex) -> list[Rendition]:
    """The base layer, and then rates in even steps up to that of the whole file."""
    track, seconds = index.track, index.segments["duration"] / index.timescale
    base, top = (
        _peak(_packaged(track, index.segments["base_size"] + more, index.segments["frames"], seconds), seconds)
        for more in (0, index.kept[-1])
    )
    sound = ",mp4a.40.2" if track.sound else ""
    ladder = [Rendition(base, f"avc1.{track.stream.to_nals()[0][1:4].hex()}{sound}", is_base=True)]
    if index.aimed_rates:  # A player holds on to the renditions that it was first given.
        pictures = float(track.stream.format.frame_rate)
        base, top = (math.ceil(8 * _packaged(track, rate / 8, pictures, 1)) for rate in index.aimed_rates)
    if top >= _LEAST_RANGE * base:
        lowest = _LEAST_STEP * base
        steps = min(math.ceil(math.log(top / lowest, _LARGEST_STEP)), _MOST_STEPS - 1) if top > 1.3 * lowest else 0
        for rate in np.geomspace(max(top, lowest), lowest, steps + 1)[::-1]:
            rate = 1000 * math.ceil(rate / 1000)
            ladder.append(Rendition(rate, f"avc1.6400{_level_idc(track, rate):02x}{sound}", is_base=False))
    return ladder


def first_timestamp(track: Track) -> int:
    """Of the first picture, on the transport stream's clock."""
    return _on_clock(track, track.delay)


def repackage(video: Video, number: int) -> bytes:
    """The base layer of a video of one segment, which has that number in the whole."""
    track, segment = _only_segment(video)
    heads = [track.stream.to_nals(), *[()] * (len(segment.nals) - 1)]
    units = [
        b"".join(_START_CODE + each for each in (*head, nal)) for head, nal in zip(heads, segment.nals, strict=True)
    ]
    return _packed(track, segment, number, list(zip(segment.fragment.show_times, units, strict=True)))


def transcode(video: Video, number: int, bandwidth: int, threads: int, on_frame: Callable[[], None]) -> bytes:
    """The same, but what all its layers decode to, as ordinary H.264 within that rate."""
    from fgs.hosting.transcoding import second_passes  # Brings PyAV, which the base layer does without.

    track, segment = _only_segment(video)
    seconds, count = video.duration, video.frame_count
    base, sound = sum(segment.fragment.sizes), sum(map(len, segment.sound.packets))
    # A segment of a few pictures cannot keep to the rate, and the peak of HLS does not count it alone.
    allowed = max(bandwidth * seconds / 8, _packaged(track, _LEAST_STEP * base + sound, count, seconds))
    size = (allowed - _packaged(track, sound, count, seconds)) * _SHARE_FOR_PICTURES
    # The pictures take the base layer's times of decoding, which may leave no room to reorder them.
    shown, decoded = sorted(segment.fragment.show_times), _decoding_times(segment)
    may_reorder = all(late <= due for late, due in zip(decoded[_X264_REORDERING:], shown, strict=False))
    with second_passes(video, size, _level_idc(track, bandwidth), may_reorder, threads, on_frame) as second_pass:
        for _ in range(_MOST_TRIES):
            if (coded := second_pass(size)) is None:
                break
            data = _packed(track, segment, number, [(shown[place], unit) for place, unit in coded])
            if len(data) <= allowed:
                return data
            size *= 0.9 * allowed / len(data)
    return repackage(video, number)


def _only_segment(video: Video) -> tuple[Track, Segment]:
    (entry,) = video._index.segments
    return video._index.track, entry.keeping(0).read(video._storage)


def _packed(track: Track, segment: Segment, number: int, pictures: Sequence[tuple[int, bytes]]) -> bytes:
    units = [
        Unit(_on_clock(track, decoded), _on_clock(track, shown), _START_CODE + _DELIMITER + data)
        for decoded, (shown, data) in zip(_decoding_times(segment), pictures, strict=True)
    ]
    return write_segment(number, units, list(_sounds(track, track.sound, segment)) if track.sound else None)


def _sounds(track: Track, sound: SoundFormat, segment: Segment) -> Iterator[Unit]:
    run, zero = segment.sound, first_timestamp(track)
    for place in range(0, len(run.packets), _PACKETS_IN_A_UNIT):
        pts = zero + ((run.first + place) * PACKET_SAMPLES - track.sound_delay) * CLOCK // sound.sample_rate
        frames = (_adts_header(sound, len(packet)) + packet for packet in run.packets[place:][:_PACKETS_IN_A_UNIT])
        yield Unit(pts, pts, b"".join(frames))


def _adts_header(sound: SoundFormat, size: int) -> bytes:
    """ISO/IEC 14496-3, clause 1.A.2.2, for AAC-LC."""
    fixed = 0xFFF1_4 << 8 | SAMPLE_RATES.index(sound.sample_rate) << 6 | sound.channels << 2
    return (fixed << 28 | (_ADTS_HEADER + size) << 13 | 0x1FFC).to_bytes(_ADTS_HEADER)


def _decoding_times(segment: Segment) -> list[int]:
    return list(accumulate(segment.fragment.durations[:-1], initial=segment.fragment.start))


def _on_clock(track: Track, ticks: int) -> int:
    return _START + round(Fraction(ticks * CLOCK, track.timescale))


def _packaged(track: Track, data: Any, pictures: Any, seconds: Any) -> Any:
    """The most that a segment with so many bytes of pictures and sound can take. It works on arrays too."""
    packets = seconds * track.sound.sample_rate / PACKET_SAMPLES + 2 if track.sound else 0
    headers = _BYTES_OF_PARAMETER_SETS + pictures * len(_START_CODE + _DELIMITER) + packets * _ADTS_HEADER
    return most_bytes(data + headers, pictures + packets / _PACKETS_IN_A_UNIT + 1)


def _peak(sizes: NDArray[Any], seconds: NDArray[Any]) -> int:
    """Over each segment, with as many after it as make up half the target duration."""
    ends, totals = (np.concatenate([[0], each.cumsum()]) for each in (seconds, sizes))
    least = min(max(round(float(seconds.max())), 1) / 2, ends[-1])
    stops = np.searchsorted(ends, ends[:-1] + least - 1e-9)
    starts = np.flatnonzero(stops < len(ends))
    rates = 8 * (totals[stops[starts]] - totals[starts]) / (ends[stops[starts]] - ends[starts])
    return math.ceil(float(rates.max()))


def _level_idc(track: Track, rate: int) -> int:
    shape = track.stream.format
    return lowest_level(
        lambda level: (
            level.plays(shape) and level.dpb_frames(shape.grid) >= _X264_FRAMES_HELD and level.bit_rate >= rate
        )
    ).level_idc
