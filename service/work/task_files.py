"""What a parent and its child agree on: the files in a task's folder, and the limits on a source."""

import re
from pathlib import Path
from typing import TypedDict

from ..settings import Settings

PLAN, WORK, SEGMENT, CUT, RENDER, FEED = "plan", "work", "segment", "cut", "render", "feed"

_LONGEST_NAME = 60


class Limits(TypedDict):
    pixels: int
    seconds: float


def limits_of(settings: Settings) -> Limits:
    return {"pixels": settings.max_pixels, "seconds": settings.max_duration_seconds}


def place_source(folder: Path, name: str | None, file: Path) -> str:
    """Links the source under a name like its owner's, which messages quote and raw formats are recognised by."""
    own = re.sub(r"[^\w.() -]", "_", (name or "").rpartition("/")[2])[-_LONGEST_NAME:]
    relative = Path("source", own.strip(". ") or "upload")
    (folder / "source").mkdir()
    (folder / relative).symlink_to(file)
    return str(relative)
