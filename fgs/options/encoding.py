"""The options of an encode, checked before any work starts."""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal, TypeAlias, get_args

from fgs.backends.names import check_backend_name
from fgs.errors import OptionError
from fgs.format.enhancement.parameters import MAX_SHIFT
from fgs.format.h264.level_limits import LevelLimits, parse_level
from fgs.format.h264.slice_header import MAX_QP
from fgs.options.bandwidth import BandwidthTrace, ExpectedRate, expected_bandwidth
from fgs.options.reading import Number, Reading, Size, check_reading, check_whole, parse_time
from fgs.options.tuning import Tuning
from fgs.rates import Rate, format_rate, parse_rate

PresetName: TypeAlias = Literal["fast", "medium", "slow"]
Structure: TypeAlias = Literal["hierarchical", "low-delay"]
Loop: TypeAlias = Literal["single", "open"]
BaseRoi: TypeAlias = Literal["off", "quantiser", "weighting"]

LOWEST_AUDIO_RATE, HIGHEST_AUDIO_RATE = 8_000, 512_000
SHORTEST_SEGMENT, LONGEST_SEGMENT = Fraction(1, 10), Fraction(10)


@dataclass(frozen=True)
class Options:
    min_rate: int | None
    max_rate: int | None
    preset: PresetName
    structure: Structure
    base_qp: int | None
    loop: Loop
    expected: BandwidthTrace | None
    shift: int | None
    base_roi: BaseRoi
    backend: str
    audio_rate: int | Literal["off"] | None
    reading: Reading
    level: LevelLimits | None
    """The highest H.264 level that the base layer may need."""
    segment_seconds: Fraction | None = None
    tuning: Tuning = field(default_factory=Tuning)


def check_options(
    *,
    min_rate: Rate | None = None,
    max_rate: Rate | None = None,
    preset: PresetName = "medium",
    frames: int | None = None,
    structure: Structure = "hierarchical",
    level: str | float | None = None,
    segment_seconds: Number | None = None,
    base_qp: int | None = None,
    loop: Loop = "single",
    expect_rate: ExpectedRate | None = None,
    shift: int | None = None,
    base_roi: BaseRoi | None = None,
    backend: str = "auto",
    size: Size | None = None,
    start: Number | None = None,
    end: Number | None = None,
    fps: Number | None = None,
    audio_rate: Rate | None = None,
    raw_size: Size | None = None,
    raw_fps: Number | None = None,
) -> Options:
    lowest = None if min_rate is None else parse_rate(min_rate, "the minimum rate")
    highest = None if max_rate is None else parse_rate(max_rate, "the maximum rate")
    if lowest and highest and lowest > highest:
        raise OptionError(f"the minimum rate {format_rate(lowest)} is above the maximum rate {format_rate(highest)}")
    _check_choice("preset", preset, PresetName)
    _check_choice("structure", structure, Structure)
    _check_choice("loop", loop, Loop)
    check_backend_name(backend)
    check_whole("the base QP", base_qp, 0, MAX_QP)
    check_whole("shift", shift, 0, MAX_SHIFT)
    if base_roi is None:
        base_roi = "quantiser" if base_qp is None else "off"
    _check_choice("base_roi", base_roi, BaseRoi)
    expected = None if expect_rate is None else expected_bandwidth(expect_rate)
    reading = check_reading(frames=frames, size=size, start=start, end=end, fps=fps, raw_size=raw_size, raw_fps=raw_fps)
    return Options(
        min_rate=lowest,
        max_rate=highest,
        preset=preset,
        structure=structure,
        base_qp=base_qp,
        loop=loop,
        expected=expected,
        shift=shift,
        base_roi=base_roi,
        backend=backend,
        audio_rate=_sound_rate(audio_rate),
        reading=reading,
        level=None if level is None else parse_level(level),
        segment_seconds=None if segment_seconds is None else _segment_seconds(segment_seconds),
    )


def _check_choice(name: str, value: object, choices: object) -> None:
    if value not in get_args(choices):
        raise OptionError(f"{name} must be one of {', '.join(get_args(choices))}, not {value!r}")


def _segment_seconds(value: Number) -> Fraction:
    if not SHORTEST_SEGMENT <= (seconds := parse_time("segment_seconds", value)) <= LONGEST_SEGMENT:
        raise OptionError(f"segment_seconds must be from {float(SHORTEST_SEGMENT)} to {LONGEST_SEGMENT}, not {value!r}")
    return seconds


def _sound_rate(rate: Rate | None) -> int | Literal["off"] | None:
    if rate is None:
        return None
    if rate == "off":
        return "off"
    bits = parse_rate(rate, "the audio rate, unless it is off,")
    if not LOWEST_AUDIO_RATE <= bits <= HIGHEST_AUDIO_RATE:
        limits = f"{format_rate(LOWEST_AUDIO_RATE)} to {format_rate(HIGHEST_AUDIO_RATE)}"
        raise OptionError(f"the audio rate must be off or from {limits}, not {rate!r}")
    return bits
