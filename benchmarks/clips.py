"""Turns the clips of a folder into the Y4M files that we and the peer both read."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import av

from fgs.source import Source

OUTPUT = Path(__file__).with_name("out")
QCIF = 176, 144
_VIDEO_SUFFIXES = {".mp4", ".mkv", ".mov", ".webm", ".y4m"}
_ALSO_AT_QCIF = "foreman_cif", "akiyo_cif"


def as_y4m(
    clip: Path, frames: int, size: tuple[int, int] | None = None, name: str | None = None, every: int = 1
) -> Path:
    """The first frames, or one in `every`, scaled with Lanczos if a size is given."""
    path = OUTPUT / "y4m" / str(frames) / f"{name or clip.stem}.y4m"
    if path.exists():
        return path
    path.parent.mkdir(parents=True, exist_ok=True)
    source = Source(clip)
    width, height = size or (source.format.width, source.format.height)
    rate = source.format.frame_rate / every
    partial = path.with_suffix(".part")
    with partial.open("wb") as file, av.open(str(clip)) as container:
        file.write(f"YUV4MPEG2 W{width} H{height} F{rate.numerator}:{rate.denominator} Ip A1:1 C420mpeg2\n".encode())
        for frame in islice(container.decode(video=0), 0, frames * every, every):
            scaled = frame.reformat(width, height, "yuv420p", interpolation="LANCZOS")
            file.write(b"FRAME\n" + scaled.to_ndarray().tobytes())
    return partial.rename(path)


def prepared_clips(folder: Path, frames: int, names: list[str] | None = None) -> Iterator[Path]:
    """Every clip of the folder, or those named. Foreman and Akiyo come at QCIF too, as the published figures do."""
    for clip in sorted(path for path in folder.iterdir() if path.suffix in _VIDEO_SUFFIXES):
        versions: dict[str, tuple[int, int] | None] = {clip.stem: None}
        if clip.stem in _ALSO_AT_QCIF:
            versions[clip.stem.replace("_cif", "_qcif")] = QCIF
        for name, size in versions.items():
            if not names or name in names:
                yield as_y4m(clip, frames, size, name)
