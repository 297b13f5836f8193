"""The encodes that a folder needs."""

import json
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import fgs
from fgs.cli.folder.journal import Entry, Journal, stamp
from fgs.cli.folder.names import name_outputs
from fgs.errors import Error

_SAME_BYTES_WHATEVER = "threads", "backend"
_MAY_NAME_FILES = "roi", "expect_rate"


@dataclass(frozen=True)
class Job:
    source: Path
    output: Path
    entry: Entry
    earlier: Entry | None
    """What the journal says of this output."""

    @property
    def is_done(self) -> bool:
        return self.earlier == replace(self.entry, output_stamp=stamp(self.output))

    @property
    def was_left_unfinished(self) -> bool:
        return self.earlier is not None and self.earlier.output_stamp is None

    def run(self, journal: Journal, options: Mapping[str, Any], progress: Callable[[float], None]) -> fgs.Video:
        if self.earlier is None and os.path.lexists(self.output):
            raise Error(f"{self.output} is in the way, and this command did not write it; move it")
        journal.record(self.entry)
        draft = journal.scratch / "encoding.mp4"
        video = fgs.encode(self.source, draft, **options, progress=progress)
        self.output.parent.mkdir(parents=True, exist_ok=True)
        draft.replace(self.output)
        journal.record(replace(self.entry, output_stamp=stamp(self.output)))
        return video


def plan_jobs(
    folder: Path, videos: Sequence[Path], output: Path, journal: Journal, options: Mapping[str, Any]
) -> list[Job]:
    """Those that an earlier run left unfinished come last, so that a file which kills the process holds up no other."""
    sources = {video: os.path.relpath(folder.resolve() / video, output.resolve()) for video in videos}
    stamps = {video: stamp(folder / video) for video in videos}
    known = {entry.source: entry for entry in journal.entries.values()}
    # A source that has been moved still has its name, size and time.
    gone = (entry for entry in known.values() if not os.path.lexists(output / entry.source))
    moved = {(Path(entry.source).name, entry.source_stamp): entry for entry in gone}
    earlier = {
        video: replace(entry, source=sources[video])
        for video in videos
        if (entry := known.get(sources[video]) or moved.pop((video.name, stamps[video]), None))
    }
    for entry in earlier.values():
        if journal.entries[entry.output] != entry:
            journal.record(entry)

    settled = {video: Path(entry.output) for video, entry in earlier.items()}
    names, signature = name_outputs(videos, settled, map(Path, journal.entries)), _signature(options)
    jobs = [
        Job(
            folder / video,
            output / names[video],
            Entry(sources[video], str(names[video]), stamps[video], signature),
            earlier.get(video),
        )
        for video in videos
    ]
    return sorted(jobs, key=lambda job: job.was_left_unfinished)


def _signature(options: Mapping[str, Any]) -> str:
    """All that settles the bytes but the source: the options, and the maps and traces that they name."""
    named = [str(options[option]) for option in _MAY_NAME_FILES if option in options]
    files = [path for text in named for path in (text, *text.removeprefix("bayes:").split(","))]
    deciding = {name: str(value) for name, value in options.items() if name not in _SAME_BYTES_WHATEVER}
    return json.dumps([deciding, [stamp(Path(path)) for path in files if Path(path).suffix]], sort_keys=True)
