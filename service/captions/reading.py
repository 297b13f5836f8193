"""Reads SRT and WebVTT as people save them. The two differ so little that one reader takes both."""

import codecs
import re
from contextlib import suppress
from itertools import groupby

from fgs import SourceError

from .webvtt import Cue

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_WINDOWS_ENCODINGS = {
    "cp1250": "bs cs hr hu pl ro sk sl sq",
    "cp1251": "be bg mk ru uk",
    "cp1253": "el",
    "cp1254": "az tr",
    "cp1255": "he",
    "cp1256": "ar fa ur",
    "cp1257": "et lt lv",
    "cp1258": "vi",
    "cp874": "th",
    "cp932": "ja",
    "cp949": "ko",
    "cp950": "zh-Hant zh-HK zh-TW",
    "gb18030": "zh",
}
_ENCODING_OF = {language: name for name, languages in _WINDOWS_ENCODINGS.items() for language in languages.split()}

_TIME = r"(?:([0-9]{1,4}):)?([0-9]{1,2}):([0-9]{1,2})(?:[.,:]([0-9]{1,9}))?"
_TIMING = re.compile(rf"{_TIME}\s{{0,9}}(?:[-–—]{{1,3}} ?>|→)\s{{0,9}}{_TIME}(?:\s(.*))?")
_LIKE_A_TIMING = re.compile(r"-?[0-9]{1,9}:\S{1,20}\s{0,9}-->|[0-9:]{5,12}[.,][0-9]{3}\W{1,9}[0-9:]{5,12}[.,][0-9]{3}$")
_NOT_A_CUE = re.compile(r"NOTE(\s|$)|(STYLE|REGION)$|WEBVTT(\s|$)")
_LINE_END = re.compile(r"\r{0,2}\n|[\r\x85\u2028\u2029]")
_EXAMPLE = "00:01:02,500 --> 00:01:04,000"


def read_cues(data: bytes, language: str, charset: str | None = None) -> list[Cue]:
    lines = [line.replace("\ufeff", "").strip() for line in _LINE_END.split(_decoded(data, language, charset))]
    timings = {number: timing for number, line in enumerate(lines) if (timing := _timing_on(line, number))}
    if not timings:
        raise SourceError(f"the captions are not SRT or WebVTT: they have no line of times such as {_EXAMPLE}")
    starts = list(timings)
    is_numbered = next(filter(None, reversed(lines[: starts[0]])), "").isdecimal()
    cues = []
    for start, stop in zip(starts, [*starts[1:], len(lines)], strict=True):
        between = lines[start + 1 : stop]
        own = between if stop == len(lines) else _without_identifier(between, is_numbered)
        cues.append(timings[start]._replace(text=_text_of(own)))
    if not any(cue.text for cue in cues):
        raise SourceError("the captions have times, but no text")
    return cues


def _decoded(data: bytes, language: str, charset: str | None) -> str:
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    even, odd = data[0:1000:2].count(0), data[1:1000:2].count(0)
    if marked is None and max(even, odd) > len(data[:1000]) // 8:
        marked = "utf-16-be" if even > odd else "utf-16-le"
    # Clients state UTF-8 whatever they send, and other encodings are hardly ever valid UTF-8 by chance.
    stated = [] if charset is None or charset.lower() in ("iso-8859-1", "latin1") else [charset]
    windows = _ENCODING_OF.get("-".join(language.split("-")[:2])) or _ENCODING_OF.get(language.split("-")[0], "cp1252")
    for encoding in [marked] if marked else ["utf-8", *stated, windows]:
        with suppress(ValueError, LookupError):
            text = data.decode(encoding)
            text.encode()  # some encodings can give half of a surrogate pair
            return text
    raise SourceError(f"the captions are not text in {marked or f'UTF-8, UTF-16 or {windows}'}; save them as UTF-8")


def _timing_on(line: str, number: int) -> Cue | None:
    if match := _TIMING.fullmatch(line):
        start, end = _seconds(*match.groups()[:4]), _seconds(*match.groups()[4:8])
        if start is not None and end is not None:
            if end < start:
                raise SourceError(f"line {number + 1} of the captions ends before it starts: {line!r:.80}")
            return Cue(start, end, "", match[9] or "")
    if match or _LIKE_A_TIMING.match(line):
        raise SourceError(f"line {number + 1} of the captions has times unlike {_EXAMPLE}: {line!r:.80}")
    return None


def _seconds(hours: str | None, minutes: str, seconds: str, fraction: str | None) -> float | None:
    if int(seconds) > 59 or (hours and int(minutes) > 59):
        return None
    return 3600 * int(hours or 0) + 60 * int(minutes) + float(f"{seconds}.{fraction or 0}")


def _without_identifier(lines: list[str], is_numbered: bool) -> list[str]:
    """What stands between two lines of times may end with the number or the name of the second cue."""
    last = max((number for number, line in enumerate(lines) if line), default=0)
    stands_alone = len(lines) > 1 and last == len(lines) - 1 and not lines[-2]
    return lines[:last] if stands_alone or (is_numbered and lines and lines[last].isdecimal()) else lines


def _text_of(lines: list[str]) -> str:
    """Blank rows in a cue do not end it."""
    paragraphs = [list(group) for is_text, group in groupby(lines, bool) if is_text]
    first = paragraphs[:1] if lines and lines[0] else []
    rest = [each for each in paragraphs[len(first) :] if not _NOT_A_CUE.match(each[0])]
    return "\n".join(line for paragraph in first + rest for line in paragraph)
