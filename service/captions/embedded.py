"""A source's own text subtitles, as tracks of captions."""

import re
import warnings
from collections.abc import Iterable
from itertools import count
from typing import Any

import langcodes

from fgs import Notice
from fgs.hosting.stages import Subtitles

from .webvtt import LANGUAGE, MOST_BYTES, MOST_LANGUAGES, Cue, usual_case, write

_UNDETERMINED = "und"
_LONGEST_LABEL = 100


def tracks_of(subtitles: Iterable[Subtitles]) -> list[dict[str, Any]]:
    """A second track in one language gets a private tag, such as en-x-2."""
    tracks: dict[str, dict[str, Any]] = {}
    for each in subtitles:
        language, text = _tag_of(each.language), write(Cue(*cue) for cue in each.cues)
        if len(text.encode()) > MOST_BYTES or len(tracks) == MOST_LANGUAGES:
            message = f"the subtitles in {language} are left out; the limit is {MOST_LANGUAGES} of {MOST_BYTES} bytes"
            warnings.warn(message, Notice, stacklevel=1)
        elif "-->" in text:
            if language in tracks:
                numbered = (f"{language.partition('-')[0]}-x-{number}" for number in count(2))
                language = next(tag for tag in numbered if tag not in tracks)
            label = "".join(filter(str.isprintable, each.title))[:_LONGEST_LABEL].strip()
            tracks[language] = {"language": language, "label": label or None, "text": text}
    return list(tracks.values())


def _tag_of(language: str) -> str:
    """Containers have ISO 639-2, such as fre or fra, where browsers want fr."""
    try:
        tag = langcodes.standardize_tag(language)
    except ValueError:
        return _UNDETERMINED
    return usual_case(tag) if re.fullmatch(LANGUAGE, tag) else _UNDETERMINED
