"""Opens a file with FFmpeg such that it reads no other, or says why the file is not video."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from functools import cache
from typing import IO

import av
import av.logging
from av.container import InputContainer

from fgs.errors import SourceError
from fgs.options.reading import Reading
from fgs.source.decoders import LIMITS, decoder_for, refused_size
from fgs.source.files import SourceFile
from fgs.source.salvage import Damage, is_read_failure, packets_of
from fgs.source.tracks import videos_of

DEFAULT_FRAME_RATE = Fraction(30)

_FIRST_PACKET_AT = {"mpegts": 0, "mpeg": 0, "flv": 13, "live_flv": 13}
"""For the formats in which a stream may appear anywhere."""
_PROBED_PICTURES, _PROBED_BYTES = 20, 10_000_000
"""More than FFmpeg decodes of a stream, and reads of a file, while it opens it."""
_UNBOUNDED = 1 << 60
_SEARCH_MARGIN = 30
_PROBE_ONLY_SOUND = {"codec_whitelist": "aac,aac_latm,ac3,eac3,dca,truehd,mp2,mp3float,opus,pcm_bluray,pcm_dvd,s302m"}
_PROBE_BRIEFLY = _PROBE_ONLY_SOUND | {"analyzeduration": "800000"}
_SENDERS_FORMATS = "mpegts,flv,live_flv,matroska,webm"
_OPEN_OTHER_FILES = {"concat", "hls", "dash", "imf", "sdp", "rtp", "rtsp", "image2", "mlv", "vobsub", "lavfi"}
_DRAW_TEXT_AS_VIDEO = {"tty", "bin", "xbin", "adf", "idf"}
_PLAYLIST = re.compile(
    rb"^\s*(#EXTM3U|ffconcat |file ['/\w]|\[playlist]|v=0\s)|<(MPD|asx|smil|playlist)\b", re.I | re.M
)
_NOT_TEXT = re.compile(rb"[\0-\x08\x0e-\x1a\x1c-\x1f]")
_BYTE_ORDER_MARKS = b"\xff\xfe", b"\xfe\xff"
_SNIFFED_BYTES = 4096


class Opener:
    """Opens one file, any number of times."""

    def __init__(self, file: SourceFile, reading: Reading) -> None:
        self._file, self._reading = file, reading
        self.oversized: dict[int, tuple[int, int]] = {}
        """By stream: the size of a picture above the limit, which FFmpeg would probe without that limit."""
        with self._opened(_PROBE_ONLY_SOUND) as container:
            self.kind = container.format.name.split(",")[0]
            self.has_late_streams = self.kind in _FIRST_PACKET_AT
            if self.has_late_streams:
                self.oversized = _oversized_in(container)

    @contextmanager
    def opened(self) -> Iterator[InputContainer]:
        """With the streams that show near the start."""
        with self._opened(_PROBE_ONLY_SOUND if self.oversized else {}) as container:
            yield container

    @contextmanager
    def searched(self, seconds: Fraction | None) -> Iterator[InputContainer]:
        """With all streams that show in so many seconds, or at all. PyAV drops the packets of any others."""
        limit = _UNBOUNDED if seconds is None else min(int((seconds + _SEARCH_MARGIN) * av.time_base), _UNBOUNDED)
        search = {"probesize": str(_UNBOUNDED), "analyzeduration": str(limit), "scan_all_pmts": "1"}
        with self._opened(search | {"fflags": "+nobuffer"} | _PROBE_ONLY_SOUND) as container:
            container.seek(_FIRST_PACKET_AT[self.kind], unsupported_byte_offset=True)
            yield container

    @contextmanager
    def _opened(self, probing: dict[str, str]) -> Iterator[InputContainer]:
        file, reading = self._file, self._reading
        # Either list alone keeps playlists and scripts from opening the files and URLs that they name.
        options = probing | {"protocol_whitelist": "none", "format_whitelist": _allowed_formats()}
        with file.reopened() as data:
            try:
                container = _open(data, reading, options)
            except (av.FFmpegError, OSError) as error:
                if is_read_failure(error):
                    raise
                raise SourceError(f"{file.name} {_why_unreadable(file, error)}") from error
            with container:
                yield container


def given_frame_rate(reading: Reading) -> Fraction:
    """For pictures that come without times."""
    return reading.raw_fps or reading.fps or DEFAULT_FRAME_RATE


def open_stream(data: IO[bytes], name: str, reading: Reading, is_trusted: bool = False) -> InputContainer:
    """For one reading, as it arrives. A stranger's stream may have only the formats that senders use."""
    formats = _allowed_formats() if is_trusted else _SENDERS_FORMATS
    options = _PROBE_BRIEFLY | {"protocol_whitelist": "none", "format_whitelist": formats}
    try:
        return _open(data, reading, options)
    except av.FFmpegError as error:
        kinds = "video" if is_trusted else "MPEG-TS, FLV, Matroska or WebM"
        raise SourceError(f"{name} cannot be read as {kinds}") from error


def open_camera(device: str, reading: Reading) -> InputContainer:
    """By Video4Linux. The reading's raw size and frame rate are asked of the device."""
    options = {"video_size": "{}x{}".format(*reading.raw_size)} if reading.raw_size else {}
    options |= {"framerate": str(rate)} if (rate := reading.raw_fps or reading.fps) else {}
    try:
        return av.open(device, "r", "v4l2", container_options=options)
    except (av.FFmpegError, OSError, ValueError) as error:
        raise SourceError(f"{device} cannot be opened as a camera: {getattr(error, 'strerror', error)}") from error


def _open(data: IO[bytes], reading: Reading, options: dict[str, str]) -> InputContainer:
    if reading.raw_size:
        options |= {"video_size": "{}x{}".format(*reading.raw_size), "pixel_format": "yuv420p"}
    if reading.raw_size or reading.raw_fps:
        options["framerate"] = str(given_frame_rate(reading))
    kind = "rawvideo" if reading.raw_size else None
    # The decoders that probe the file get the limits too, if its header names their streams.
    with av.logging.Capture():  # another thread may have the log turned on
        return av.open(data, "r", kind, LIMITS, container_options=options, metadata_errors="replace")


@cache
def _allowed_formats() -> str:
    return ",".join(sorted(av.formats_available - _OPEN_OTHER_FILES - _DRAW_TEXT_AS_VIDEO))


def _oversized_in(container: InputContainer) -> dict[int, tuple[int, int]]:
    waiting = {stream.index: decoder_for(stream) for stream in container.streams.video if stream.codec_context}
    counts: Counter[int] = Counter()
    sizes = {}
    for position, packet in packets_of(container, Damage()):
        if not waiting or (position > _PROBED_BYTES and counts):
            break
        if decoder := waiting.get(index := packet.stream.index):
            counts[index] += 1
            if size := refused_size(decoder, packet):
                sizes[index] = size
            if size or counts[index] == _PROBED_PICTURES:
                del waiting[index]
    return sizes


def has_video(container: InputContainer) -> bool:
    return any(stream.codec_context for stream in videos_of(container))


def why_no_video(container: InputContainer, file: SourceFile) -> str:
    if videos_of(container):
        reason = "uses a video codec that FFmpeg cannot decode"
    elif plain := _as_text(file) or _as_raw(file):
        reason = plain
    elif container.streams.video:
        reason = "has no video stream, only cover art" + " and audio" * bool(container.streams.audio)
    else:
        reason = "has no video stream" + ", only audio" * bool(container.streams.audio)
    return f"{file.name} {reason}"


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
