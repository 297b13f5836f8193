"""Decodes live packets as they arrive."""

from fgs.decoder.decoding import PictureDecoder
from fgs.errors import FormatError
from fgs.format.h264.parameter_sets import StreamParameters
from fgs.frame import Frame
from fgs.runtime.tasks import TaskPool
from fgs.streaming.live.packet import PacketParts


class LiveDecoder:
    """The other end of a `LiveEncoder`. It learns the picture size and frame rate from the first IDR packet."""

    def __init__(self) -> None:
        self._pictures: PictureDecoder | None = None
        self._count = 0

    def decode(self, data: bytes) -> Frame:
        """Takes a packet's data, or a cut of it, and returns its picture at once. Its time counts the packets.

        After a lost or damaged packet it raises `FormatError` until the next IDR packet.
        """
        self._count += 1
        pictures, self._pictures = self._pictures, None
        parts = PacketParts.parse(bytes(data))
        if parts.sequence_set:
            pictures = PictureDecoder(StreamParameters.parse(parts.sequence_set, parts.picture_set), TaskPool(1))
        if pictures is None:
            raise FormatError("this packet predicts from a picture that is missing; wait for an IDR packet")
        (future,) = pictures.submit(parts.version, [parts.nal], parts.header, parts.body)
        video_format = pictures.stream.format
        frame = future.result().shown.to_frame(video_format, (self._count - 1) / video_format.frame_rate)
        self._pictures = pictures
        return frame
