"""The captions of videos, as WebVTT."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import TypedDict

import sqlalchemy as sa

from ..captions.webvtt import MOST_LANGUAGES
from ..failures import Conflict, Missing
from ..schemas import Captions
from .connection import upsert
from .tables import CAPTIONS


class Track(TypedDict):
    language: str
    label: str | None
    text: str


def put(connection: sa.Connection, video_id: str, track: Track) -> bool:
    """Returns whether the language is new."""
    languages = _languages(connection, video_id)
    if (is_new := track["language"] not in languages) and len(languages) >= MOST_LANGUAGES:
        raise Conflict(f"a video can have captions in at most {MOST_LANGUAGES} languages; delete some first")
    upsert(connection, CAPTIONS, video=video_id, **track)
    return is_new


def add_missing(connection: sa.Connection, video_id: str, tracks: Iterable[Track]) -> None:
    """What the owner has sent comes before what the source has."""
    languages = _languages(connection, video_id)
    for track in [each for each in tracks if each["language"] not in languages][: MOST_LANGUAGES - len(languages)]:
        put(connection, video_id, track)


def text_of(connection: sa.Connection, video_id: str, language: str) -> str:
    text: str | None = connection.scalar(sa.select(CAPTIONS.c.text).where(_of(video_id, language)))
    if text is None:
        raise Missing("caption track", language, by="language")
    return text


def remove(connection: sa.Connection, video_id: str, language: str) -> None:
    if not connection.execute(CAPTIONS.delete().where(_of(video_id, language))).rowcount:
        raise Missing("caption track", language, by="language")


def by_video(connection: sa.Connection, video_ids: Collection[str]) -> defaultdict[str, list[Captions]]:
    query = sa.select(*CAPTIONS.c["video", "language", "label"]).where(CAPTIONS.c.video.in_(video_ids))
    found = defaultdict(list)
    for video_id, language, label in sorted(connection.execute(query), key=lambda row: row.language):
        found[video_id].append(Captions(language=language, label=label))
    return found


def _languages(connection: sa.Connection, video_id: str) -> set[str]:
    return set(connection.scalars(sa.select(CAPTIONS.c.language).where(CAPTIONS.c.video == video_id)))


def _of(video_id: str, language: str) -> sa.ColumnElement[bool]:
    return (CAPTIONS.c.video == video_id) & (CAPTIONS.c.language == language)
