"""What has been encoded into an output folder, kept in a hidden folder inside it."""

import fcntl
import json
import shutil
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path, PurePath

from fgs.errors import Error


@dataclass(frozen=True)
class Entry:
    source: str
    output: str
    """Both are relative to the output folder."""
    source_stamp: str
    options: str
    output_stamp: str | None = None
    """None from the start of an encode until its end."""


def stamp(path: Path) -> str:
    """Changes when the file does, as far as size and time tell. Empty if there is no file to read."""
    with suppress(OSError, ValueError):
        status = path.stat()
        return f"{status.st_size} {status.st_mtime_ns}"
    return ""


class Journal:
    """Lines of JSON that are only appended, so a crash can spoil none but the last. One run at a time holds it."""

    def __init__(self, folder: Path) -> None:
        self.scratch = folder / ".fgs" / "scratch"
        """For the file that is being encoded."""
        self.scratch.parent.mkdir(parents=True, exist_ok=True)
        self._file = self.scratch.with_name("journal.jsonl").open("a+b", buffering=0)
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self._file.close()
            raise Error(f"another fgs encode is writing to {folder}") from None
        shutil.rmtree(self.scratch, ignore_errors=True)
        self.scratch.mkdir(exist_ok=True)
        self._file.seek(0)
        self.entries = {entry.output: entry for entry in map(_parse, self._file.readall().splitlines()) if entry}
        """The latest for each output."""

    def record(self, entry: Entry) -> None:
        # The break comes first, so that it also ends a line that a crash left open.
        self._file.write(b"\n" + json.dumps(asdict(entry)).encode())
        self.entries[entry.output] = entry

    def close(self) -> None:
        shutil.rmtree(self.scratch, ignore_errors=True)
        self._file.close()


def _parse(line: bytes) -> Entry | None:
    with suppress(ValueError, TypeError):
        entry = Entry(**json.loads(line))
        if not any(PurePath(path).is_absolute() for path in (entry.source, entry.output)):
            return None if ".." in PurePath(entry.output).parts else entry
    return None
