"""How a source is read: which part of it, at what size and at what frame rate."""

import math
import re
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from fgs.errors import OptionError
from fgs.format.limits import MAX_SIDE

Number: TypeAlias = int | float | Fraction | str
"""As text: "12.5" or "30000/1001", and for a time also "1:30"."""
Size: TypeAlias = str | int | tuple[int, int]
"""As text: "1280x720", or "720" for a height."""

LOWEST_FPS, HIGHEST_FPS = Fraction(1, 100), Fraction(1000)
_NUMBER = re.compile(r"([0-9]{1,9}(\.[0-9]{0,20})?|\.[0-9]{1,20})|[0-9]{1,9}/[1-9][0-9]{0,8}")
_SIZE = re.compile(r"(?:([0-9]{1,9}) *[x×:] *)?([0-9]{1,9})p?", re.IGNORECASE)
_NTSC_RATES = [Fraction(1000 * whole, 1001) for whole in (24, 30, 48, 60, 120)]
_NTSC_ROUNDING = 0.005


class Box(NamedTuple):
    width: int | None
    height: int


@dataclass(frozen=True)
class Reading:
    frames: int | None = None
    size: Box | None = None
    start: Fraction = Fraction(0)
    end: Fraction | None = None
    fps: Fraction | None = None
    raw_size: tuple[int, int] | None = None
    raw_fps: Fraction | None = None


AS_IT_IS = Reading()


def check_reading(
    *,
    frames: int | None = None,
    size: Size | None = None,
    start: Number | None = None,
    end: Number | None = None,
    fps: Number | None = None,
    raw_size: Size | None = None,
    raw_fps: Number | None = None,
) -> Reading:
    check_whole("frames", frames, 1, 2**31)
    first = Fraction(0) if start is None else parse_time("start", start)
    last = None if end is None else parse_time("end", end)
    if last is not None and last <= first:
        raise OptionError(f"the end, {float(last):g} s, must come after the start, {float(first):g} s")
    return Reading(
        frames,
        None if size is None else _box("size", size),
        first,
        last,
        None if fps is None else _frame_rate("fps", fps),
        None if raw_size is None else _raw_size(raw_size),
        None if raw_fps is None else _frame_rate("the raw frame rate", raw_fps),
    )


def check_whole(name: str, value: int | None, low: int, high: int) -> None:
    if value is not None and (isinstance(value, bool) or not hasattr(value, "__index__") or not low <= value <= high):
        raise OptionError(f"{name} must be a whole number from {low} to {high}, not {value!r}")


def standard_rate(rate: Fraction) -> Fraction:
    """29.97 stands for 30000/1001, and so on."""
    return next((exact for exact in _NTSC_RATES if abs(rate - exact) < _NTSC_ROUNDING), rate)


def _number(value: Number) -> Fraction | None:
    if isinstance(value, str):
        return Fraction(value.strip()) if _NUMBER.fullmatch(value.strip()) else None
    if isinstance(value, bool) or not hasattr(value, "__float__") or not 0 <= value < math.inf:
        return None
    return value if isinstance(value, Fraction) else Fraction(float(value)).limit_denominator(10**6)


def parse_time(name: str, value: Number) -> Fraction:
    seconds = Fraction(0)
    for part in value.split(":", 2) if isinstance(value, str) else [value]:
        if (number := _number(part)) is None:
            raise OptionError(f"{name} must be a time in seconds, such as 12.5 or 1:30, not {value!r}")
        seconds = 60 * seconds + number
    return seconds


def _frame_rate(name: str, value: Number) -> Fraction:
    rate = _number(value)
    if rate is None or not LOWEST_FPS <= rate <= HIGHEST_FPS:
        limits = f"from {float(LOWEST_FPS)} to {HIGHEST_FPS}"
        raise OptionError(f"{name} must be frames a second {limits}, such as 25 or 30000/1001, not {value!r}")
    return standard_rate(rate).limit_denominator(1001)


def _box(name: str, value: Size) -> Box:
    match = _SIZE.fullmatch("x".join(map(str, value)) if isinstance(value, tuple | list) else str(value).strip())
    if not match or not all(2 <= int(side) <= MAX_SIDE for side in match.groups() if side):
        raise OptionError(f"{name} must be like 1280x720, with sides from 2 to {MAX_SIDE}, not {value!r}")
    return Box(int(match[1]) if match[1] else None, int(match[2]))


def _raw_size(value: Size) -> tuple[int, int]:
    width, height = _box("the raw size", value)
    if width is None:
        raise OptionError(f"the raw size needs a width and a height, such as 352x288, not {value!r}")
    return width, height
