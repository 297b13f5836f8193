"""What the service needs of storage, and how it names things there.

A key is KIND/ID/NAME. Things are removed by their folder, KIND/ID, and an object's bytes never change.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Protocol

from ..failures import Unavailable

ENCODED, INDEX = "video.mp4", "index"
IDENTITY = "identity"
"""The one key outside any folder."""


def upload_folder(upload_id: str) -> str:
    return f"uploads/{upload_id}"


def source_key(upload_id: str) -> str:
    return f"{upload_folder(upload_id)}/source"


def part_key(upload_id: str, file: str) -> str:
    return f"{upload_folder(upload_id)}/{file}"


def work_folder(job_id: str) -> str:
    return f"work/{job_id}"


def video_folder(job_id: str) -> str:
    return f"videos/{job_id}"


def segment_key(folder: str, take: int, number: int) -> str:
    """A sender that has been replaced may still write, but never over a segment that is listed."""
    return f"{folder}/segment-{number}-{take}"


def render_folder(file: str) -> str:
    return f"renders/{file}"


def render_key(file: str) -> str:
    return f"{render_folder(file)}/render"


class NotStored(Unavailable):
    def __init__(self) -> None:
        super().__init__("the storage does not have a file that it should have")


class Store(Protocol):
    """Any thread may call it. It raises `Unavailable` or `OSError`."""

    is_local: bool
    """Whether `fetch` costs nothing."""

    def put(self, key: str, file: Path) -> None:
        """Stores the file whole or not at all, to outlast a power cut. It may take the file away."""

    def fetch(self, key: str, file: Path) -> None:
        """Makes the object readable at that path."""

    def read(self, key: str) -> bytes: ...

    def read_ranges(self, key: str, ranges: Sequence[range]) -> bytearray:
        """Exactly those bytes, joined."""

    def size(self, key: str) -> int: ...

    def remove(self, folder: str) -> None:
        """A folder that is not there is no error."""

    def check(self) -> None:
        """Raises unless the storage answers."""
