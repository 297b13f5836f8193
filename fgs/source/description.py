"""What FFmpeg knows of a container but PyAV has no attribute for. It is read from the summary that ffprobe prints."""

import re

import av.logging
from av.container import InputContainer

from fgs.source.geometry import Crop
from fgs.source.salvage import logged

_PROGRAM = re.compile(r"^  (Program \d|No Program$)", re.M)
_STREAM = re.compile(r"^ {2,4}Stream #0:(\d+)", re.M)
_CROP = re.compile(r"^ {6}Frame cropping: (\d+)/(\d+)/(\d+)/(\d+)$", re.I | re.M)


def programs_of(container: InputContainer) -> list[set[int]]:
    """The numbers of the streams in each program of a transport stream."""
    return [
        set(map(int, _STREAM.findall(text)))
        for title, text in _sections(container, _PROGRAM)
        if title.startswith("Program")
    ]


def crop_of(container: InputContainer, index: int) -> Crop:
    """From MP4's clean aperture (clap) or Matroska's PixelCrop elements."""
    for number, text in _sections(container, _STREAM):
        if int(number) == index and (found := _CROP.search(text)):
            return Crop(*map(int, found.groups()))
    return Crop()


def _sections(container: InputContainer, heading: re.Pattern[str]) -> list[tuple[str, str]]:
    with logged(av.logging.INFO):
        parts = heading.split(container.dumps_format())  # type: ignore[attr-defined]
    return list(zip(parts[1::2], parts[2::2], strict=True))
