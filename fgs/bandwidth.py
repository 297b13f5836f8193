"""The paper's network estimate: what a client is expected to receive, from a trace or from its feedback."""

import bisect
import codecs
import math
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

from fgs.errors import OptionError
from fgs.rates import Rate, parse_rate

ExpectedRate: TypeAlias = Rate | os.PathLike[str]
"""A rate, or the path of a CSV file of seconds and rate."""

_LARGEST_TRACE = 32 << 20
# A spreadsheet's error values, such as #REF! and #N/A, are rows that cannot be read, not comments.
_REMARK = re.compile(r"\s*(sep=|#(?![A-Z/0]+[!?]|N/A))")


@dataclass(frozen=True)
class BandwidthTrace:
    """Each rate holds from its time until the next. The first also holds before its time."""

    times: tuple[float, ...]
    rates: tuple[int, ...]

    def lowest(self, start: float, end: float) -> int:
        first = max(bisect.bisect_right(self.times, start) - 1, 0)
        return min(self.rates[first : max(bisect.bisect_left(self.times, end), first + 1)])


def expected_bandwidth(expected: ExpectedRate) -> BandwidthTrace:
    if not isinstance(expected, os.PathLike):
        try:
            return BandwidthTrace((0.0,), (parse_rate(expected, "the expected rate"),))
        except OptionError:
            if not isinstance(expected, str):
                raise
    path = Path(expected)
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST_TRACE + 1)
    except (OSError, ValueError):
        message = f"the expected rate {os.fspath(expected)!r} is neither a rate such as 250k nor a readable trace file"
        raise OptionError(message) from None
    if len(data) > _LARGEST_TRACE:
        raise OptionError(f"the trace {path.name} is larger than {_LARGEST_TRACE >> 20} MiB")
    is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return parse_trace(data.decode("utf-16" if is_utf16 else "utf-8-sig", "replace"), path.name)


def parse_trace(text: str, name: str) -> BandwidthTrace:
    """Rows of seconds and rate, as people and spreadsheets write them. The first row may be a header."""
    times: list[float] = []
    rates: list[int] = []
    rows = [(number, line) for number, line in enumerate(text.splitlines(), 1) if _has_content(line)]
    for number, line in rows:
        cells = _cells(line)
        if number == rows[0][0] and not re.match(r"[-+.0-9]", cells[0]):
            _check_header(line, name)
            continue
        try:
            time, rate = _parse_row(cells)
        except ValueError:
            message = f"{name} line {number}: expected seconds and a rate, such as 2.5,300k, not {line.strip()[:60]!r}"
            raise OptionError(message) from None
        if times and time <= times[-1]:
            raise OptionError(f"{name} line {number}: the time {time:g} does not come after {times[-1]:g}")
        times.append(time)
        rates.append(rate)
    if not times:
        raise OptionError(f"the trace {name} has no rows of seconds and rate")
    return BandwidthTrace(tuple(times), tuple(rates))


def _has_content(line: str) -> bool:
    return bool(line.strip(' \t,;"\x1a')) and not _REMARK.match(line)


def _cells(line: str) -> list[str]:
    # Where semicolons or tabs part the cells, a comma is a decimal point.
    separator = next((mark for mark in ";\t," if mark in line.strip()), None)
    cells = [cell.strip().strip('"').strip().replace(",", ".") for cell in line.split(separator)]
    while len(cells) > 1 and not cells[-1]:
        cells.pop()
    return cells


def _check_header(line: str, name: str) -> None:
    if unit := re.search(r"[kmg](bps|b/s|bit)|(?<![a-z])ms\b|milli", line, re.IGNORECASE):
        raise OptionError(f"the header of {name} names the unit {unit[0]!r}; use seconds, and rates such as 300k")


def _parse_row(cells: list[str]) -> tuple[float, int]:
    seconds, rate = cells
    if not 0 <= float(seconds) < math.inf:
        raise ValueError(seconds)
    if re.fullmatch(r"[1-9][0-9]{0,2}\.[0-9]{3}", rate):
        raise ValueError(rate)  # a thousands separator, or a rate too low to be meant
    if re.fullmatch(r"[0-9.]+([eE]\+?[0-9]+)?", rate):
        return float(seconds), parse_rate(max(float(rate), 1))  # an outage is a rate too
    return float(seconds), parse_rate(rate)


class BandwidthEstimator:
    """Follows a fall at once and a rise slowly, since expecting too much makes the receiver drift."""

    _SECONDS_TO_RISE = 0.5
    _MARGIN = 0.9

    def __init__(self, initial_rate: int) -> None:
        self.rate = float(initial_rate)
        """What the receiver can be counted on to get."""

    def report(self, measured_rate: float, seconds: float) -> None:
        safe = self._MARGIN * measured_rate
        self.rate = min(safe, self.rate + (safe - self.rate) * -math.expm1(-seconds / self._SECONDS_TO_RISE))
