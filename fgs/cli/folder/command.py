"""`fgs encode` when its input is a folder."""

import errno
import warnings
from collections import Counter
from contextlib import closing
from pathlib import Path
from typing import Any

from fgs import roi
from fgs.backends.choice import load_backend
from fgs.cli.folder.jobs import Job, plan_jobs
from fgs.cli.folder.journal import Journal
from fgs.cli.folder.names import list_folder
from fgs.cli.terminal import printable, progress_bar, say
from fgs.errors import Error, OptionError, SourceError
from fgs.options.encoding import check_options
from fgs.rates import format_rate
from fgs.runtime.tasks import thread_count


def encode_folder(source: Path, output: Path, options: dict[str, Any]) -> None:
    """Prints a line for each file. It fails at the end if any file did."""
    _check(source, output, options)
    listing = list_folder(source, output)
    if not listing.videos and not listing.unreadable:
        raise SourceError(f"{source} holds no file that is named as a video, such as talk.mov")
    for other in listing.others:
        _print(f"{source / other}: skipped, not named as a video")
    for error in listing.unreadable:
        say(f"{error.filename}: {error.strerror}")
    tally = Counter({"encoded": 0, "up to date": 0, "failed": len(listing.unreadable)})
    with closing(Journal(output)) as journal:
        jobs = plan_jobs(source, listing.videos, output, journal, options)
        for number, job in enumerate(jobs, 1):
            if job.is_done:
                tally["up to date"] += 1
            else:
                tally["encoded" if _attempt(job, journal, options, f"{number} of {len(jobs)}") else "failed"] += 1
    summary = ", ".join(f"{count} {outcome}" for outcome, count in tally.items())
    if tally["failed"]:
        raise Error(summary)
    _print(summary)


def _check(source: Path, output: Path, options: dict[str, Any]) -> None:
    """What would fail for every file fails once, before anything is written."""
    if output.exists() and (not output.is_dir() or output.samefile(source)):
        raise OptionError(f"the input is a folder, so the output must be another folder, unlike {output}")
    others = {name: value for name, value in options.items() if name not in ("roi", "threads")}
    load_backend(check_options(**others).backend)
    thread_count(options.get("threads"))
    region = options.get("roi", "auto")
    if not region.lower().endswith(".npy") and not region.startswith("bayes:"):
        roi.check_name(region)


def _attempt(job: Job, journal: Journal, options: dict[str, Any], place: str) -> bool:
    try:
        with warnings.catch_warnings(record=True) as notices, progress_bar(f"Encoding {place}") as report:
            video = job.run(journal, options, report)
    except Exception as error:
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise
        reason = error if isinstance(error, Error | OSError) else f"unexpected {type(error).__name__}: {error}"
        say(f"{job.source}: {reason}")
        return False
    for notice in notices:
        say(f"warning: {job.source}: {notice.message}")
    with video:
        _print(f"{job.source} -> {job.output}: cuts from {format_rate(video.base_rate)} to {format_rate(video.rate)}")
    return True


def _print(line: str) -> None:
    print(printable(line), flush=True)
