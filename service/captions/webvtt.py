"""Writes WebVTT in which all that is not its own few tags of style is text."""

import html
import re
from collections.abc import Iterable
from typing import NamedTuple

MEDIA_TYPE = "text/vtt; charset=utf-8"
MOST_BYTES, MOST_LANGUAGES = 2 << 20, 50
LANGUAGE = r"^[A-Za-z]{2,3}(-[A-Za-z0-9]{1,8}){0,3}$"

_CLASSES = r"(?:\.[\w-]{1,40}){0,8}"
_TAG = re.compile(
    rf"(</?(?:[biuc]|ruby|rt){_CLASSES}>|<(?:v|lang){_CLASSES} [^<>&\"=\n]{{1,80}}(?<!--)>|</(?:v|lang)>"
    r"|<(?:[0-9]{2,4}:)?[0-5][0-9]:[0-5][0-9]\.[0-9]{3}>)"
)
_SHOUTED_TAG = re.compile(r"</?[BIU]>")
_FOREIGN_STYLE = re.compile(r"</?font\b[^<>]{0,200}>|\{\\[^{}]{0,200}\}", re.IGNORECASE)
_LINE_BREAK = re.compile(r"<br ?/?>", re.IGNORECASE)
_ENTITY = re.compile(r"&(?:[A-Za-z][A-Za-z0-9]{1,30}|#[0-9]{1,7}|#[xX][0-9A-Fa-f]{1,6});")
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ufeff]")
_SETTING = re.compile(r"(?:vertical|line|position|size|align):[a-z0-9.,%-]{1,30}")


class Cue(NamedTuple):
    start: float
    end: float
    text: str
    settings: str = ""


def write(cues: Iterable[Cue]) -> str:
    """Leaves out cues that would never show anything."""
    blocks = ["WEBVTT\n"]
    for cue in sorted(cues, key=lambda each: each.start):
        start, end = timestamp(cue.start), timestamp(cue.end)
        if (text := _cue_text(cue.text)) and start != end:
            settings = "".join(f" {each}" for each in cue.settings.split() if _SETTING.fullmatch(each))
            blocks.append(f"{start} --> {end}{settings}\n{text}\n")
    return "\n".join(blocks)


def timestamp(seconds: float) -> str:
    minutes, milliseconds = divmod(round(1000 * seconds), 60_000)
    return f"{minutes // 60:02}:{minutes % 60:02}:{milliseconds // 1000:02}.{milliseconds % 1000:03}"


def usual_case(language: str) -> str:
    """Tags that differ only in case are the same (RFC 5646, section 2.1.1)."""
    tags: list[str] = []
    is_private = False
    for tag in language.lower().split("-"):
        is_private = is_private or len(tag) == 1
        tags.append(tag if is_private or not tags else {2: tag.upper(), 4: tag.title()}.get(len(tag), tag))
    return "-".join(tags)


def _cue_text(text: str) -> str:
    text = _SHOUTED_TAG.sub(lambda tag: tag[0].lower(), _LINE_BREAK.sub("\n", _FOREIGN_STYLE.sub("", text)))
    pieces = _TAG.split(_CONTROL.sub("", text))
    pieces[::2] = (_escaped(piece) for piece in pieces[::2])
    # A blank line would end the cue, and so would an arrow, which a class that ends in dashes could make.
    lines = "".join(pieces).replace("-->", "->").split("\n")
    return "\n".join(filter(None, (line.strip(" \t") for line in lines)))


def _escaped(text: str) -> str:
    return html.escape(_CONTROL.sub("", _ENTITY.sub(lambda entity: html.unescape(entity[0]), text)), quote=False)
