"""Finds the times and the rates in a sheet, with their units. docs/streaming.md says what is accepted."""

import re
import warnings
from collections.abc import Callable
from decimal import Decimal
from functools import cache
from typing import NamedTuple

from fgs.errors import Notice, OptionError
from fgs.options.sheet import QUANTITY, LineError, Row, Sheet, decimal_marks, read_sheet, readings
from fgs.rates import HIGHEST_RATE

_TIME_UNITS = {
    r"s|se[ck]s?|se[ckg][ou]nd\w*": "1",
    r"ms|msecs?|millis\w*": "1e-3",
    r"[uμ]s|[uμ]secs?|micros\w*": "1e-6",
    r"ns|nanos\w*": "1e-9",
    r"mins?|minut\w+": "60",
    r"h|hrs?|hours?": "3600",
}
_RATE_UNIT = re.compile(r"(?i)(?:([kmg])(i|ilo|ega|iga)?)?(?:(bits?|bytes?)(?:ps|/s|/sec)?|(b)(?:ps|/s|/sec))?")
_CLOCK = re.compile(r"(?:([0-9]+):)?([0-9]+):([0-5][0-9](?:[.,][0-9]+)?)")
# In brackets or not, these say that a column is in some unit, and it is none of ours.
_OTHER_UNIT = re.compile(r"(?i)[(\[].*\w.*[)\]]|\b(frames?|days?|[kmg]i?[bo]|thousands?|millions?)\b|000")
_SUMMARY = re.compile(r"(?i)((grand |sub)?totals?|sum|summe|gesamt|average|mean):?")
_LOWEST_LIKELY_PEAK = 10_000
_LATEST_LIKELY_START = 3600


@cache
def _seconds_in(unit: str) -> Decimal | None:
    return next((Decimal(size) for names, size in _TIME_UNITS.items() if re.fullmatch(names, unit.lower())), None)


@cache
def _bits_a_second_in(unit: str) -> Decimal | None:
    if not unit or not (match := _RATE_UNIT.fullmatch(unit)):
        return None
    prefix, rest_of_prefix, word, letter = (part.lower() for part in match.groups(""))
    if letter and unit.isupper() and "/" in unit:
        return None  # in capitals, KB/S may be bits or bytes
    is_bytes = word.startswith("byte") or (match[4] == "B" and not unit.isupper())
    return Decimal(1024 if rest_of_prefix == "i" else 1000) ** " kmg".index(prefix or " ") * (8 if is_bytes else 1)


class _Kind(NamedTuple):
    name: str
    synonyms: str
    size_of: Callable[[str], Decimal | None]
    examples: str
    headings: str

    def units_in(self, text: str) -> list[Decimal]:
        """A unit after a number, as in "capped at 5 Mbps", is that number's."""
        text = re.sub(r"(?i)[ _]?per[ _]?s(ec(ond)?)?\b", "/s", re.sub(r"\b[0-9.]+ ?[^\W\d][\w/]*|'s\b", "", text))
        words = re.findall(r"[^\W\d_]+(?:/[^\W\d_]+)?", re.sub(r"(?<=[a-z]{3})(?=[A-Z])", " ", text))
        return [size for size in map(self.size_of, words) if size]


_TIME = _Kind("time", r"time|^t\b|elapsed|zeit|temps", _seconds_in, "2.5, 2500ms or 1:30", "time (s) or time (ms)")
_RATE = _Kind(
    "rate",
    r"rate|bandwidth|throughput|speed|\bbw\b|bandbreite|d[eé]bit",
    _bits_a_second_in,
    "250000, 250k or 1.5 Mbps",
    "rate (bps) or rate (kbps)",
)


def parse_trace(data: bytes, name: str) -> tuple[tuple[float, ...], tuple[int, ...]]:
    """Seconds, and bits per second."""
    sheet = read_sheet(data)
    if not sheet.rows:
        raise OptionError(f"the trace {name} has no rows of seconds and rate, such as 2.5,300k")
    header = _header(sheet)
    time_column, rate_column = (_Column(sheet, header, *found) for found in _find_columns(sheet, header).items())
    times: list[float] = []
    rates: list[int] = []
    for row in sheet.rows:
        if not row.cell(time_column.place) and not row.cell(rate_column.place):
            continue
        if label := next(filter(_SUMMARY.fullmatch, row.cells), None):
            raise LineError(row.line, f"{label!r} looks like a summary of other rows; delete the row, or that word")
        _refuse_split_number(row, sheet, header, rate_column)
        time, rate = float(time_column.read(row, rate_column)), rate_column.read(row, time_column)
        if times and time <= times[-1]:
            raise LineError(row.line, f"the time {time:g} does not come after {times[-1]:g}; sort the rows by time")
        if rate > HIGHEST_RATE:
            raise LineError(row.line, f"the rate {row.cell(rate_column.place)!r} is above 1000G; check its unit")
        times.append(time)
        rates.append(max(int(rate), 1))  # an outage is a rate too
    if 1 < max(rates) < _LOWEST_LIKELY_PEAK and not rate_column.unit:
        doubt = f"never exceeds {max(rates)} bits a second; if its rates are in another unit, head them rate (kbps)"
        warnings.warn(f"the trace {name} {doubt}", Notice, stacklevel=2)
    if times[0] >= _LATEST_LIKELY_START:
        doubt = f"begins {times[0]:.0f} seconds into the video; if its times are a clock's, subtract the first"
        warnings.warn(f"the trace {name} {doubt}", Notice, stacklevel=2)
    return tuple(times), tuple(rates)


def _header(sheet: Sheet) -> Row:
    """A row of units is joined to the names above it."""
    last = sheet.headers[-1] if sheet.headers else Row(sheet.rows[0].line, [])
    units = [cell.strip("()[]") for cell in last.cells if cell]
    if len(sheet.headers) > 1 and all(_seconds_in(unit) or _bits_a_second_in(unit) or unit == "-" for unit in units):
        names = sheet.headers[-2]
        width = max(len(names.cells), len(last.cells))
        return Row(last.line, [f"{names.cell(place)} {last.cell(place)}".strip() for place in range(width)])
    return last


def _find_columns(sheet: Sheet, header: Row) -> dict[_Kind, int]:
    """By name. What has no name that we know goes by order, if there is no choice."""
    numbers = sorted({place for row in sheet.rows[:100] for place in row.number_columns})
    places = numbers if len(numbers) > 1 else range(max(len(header.cells), 2))
    found: dict[_Kind, int] = {}
    for kind in _RATE, _TIME:
        names = {place: header.cell(place) for place in places if place not in found.values()}
        named = [place for place, name in names.items() if re.search(kind.synonyms, name, re.I) or kind.units_in(name)]
        exact = [place for place in named if re.fullmatch(rf"(?i)({kind.name}|seconds)( ?[(\[].*)?", names[place])]
        if len(named := exact or named) > 1:
            choice = " or ".join(repr(names[place]) for place in named)
            raise LineError(header.line, f"the {kind.name} could be {choice}; head just one column {kind.name}")
        if named:
            found[kind] = named[0]
    rest = [place for place in places if place not in found.values()]
    if len(found) < 2 < len(places):
        shown = sheet.separator.join((header.cells or sheet.rows[0].cells)[:8])[:60]
        fix = "head them seconds and rate, and put a number that has a comma in quotes"
        raise LineError(header.line, f"{shown!r} does not say which two of {len(places)} columns to read; {fix}")
    return {kind: found[kind] if kind in found else rest.pop(0) for kind in (_TIME, _RATE)}


class _Column:
    def __init__(self, sheet: Sheet, header: Row, kind: _Kind, place: int) -> None:
        self._kind, self._heading, self._separator = kind, header.cell(place), sheet.separator
        self.place = place
        self.marks = decimal_marks(row.cell(place) for row in sheet.rows)
        units = set(kind.units_in(self._heading))
        self.unit = min(units) if len(units) == 1 else None
        # Text that seems to give the unit, so that a bare number cannot be taken for seconds or bits a second.
        titles = [line for number, line in enumerate(sheet.preamble, 1) if number != header.line]
        hints = [title for title in titles if set(kind.units_in(title)) - {1}]
        if units or _OTHER_UNIT.search(self._heading.replace("_", " ")) or "/" in self._heading:
            hints = [self._heading]
        self._hint = hints[0] if hints and not self.unit else None

    def read(self, row: Row, other: "_Column") -> Decimal:
        cell, kind = row.cell(self.place), self._kind
        if kind is _TIME and (clock := _CLOCK.fullmatch(cell)):
            hours, minutes, seconds = (Decimal(part.replace(",", ".")) for part in clock.groups("0"))
            return 3600 * hours + 60 * minutes + seconds
        match = QUANTITY.fullmatch(cell)
        values = readings(match[1]) if match else {}
        if not match or not values or (match[2] and not kind.size_of(match[2])):
            raise LineError(
                row.line, f"{cell[:60]!r} is not a {kind.name} such as {kind.examples}; mend or delete the row"
            )
        if self._hint and not match[2]:
            problem = f"{self._hint.strip()[:60]!r} leaves the unit of {cell!r} in doubt"
            raise LineError(row.line, f"{problem}; head its column, for example, {kind.headings}")
        unit = kind.size_of(match[2]) or self.unit or Decimal(1)
        if len(set(values.values())) > 1:
            values = self._likely(values, other, unit) or values
        if len(set(values.values())) > 1:
            low, high = (f"{value.normalize():f}" for value in sorted(values.values()))
            fix = "leave out thousands separators, or give a decimal fraction a fourth digit"
            raise LineError(row.line, f"{cell!r} could be {low} or {high}; {fix}")
        return unit * values.popitem()[1]

    def _likely(self, values: dict[str, Decimal], other: "_Column", unit: Decimal) -> dict[str, Decimal]:
        """Which readings of a number such as 1,500 the rest of the file allows."""
        fraction = min(values, key=values.__getitem__)
        usual = {"."} if self._separator == "," or (self._separator != ";" and fraction == ".") else set()
        marks = other.marks or usual
        if self.marks:
            marks = self.marks
        elif self._kind is _RATE and unit == 1:  # nobody counts thousandths of a bit
            marks = set() if fraction in marks else set(values) - {fraction}
        elif unit >= (10**6 if self._kind is _RATE else 1):  # seconds and megabits seldom come in thousands
            marks = marks & {fraction}
        return {mark: values[mark] for mark in marks}


def _refuse_split_number(row: Row, sheet: Sheet, header: Row, rate: _Column) -> None:
    """A separator inside a number, as in 0,800,000, moves digits into the next column."""
    overflows = bool(header.cells) and any(place >= len(header.cells) for place in row.number_columns)
    pair = f"{row.cell(rate.place)} {row.cell(rate.place + 1)}"
    is_split = not rate.unit and re.fullmatch(r"[1-9][0-9]{0,2} [0-9]{3}", pair)
    if sheet.separator in ", " and (overflows or is_split):
        shown = sheet.separator.join(row.cells)[:60]
        fix = "put such a number in quotes, or give every column a heading"
        raise LineError(row.line, f"{shown!r} may have a number that is split over two cells; {fix}")
