"""Fine-granularity scalable video: encode once, serve any bit rate, faces first.

video = fgs.encode("talk.mov", "talk.mp4", min_rate="200k", max_rate="2M")
video.cut("640k").save("talk-640k.mp4")
"""

from importlib import import_module
from typing import TYPE_CHECKING

from fgs.errors import DeviceError, Error, FormatError, Notice, OptionError, RateError, RemoteError, SourceError

if TYPE_CHECKING:
    from fgs.encoder.pipeline import encode
    from fgs.frame import Frame
    from fgs.streaming.client.playback import Playback
    from fgs.streaming.client.service import Client
    from fgs.streaming.live.decoder import LiveDecoder
    from fgs.streaming.live.encoder import LiveEncoder
    from fgs.streaming.live.packet import Packet
    from fgs.video import Video, open

__all__ = [
    "Client",
    "DeviceError",
    "Error",
    "FormatError",
    "Frame",
    "LiveDecoder",
    "LiveEncoder",
    "Notice",
    "OptionError",
    "Packet",
    "Playback",
    "RateError",
    "RemoteError",
    "SourceError",
    "Video",
    "encode",
    "open",
]

# Each name loads on first use, so that cutting waits for neither NumPy nor PyAV.
_MODULES = {
    "Client": "streaming.client.service",
    "Frame": "frame",
    "LiveDecoder": "streaming.live.decoder",
    "LiveEncoder": "streaming.live.encoder",
    "Packet": "streaming.live.packet",
    "Playback": "streaming.client.playback",
    "Video": "video",
    "encode": "encoder.pipeline",
    "open": "video",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'fgs' has no attribute {name!r}")
        return getattr(import_module(f"fgs.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return list(__all__)
