"""What the trainers share. They write the tables of the newest format version, and only until it is released."""

import argparse
import json
import tempfile
import textwrap
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

import fgs
from benchmarks.corpus import FITTED, corpus
from benchmarks.curves import Clip
from fgs.format.versions import Version, newest_version

T = TypeVar("T")


def draft_version() -> Version:
    version = newest_version()
    if version.is_released:
        raise SystemExit(f"format {version.number} is released, so its tables are frozen; add a version first")
    return version


def for_each_clip(observe: Callable[[Path], T], description: str | None) -> list[T]:
    """Reads a trainer's command line, and gives `observe` each clip that may be fitted to."""
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, metavar="CLIPS")
    parser.add_argument("--clips", nargs="+", default=FITTED, metavar="NAME")
    arguments = parser.parse_args()
    draft_version()
    with ProcessPoolExecutor() as pool:
        return list(pool.map(observe, corpus(arguments.folder, arguments.clips)))


@contextmanager
def encoded(clip: Path, roi: str = "off") -> Iterator[fgs.Video]:
    """One segment, for the range that compression is measured on."""
    lowest = Clip(clip).anchor_rate
    with (
        tempfile.TemporaryDirectory() as folder,
        fgs.encode(
            clip, Path(folder, "trial.mp4"), min_rate=lowest, max_rate=4 * lowest, frames=64, roi=roi, threads=1
        ) as video,
    ):
        yield video


def write_table(name: str, values: object) -> None:
    version = draft_version()
    entries = (
        textwrap.fill(f'"{each}": {json.dumps(table)}', 120, initial_indent=" ", subsequent_indent="  ")
        for each, table in (json.loads(version.tables.read_text()) | {name: values}).items()
    )
    version.tables.write_text("{\n" + ",\n".join(entries) + "\n}\n")
    vars(version).pop("model", None)  # it is read again when next needed
