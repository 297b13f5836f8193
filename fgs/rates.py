"""Bit rates as users write them."""

import math
import re
from fractions import Fraction
from typing import TypeAlias

from fgs.errors import OptionError

Rate: TypeAlias = int | float | str
"""Bits per second: 250000, "250k" or "1.5M"."""

HIGHEST_RATE = 10**12
_RATE = re.compile(r"([0-9]{1,15}(?:\.[0-9]{0,15})?|\.[0-9]{1,15})\s*([kKmMgG]?)")
_UNITS = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9}


def parse_rate(rate: Rate, name: str = "rate") -> int:
    """Whole bits per second, rounded down."""
    value = 0
    if isinstance(rate, str):
        if match := _RATE.fullmatch(rate.strip()):
            value = int(Fraction(match[1]) * _UNITS[match[2].lower()])
    elif hasattr(rate, "__float__") and not isinstance(rate, bool) and 0 < rate < math.inf:
        value = int(rate)
    if not 1 <= value <= HIGHEST_RATE:
        raise OptionError(f"{name} must be a positive number of bits per second, such as 250k or 1.5M, not {rate!r}")
    return value


def format_rate(rate: float) -> str:
    """Three or four digits, rounded up, so that a lowest rate quoted in a message works when it is typed back."""
    for unit, suffix in (10**6, "M"), (10**3, "k"):
        if rate >= unit:
            scale = 100 if rate < 10 * unit else 10
            return f"{math.ceil(Fraction(rate) * scale / unit) / scale:g}{suffix}"
    return str(math.ceil(rate))
