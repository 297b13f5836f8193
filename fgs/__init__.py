"""Fine-granularity scalable video: encode once, serve any bit rate, faces first.

video = fgs.encode("talk.mov", "talk.mp4", min_rate="200k", max_rate="2M")
video.cut("640k").save("talk-640k.mp4")
"""

from importlib import import_module
from typing import TYPE_CHECKING

from fgs.errors import Error, FormatError, OptionError, RateError, SourceError
from fgs.frame import Frame
from fgs.live.decoder import LiveDecoder
from fgs.live.packet import Packet
from fgs.video import Video, open

if TYPE_CHECKING:
    from fgs.encoder.pipeline import encode
    from fgs.live.encoder import LiveEncoder

__all__ = [
    "Error",
    "FormatError",
    "Frame",
    "LiveDecoder",
    "LiveEncoder",
    "OptionError",
    "Packet",
    "RateError",
    "SourceError",
    "Video",
    "encode",
    "open",
]

# Cutting and decoding should not wait for PyAV to load.
_LAZY = {"encode": "fgs.encoder.pipeline", "LiveEncoder": "fgs.live.encoder"}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _LAZY:
            raise AttributeError(f"module 'fgs' has no attribute {name!r}")
        return getattr(import_module(_LAZY[name]), name)
