"""The tracks of text in a container. FFmpeg decodes every kind of them to the dialogue of ASS."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple, cast

import av
from av.container import InputContainer
from av.stream import Disposition
from av.subtitles.subtitle import AssSubtitle

from fgs.source.extent import span_of
from fgs.source.salvage import Damage, Packet, packets_of

_TEXT_CODECS = {"ass", "ssa", "mov_text", "srt", "subrip", "text", "webvtt"}
_FIELDS_BEFORE_TEXT = 8
_MOST_CUES = 200_000
_MARKUP = re.compile(r"\\([Nnh{}])(\{\})?|\{([^{}]{0,500})\}")
_STYLE = re.compile(r"\\([biu])([01])(?![0-9])|\\r")
_DRAWING = re.compile(r"\\p[1-9]")


class Subtitles(NamedTuple):
    language: str
    title: str
    """Both as the container has them, or empty."""
    cues: list[tuple[float, float, str]]
    """The start and end in seconds, and the text, which may have the tags b, i and u."""

    def within(self, start: float, duration: float) -> "Subtitles":
        """With times counted from `start`."""
        cues = ((max(begin - start, 0), min(end - start, duration), text) for begin, end, text in self.cues)
        return self._replace(cues=[cue for cue in cues if cue[0] < cue[1]])


def read_subtitles(container: InputContainer) -> list[Subtitles]:
    """Whole translations come before those that are forced, which have only a few lines."""
    streams = [each for each in container.streams.subtitles if each.codec_context and each.name in _TEXT_CODECS]
    tracks = {}
    for stream in sorted(streams, key=lambda each: bool(each.disposition & Disposition.forced)):
        tags = {name.lower(): value for name, value in stream.metadata.items()}
        tracks[stream.index] = Subtitles(tags.get("language", ""), tags.get("title") or tags.get("name", ""), [])
    for _, packet in packets_of(container, Damage()) if tracks else ():
        track = tracks.get(packet.stream.index)
        if track and len(track.cues) < _MOST_CUES and (span := span_of(packet)):
            track.cues.extend((*span, text) for text in _texts_in(packet))
    return list(tracks.values())


def _texts_in(packet: Packet) -> Iterator[str]:
    with suppress(av.FFmpegError):
        for subtitle in packet.decode():
            dialogue = cast("AssSubtitle", subtitle).ass.decode(errors="replace").split(",", _FIELDS_BEFORE_TEXT)[-1]
            if not _DRAWING.search(dialogue):
                yield _with_tags(dialogue)


def _with_tags(dialogue: str) -> str:
    styles: dict[str, None] = {}

    def translated(markup: re.Match[str]) -> str:
        if markup[1]:
            return {"N": "\n", "n": "\n", "h": "\N{NO-BREAK SPACE}"}.get(markup[1], markup[1])
        before = list(styles)
        for style, state in _STYLE.findall(markup[3]):
            if not style:
                styles.clear()
            elif state == "1":
                styles[style] = None
            else:
                styles.pop(style, None)
        closed = "".join(f"</{style}>" for style in reversed(before) if style not in styles)
        return closed + "".join(f"<{style}>" for style in styles if style not in before)

    return _MARKUP.sub(translated, dialogue)
