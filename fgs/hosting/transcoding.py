"""One segment as ordinary H.264 of a given size, in two passes of x264.

One pass has too few pictures to learn from: it leaves a third of the bytes unused, and is 2 dB worse. The first
pass is at half the width and height, which x264 allows for. That takes a third of the time, and loses nothing.
"""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

import av
from av.video.reformatter import VideoReformatter

from fgs.decoder.export import as_picture, describe_pictures
from fgs.frame import Frame
from fgs.video import Video

Coded: TypeAlias = list[tuple[int, bytes]]
"""Access units of Annex B in coding order, each with its place in display order."""

_MOST_BYTES_HELD = 256 << 20
_SHORTEST_SIDE_TO_HALVE = 360
_SETTINGS = {"keyint": "infinite", "scenecut": 0, "rc-lookahead": 32, "stitchable": 1, "force-cfr": 1}
_FIRST_PASS: dict[str, object] = {"pass": 1, "subme": 1, "me": "dia", "partitions": "none", "8x8dct": 0}
_START_CODE, _SEI = b"\0\0\1", 6


@contextmanager
def second_passes(
    video: Video, size: float, level_idc: int, may_reorder: bool, threads: int, on_frame: Callable[[], None]
) -> Iterator[Callable[[float], Coded | None]]:
    """Makes the first pass. Gives a function from a size in bytes to a second pass, or to None if it is too few.

    x264 keeps what it learns in a temporary folder within the current one.
    """
    held: list[Frame] = []
    may_hold = video.frame_count * video.width * video.height * 3 // 2 <= _MOST_BYTES_HELD

    def run(size: float, own: dict[str, object], shrink: int = 1) -> Coded:
        kilobits = max(int(8 * size / shrink * video.frame_rate / video.frame_count / 1000), 1)
        settings = _SETTINGS | {"bitrate": kilobits, "bframes": 3 * may_reorder, "level": level_idc} | own
        encoder = av.CodecContext.create("libx264", "w")
        parameters = ":".join(f"{name}={value}" for name, value in settings.items())
        encoder.options = {"preset": "veryfast", "stats": str(Path(folder, "stats")), "x264-params": parameters}
        encoder.thread_count, encoder.thread_type = threads, "FRAME"
        encoder.framerate, encoder.time_base = video.frame_rate, 1 / video.frame_rate
        packets, scaler = [], VideoReformatter()
        for place, frame in enumerate(list(held) or video.frames(threads)):
            if place == 0:
                describe_pictures(encoder, video, frame)
                encoder.width, encoder.height = (side // shrink // 2 * 2 for side in (video.width, video.height))
            if may_hold and place == len(held):
                held.append(frame)
            picture = scaler.reformat(as_picture(frame), encoder.width, encoder.height, interpolation="FAST_BILINEAR")
            picture.pts = place
            packets += encoder.encode(picture)
            on_frame()
        return [(packet.pts or 0, _without_sei(bytes(packet))) for packet in packets + encoder.encode(None)]

    def second_pass(size: float) -> Coded | None:
        try:
            return run(size, {"pass": 2})
        except av.error.ExternalError:  # its headers alone would take more
            return None

    with tempfile.TemporaryDirectory(dir=".") as folder:
        run(size, _FIRST_PASS, shrink=2 if min(video.width, video.height) >= _SHORTEST_SIDE_TO_HALVE else 1)
        yield second_pass


def _without_sei(access_unit: bytes) -> bytes:
    """x264 writes its settings into the first picture, which here is that of every segment."""
    nals = (nal.rstrip(b"\0") for nal in access_unit.split(_START_CODE)[1:])
    return b"".join(b"\0" + _START_CODE + nal for nal in nals if nal[0] & 31 != _SEI)
