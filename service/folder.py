"""The data folder: two databases, and a folder of files for each video."""

import fcntl
import os
import re
import secrets
import shutil
from contextlib import suppress
from pathlib import Path

from sqlalchemy import URL

from fgs.errors import Error

UPLOAD = "upload"
ENCODED = "video.mp4"
_CATALOGUE = "catalogue.sqlite"
_ID = re.compile(r"[0-9a-f]{32}")


class DataFolder:
    """Holds a lock until it is closed, because two servers would run each other's jobs."""

    def __init__(self, root: Path) -> None:
        self._root = root.resolve()
        self._videos = self._root / "videos"
        self._videos.mkdir(parents=True, exist_ok=True)
        if not (self._root / _CATALOGUE).exists() and self.ids():
            # With an empty catalogue, every video would be removed as a leftover.
            raise Error(f"{root} has videos but no {_CATALOGUE}; restore that file or use another folder")
        self._lock = (self._root / "lock").open("ab")
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self.close()
            raise Error(f"another server is using the data folder {root}") from None

    def close(self) -> None:
        self._lock.close()

    @property
    def catalogue_url(self) -> URL:
        return URL.create("sqlite", database=str(self._root / _CATALOGUE))

    @property
    def jobs_url(self) -> URL:
        return URL.create("sqlite", database=str(self._root / "jobs.sqlite"))

    def ids(self) -> list[str]:
        """Of the videos that have a folder. Whatever else is there belongs to someone else."""
        return [path.name for path in self._videos.iterdir() if _ID.fullmatch(path.name)]

    def of(self, video_id: str) -> Path:
        return self._videos / video_id

    def create(self) -> str:
        """Makes the folder of a new video, and returns its id."""
        video_id = secrets.token_hex(16)
        self.of(video_id).mkdir()
        return video_id

    def make_durable(self, video_id: str, name: str) -> None:
        """After this, the file outlasts a power cut, and the catalogue may speak of it."""
        for path in self.of(video_id) / name, self.of(video_id), self._videos:
            descriptor = os.open(path, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)

    def keep_only(self, video_id: str, name: str) -> None:
        with suppress(FileNotFoundError):
            for path in self.of(video_id).iterdir():
                if path.name != name:
                    path.unlink(missing_ok=True)

    def remove(self, video_id: str) -> None:
        # A job and a request may both be removing it. What stays behind goes at the next start.
        shutil.rmtree(self.of(video_id), ignore_errors=True)
