"""Video decoders that keep alpha and stay within the limit on pixels."""

import re
from contextlib import suppress
from typing import cast

import av
from av.video.codeccontext import VideoCodecContext
from av.video.stream import VideoStream

from fgs.errors import SourceError
from fgs.source.salvage import Packet, logged

MAX_SOURCE_PIXELS = 8192 * 4352
"""8K. A source above our own limit can still be scaled down."""
LIMITS = {"max_pixels": str(MAX_SOURCE_PIXELS)}

_WITH_ALPHA = {"vp8": "libvpx", "vp9": "libvpx-vp9"}
"""WebM keeps alpha beside each packet, where FFmpeg's own decoders do not look."""
_TOO_LARGE = re.compile(r"Picture size (\d+)x(\d+) (exceeds|is invalid)")


def decoder_for(stream: VideoStream) -> VideoCodecContext:
    """Each picture gets the `opaque` of its packet."""
    decoder = stream.codec_context
    has_alpha = any(name.lower() == "alpha_mode" and value != "0" for name, value in stream.metadata.items())
    if has_alpha and (name := _WITH_ALPHA.get(decoder.name)) in av.codecs_available:
        decoder = cast("VideoCodecContext", av.CodecContext.create(name, "r"))
        for tag in "colorspace", "color_range", "color_primaries", "color_trc":
            setattr(decoder, tag, getattr(stream.codec_context, tag))
    decoder.options, decoder.thread_count, decoder.copy_opaque = dict(LIMITS), 1, True
    return decoder


def check_size(name: str, width: int, height: int) -> None:
    if width * height > MAX_SOURCE_PIXELS:
        raise SourceError(f"{name} has pictures of {width}×{height}; the limit is 8192×4352")


def refused_size(decoder: VideoCodecContext, packet: Packet) -> tuple[int, int] | None:
    """Decodes the packet. If its picture is above the limit, only the log tells the size."""
    with logged() as complaints, suppress(av.FFmpegError):
        decoder.decode(packet)
    sizes = ((int(found[1]), int(found[2])) for *_, text in complaints if (found := _TOO_LARGE.search(text)))
    return next((size for size in sizes if size[0] * size[1] > MAX_SOURCE_PIXELS), None)
