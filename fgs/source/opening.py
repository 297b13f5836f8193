"""Opens a file with FFmpeg such that it reads no other, or says why the file is not video."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from functools import cache

import av
from av.container import InputContainer
from av.stream import Disposition
from av.video.stream import VideoStream

from fgs.errors import SourceError
from fgs.source.files import SourceFile
from fgs.source_options import Reading

MAX_SOURCE_PIXELS = 8192 * 4352
"""8K. A source above our own limit can still be scaled down."""
DEFAULT_FRAME_RATE = Fraction(30)

_OPEN_OTHER_FILES = {"concat", "hls", "dash", "imf", "sdp", "rtp", "rtsp", "image2", "mlv", "vobsub", "lavfi"}
_DRAW_TEXT_AS_VIDEO = {"tty", "bin", "xbin", "adf", "idf"}
_PLAYLIST = re.compile(
    rb"^\s*(#EXTM3U|ffconcat |file ['/\w]|\[playlist]|v=0\s)|<(MPD|asx|smil|playlist)\b", re.I | re.M
)
_NOT_TEXT = re.compile(rb"[\0-\x08\x0e-\x1a\x1c-\x1f]")
_BYTE_ORDER_MARKS = b"\xff\xfe", b"\xfe\xff"
_SNIFFED_BYTES = 4096


@contextmanager
def opened(file: SourceFile, reading: Reading) -> Iterator[tuple[InputContainer, VideoStream]]:
    # Either list alone keeps playlists and scripts from opening the files and URLs that they name.
    options = {"protocol_whitelist": "none", "format_whitelist": _allowed_formats()}
    if reading.raw_size:
        options |= {"video_size": "{}x{}".format(*reading.raw_size), "pixel_format": "yuv420p"}
    if reading.raw_size or reading.raw_fps:
        options["framerate"] = str(given_frame_rate(reading))
    limits = {"max_pixels": str(MAX_SOURCE_PIXELS)}
    kind = "rawvideo" if reading.raw_size else None
    with file.reopened() as data:
        try:
            # The decoders that probe the file get the limits too.
            container = av.open(data, "r", kind, limits, container_options=options, metadata_errors="replace")
        except (av.FFmpegError, OSError) as error:
            raise SourceError(f"{file.name} {_why_unreadable(file, error)}") from error
        with container:
            stream = _video_stream(container, file)
            stream.codec_context.options, stream.codec_context.thread_count = limits, 1
            yield container, stream


def given_frame_rate(reading: Reading) -> Fraction:
    """For pictures that come without times."""
    return reading.raw_fps or reading.fps or DEFAULT_FRAME_RATE


@cache
def _allowed_formats() -> str:
    return ",".join(sorted(av.formats_available - _OPEN_OTHER_FILES - _DRAW_TEXT_AS_VIDEO))


def _video_stream(container: InputContainer, file: SourceFile) -> VideoStream:
    stills = Disposition.attached_pic | Disposition.timed_thumbnails
    moving = [stream for stream in container.streams.video if not stream.disposition & stills]
    if decodable := [stream for stream in moving if stream.codec_context]:
        return min(decodable, key=lambda stream: not stream.disposition & Disposition.default)
    if moving:
        reason = "uses a video codec that FFmpeg cannot decode"
    elif plain := _as_text(file) or _as_raw(file):
        reason = plain
    elif container.streams.video:
        reason = "has no video stream, only cover art" + " and audio" * bool(container.streams.audio)
    else:
        reason = "has no video stream" + ", only audio" * bool(container.streams.audio)
    raise SourceError(f"{file.name} {reason}")


def _why_unreadable(file: SourceFile, error: av.FFmpegError | OSError) -> str:
    if plain := _as_text(file) or _as_raw(file):
        return plain
    if file.read(4, 4) == b"ftyp":
        return "is an MP4 without a readable index (moov); it was cut short, or its recording was never finished"
    return f"cannot be read as video: {error.strerror}"


def _as_raw(file: SourceFile) -> str | None:
    is_named_raw = file.name.lower().endswith((".yuv", ".raw"))
    return "cannot be read as video; if it is raw YUV, give its raw size and frame rate" if is_named_raw else None


def _as_text(file: SourceFile) -> str | None:
    """What to say of the file if it is text."""
    start = file.read(0, _SNIFFED_BYTES)
    if start.startswith(_BYTE_ORDER_MARKS):
        start = start.decode("utf-16", "replace").encode()
    start = start.removeprefix("\N{BYTE ORDER MARK}".encode())
    if _NOT_TEXT.search(start) or start.startswith(b"YUV4MPEG2"):
        return None
    if _PLAYLIST.search(start):
        return "is a playlist or concat script, which is refused: the files and URLs that it names are not opened"
    # Raw pictures can be free of control characters too, but are not UTF-8.
    return "is text, not video" if start.decode(errors="replace").count("\ufffd") <= len(start) // 20 else None
