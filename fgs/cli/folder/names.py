"""Which files of a folder are videos, and what each one's output is called."""

import os
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

_VIDEO_SUFFIXES = {
    *(".3g2", ".3gp", ".mp4", ".m4v", ".mov", ".qt", ".f4v", ".flv", ".mkv", ".webm", ".ogv", ".avi", ".divx"),
    *(".asf", ".wmv", ".rm", ".rmvb", ".mpg", ".mpeg", ".m2v", ".vob", ".ts", ".mts", ".m2t", ".m2ts", ".mxf", ".dv"),
    *(".gif", ".apng", ".y4m", ".yuv", ".ivf", ".nut", ".mjpeg", ".264", ".h264", ".265", ".h265", ".hevc"),
}


@dataclass
class Listing:
    """Paths are relative to the folder, and sorted."""

    videos: list[Path] = field(default_factory=list)
    others: list[Path] = field(default_factory=list)
    unreadable: list[OSError] = field(default_factory=list)


def list_folder(folder: Path, output: Path) -> Listing:
    """At any depth, but for hidden names, links to folders, and the output folder."""
    listing, left_out = Listing(), output.resolve()
    for parent, folders, files in os.walk(folder, onerror=listing.unreadable.append):
        folders[:] = [name for name in _visible(folders) if Path(parent, name).resolve() != left_out]
        for name in _visible(files):
            path = Path(parent, name).relative_to(folder)
            (listing.videos if path.suffix.lower() in _VIDEO_SUFFIXES else listing.others).append(path)
    return listing


def name_outputs(videos: Sequence[Path], settled: Mapping[Path, Path], used: Iterable[Path]) -> dict[Path, Path]:
    """talk.mov becomes talk.mp4, or talk.mov.mp4 if talk.mkv wants that name too. `settled` ones keep their names."""
    taken = {_folded(path) for path in used} | {_folded(parent) for video in videos for parent in video.parents}
    new = [video for video in videos if video not in settled]
    claims = Counter(_folded(video.with_suffix(".mp4")) for video in new)
    taken |= {name for name, claimants in claims.items() if claimants > 1}
    outputs = dict(settled)
    for video in new:
        outputs[video] = next(name for name in _candidates(video) if _folded(name) not in taken)
        taken.add(_folded(outputs[video]))
    return outputs


def _candidates(video: Path) -> Iterator[Path]:
    yield video.with_suffix(".mp4")
    yield video.with_name(f"{video.name}.mp4")
    yield from (video.with_name(f"{video.name}.{number}.mp4") for number in count(2))


def _folded(path: Path) -> str:
    """Some file systems take names that differ only in case, or in how an accent is written, for the same."""
    return unicodedata.normalize("NFC", str(path)).casefold()


def _visible(names: Iterable[str]) -> list[str]:
    return sorted(name for name in names if not name.startswith("."))
