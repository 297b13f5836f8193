"""The paper's network estimate for a file: what a client is expected to receive, as one rate or a trace."""

import bisect
import os
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

from fgs.errors import OptionError
from fgs.options.sheet import LineError
from fgs.options.trace_file import parse_trace
from fgs.rates import Rate, parse_rate

ExpectedRate: TypeAlias = Rate | os.PathLike[str]
"""A rate, or the path of a CSV file of seconds and rate."""

_LARGEST_TRACE = 32 << 20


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
    try:
        return BandwidthTrace(*parse_trace(data, path.name))
    except LineError as error:
        raise OptionError(f"{path.name} line {error.line}: {error}") from None
