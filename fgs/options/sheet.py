"""A table of numbers as people and spreadsheets save it: its encoding, separator, header and decimal mark."""

import codecs
import csv
import re
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import suppress
from decimal import Decimal
from itertools import takewhile
from typing import NamedTuple

QUANTITY = re.compile(r"\+?([.,]?[0-9](?:[0-9.,:' ]{0,40}[0-9])?\.?(?:[eE][-+]?[0-9]{1,2})?) ?([a-zA-Zμ/]{0,12})")
"""A number and its unit."""

_SEPARATORS = ";\t|, "  # where two fit, the earlier is the less likely to stand inside a number
_SAMPLE_LINES = 200
# A spreadsheet's error values, such as #REF! and #N/A, are not comments, and "#" alone is the name of a column.
_REMARK = re.compile(r'[\s"]*(sep=|```|#(?![A-Z/0]+[!?]|N/A|#*"?[,;\t|]))')
_TIDYING = str.maketrans("\u2019", "'", "\ufeff\u200b\u200e\u200f\x1a\0")
_NUMBER_BY_DECIMAL_MARK = {
    mark: re.compile(rf"([0-9]*|[1-9][0-9]{{0,2}}([{other}' ][0-9]{{2,3}})*[{other}' ][0-9]{{3}})([{mark}][0-9]*)?")
    for mark, other in (".,", ",.")
}


class LineError(ValueError):
    def __init__(self, line: int, problem: str) -> None:
        super().__init__(problem)
        self.line = line


class Row(NamedTuple):
    line: int
    cells: list[str]
    """Without the empty ones at the end."""

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def number_columns(self) -> list[int]:
        return [column for column, cell in enumerate(self.cells) if QUANTITY.fullmatch(cell)]


class Sheet(NamedTuple):
    separator: str
    preamble: list[str]
    """The lines above the rows: titles, comments and headers."""
    headers: list[Row]
    """The rows among those that could name columns."""
    rows: list[Row]


def read_sheet(data: bytes) -> Sheet:
    lines = re.split(r"\r\n?|\n", unicodedata.normalize("NFKC", _decode(data)).translate(_TIDYING))
    kept = ["" if _REMARK.match(line) else line for line in lines]
    sample = [line for line in kept if line][:_SAMPLE_LINES]
    separator = max(_SEPARATORS, key=lambda each: _count_rows_of_numbers(sample, each))
    rows = list(_rows(kept, separator))
    above = list(takewhile(lambda row: len(row.number_columns) < 2, rows))
    headers = [row for row in above if sum(map(bool, row.cells)) > 1 and not row.number_columns]
    # What follows the header, or has a number in it, is a row even if it is damaged: it must not pass for a title.
    titles = headers or list(takewhile(lambda row: not row.number_columns, above))
    rows = [row for row in rows if not titles or row.line > titles[-1].line]
    if separator == " " and rows:
        headers = [header for header in headers if len(header.cells) == len(rows[0].cells)]
    return Sheet(separator, lines[: rows[0].line - 1] if rows else lines, headers, rows)


def readings(number: str) -> dict[str, Decimal]:
    """Its value by each decimal mark that gives it one: 2,5 has one reading, and 1,500 has two."""
    digits, _, exponent = number.lower().partition("e")
    return {
        mark: Decimal(re.sub(f"[^0-9{mark}]", "", digits).replace(mark, ".")).scaleb(int(exponent or 0))
        for mark, pattern in _NUMBER_BY_DECIMAL_MARK.items()
        if digits.strip(".,") and pattern.fullmatch(digits)
    }


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """Those that some cell cannot be read without."""
    numbers = (match[1].rpartition(":")[2] for match in map(QUANTITY.fullmatch, cells) if match)
    return {mark for found in map(readings, numbers) if len(found) == 1 for mark in found}


def _decode(data: bytes) -> str:
    if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        raise LineError(1, "this is a workbook or an archive; save the sheet as CSV")
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return data.decode("utf-32", "replace")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace")
    with suppress(UnicodeDecodeError):
        return data.decode()
    # Any code page would do for names. This one has the no-break space that groups digits where most others do.
    return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")


def _count_rows_of_numbers(lines: list[str], separator: str) -> int:
    count = 0
    with suppress(LineError):
        for row in _rows(lines, separator):
            count += len(row.number_columns) > 1
    return count


def _rows(lines: list[str], separator: str) -> Iterator[Row]:
    reader = csv.reader(
        (_as_csv(line, separator) for line in lines),
        delimiter=separator,
        skipinitialspace=separator != " ",
        strict=True,
    )
    line = 1
    try:
        for cells in reader:
            cells = [" ".join(cell.split()).strip("=\"'") for cell in cells]
            while cells and not cells[-1]:
                cells.pop()
            if any(cell.strip(",;") for cell in cells):
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error:
        raise LineError(line, f"{lines[line - 1][:60]!r} is not a row of CSV; check its quotation marks") from None


def _as_csv(line: str, separator: str) -> str:
    if re.fullmatch(r'"[^"]*"', line):
        line = line[1:-1]  # a spreadsheet took the whole row for one cell
    if separator == " ":
        return re.sub(r" (?=[(\[])", "", " ".join(line.split()))  # a unit in brackets stays with its name
    return re.sub(r'" +', '"', line) + "\n"
