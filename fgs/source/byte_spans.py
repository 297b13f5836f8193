"""Which bytes of a file a run of its frames is decoded from, so that another machine can fetch only those."""

from array import array
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import av

FIRST_SEEK_MARGIN = 0.1
"""In seconds."""


class ByteSpan(NamedTuple):
    keyframe: int
    """Where the decoding starts."""
    first: int
    last: int
    """Where the packets of the frames themselves start."""


class Positions:
    """Of one reading. A picture's `opaque` is its position in the file."""

    def __init__(self) -> None:
        self._keyframe_times, self._keyframes, self._frames = array("d"), array("q"), array("q")

    def noting_keyframes(self, pictures: Iterable[av.VideoFrame]) -> Iterator[av.VideoFrame]:
        for picture in pictures:
            if picture.key_frame and picture.time is not None:
                self._keyframe_times.append(picture.time)
                self._keyframes.append(_position_of(picture))
            yield picture

    def add_frame(self, picture: av.VideoFrame) -> None:
        self._frames.append(_position_of(picture))

    def span(self, frames: slice, first_stamp: float) -> ByteSpan:
        own, before = self._frames[frames], bisect_right(self._keyframe_times, first_stamp - FIRST_SEEK_MARGIN)
        return ByteSpan(min(self._keyframes[before - 1] if before else 0, *own), min(own), max(own))


def _position_of(picture: av.VideoFrame) -> int:
    return picture.opaque if isinstance(picture.opaque, int) else 0
