"""A video file as a medium."""

import heapq
import math
import statistics
from collections.abc import Generator, Iterator
from contextlib import closing, suppress
from fractions import Fraction
from itertools import islice, pairwise

import av
from av.container import InputContainer
from av.video.stream import VideoStream

from fgs.container.sound import SoundFormat
from fgs.errors import SourceError
from fgs.source.extent import Extent
from fgs.source.files import SourceFile
from fgs.source.medium import Medium
from fgs.source.opening import MAX_SOURCE_PIXELS, given_frame_rate, opened
from fgs.source.salvage import Damage, Packet, decoded, packets_of
from fgs.source.sound import sound_stream
from fgs.source_options import HIGHEST_FPS, LOWEST_FPS, Reading, standard_rate

_TIMED_PACKETS = 64
_RATE_TOLERANCE = 0.2
_SEEK_MARGINS = 0.1, 4, 32
"""In seconds. A seek can land after the picture that it aims for."""
_SOUND_SEEK_MARGIN = 2


class Recording(Medium):
    def __init__(self, file: SourceFile, reading: Reading) -> None:
        self.name, self._file, self._reading = file.name, file, reading
        with opened(file, reading) as (container, stream):
            if stream.width * stream.height > MAX_SOURCE_PIXELS:
                raise SourceError(f"{self.name} has pictures of {stream.width}×{stream.height}; the limit is 8192×4352")
            self.may_restart = av.format.Flags.ts_discont in av.format.Flags(container.format.flags)
            packets = (packet for packet in packets_of(container, Damage()) if packet.stream is stream)
            stamps = [packet.pts for packet in islice(packets, _TIMED_PACKETS)]
            self.frame_rate = _nominal_rate(stream, stamps) or given_frame_rate(reading)
            self.seconds = (container.duration or 0) / av.time_base or None
            self.frame_count = stream.frames or round((self.seconds or 0) * self.frame_rate)
            self.frame_count = self.frame_count or len(stamps) + sum(1 for _ in packets)
            self._note_sound(container)

    def _note_sound(self, container: InputContainer) -> None:
        if stream := sound_stream(container):
            self.sound_format = SoundFormat(stream.sample_rate, min(stream.channels, 2))
            if (count := len(container.streams.audio)) > 1:
                self.sound_notice = f"{self.name} has {count} audio tracks; only the main one is kept"
        elif container.streams.audio:
            self.sound_notice = f"the audio of {self.name} cannot be decoded, and is left out"

    def pictures(self, damage: Damage, near: float | None = None) -> Iterator[av.VideoFrame]:
        for margin in _SEEK_MARGINS if near is not None else ():
            assert near is not None
            with closing(self._pictures(damage, near - margin)) as pictures:
                first = next(pictures, None)
                if first is not None and first.time is not None and first.time < near:
                    yield first
                    yield from pictures
                    return
        damage.places.clear()
        damage.is_cut_short = False
        yield from self._pictures(damage, None)

    def sound(self, damage: Damage, near: float | None = None) -> Iterator[av.AudioFrame]:
        with opened(self._file, self._reading) as (container, video):
            stream = sound_stream(container)
            assert stream
            if near is not None and near > _SOUND_SEEK_MARGIN:
                _seek(container, video, near - _SOUND_SEEK_MARGIN)
            # The reading of the pictures has told of damage to the container.
            for packet in packets_of(container, Damage()):
                if packet.stream is stream:
                    yield from decoded(stream, packet, damage)
            yield from decoded(stream, None, damage)

    def _pictures(self, damage: Damage, seek: float | None) -> Generator[av.VideoFrame, None, None]:
        with opened(self._file, self._reading) as (container, stream):
            if seek is not None and not _seek(container, stream, seek):
                return
            stated_aspect, coded_aspect = stream.sample_aspect_ratio, stream.codec_context.sample_aspect_ratio
            for picture in self._in_order(container, stream, damage):
                aspect = stream.codec_context.sample_aspect_ratio
                is_new = aspect and coded_aspect and aspect != coded_aspect
                self.pixel_aspect = Fraction((aspect if is_new else stated_aspect or aspect) or 1)
                yield picture

    def _in_order(self, container: InputContainer, stream: VideoStream, damage: Damage) -> Iterator[av.VideoFrame]:
        # AVI has only the times of decoding, which are also those of showing once they are sorted.
        is_avi = container.format.name == "avi"
        turns: list[int] = []
        for packet in self._video_packets(container, stream, damage):
            if is_avi and packet and packet.dts is not None:
                packet.pts = packet.dts
                heapq.heappush(turns, packet.dts)
            pictures = decoded(stream, packet, damage)
            for picture in pictures:
                picture.pts = heapq.heappop(turns) if turns else picture.pts
            # What is still waiting beyond the decoder's delay never became a picture.
            while packet and len(turns) > stream.codec_context.reorder_depth:
                heapq.heappop(turns)
            yield from pictures

    def _video_packets(
        self, container: InputContainer, stream: VideoStream, damage: Damage
    ) -> Iterator["Packet | None"]:
        """Ends with None. On the way it learns where the sound lies, and whether the file is whole."""
        extent = Extent()
        for packet in packets_of(container, damage):
            extent.add(packet, damage.now)
            if packet.stream is stream:
                yield packet
        extent.judge(self._file, container, stream, damage)
        self.sound_span = extent.spans.get(sound.index) if (sound := sound_stream(container)) else None
        yield None


def _seek(container: InputContainer, stream: VideoStream, stamp: float) -> bool:
    with suppress(av.FFmpegError, OSError, OverflowError):
        if stream.time_base and stamp > (stream.start_time or 0) * stream.time_base:
            container.seek(math.floor(stamp / stream.time_base), stream=stream)
            return True
    return False


def _nominal_rate(stream: VideoStream, stamps: list[int | None]) -> Fraction | None:
    """The stated rate if the first pictures bear it out. Browsers state none, and FFmpeg then guesses 1000."""
    stated = [rate for rate in (stream.guessed_rate, stream.average_rate) if rate and LOWEST_FPS <= rate <= HIGHEST_FPS]
    gaps = [later - earlier for earlier, later in pairwise(sorted({stamp for stamp in stamps if stamp is not None}))]
    if gaps and stream.time_base:
        usual = statistics.median_low(gaps)
        steady = [gap for gap in gaps if abs(gap - usual) <= usual / 2]
        measured = len(steady) / (sum(steady) * stream.time_base)
        # A video that slows down soon keeps the rate at which it starts.
        borne_out = measured, 1 / (gaps[0] * stream.time_base) if len(set(gaps[:4])) <= 2 else measured
        stated = [rate for rate in stated if any(abs(rate / seen - 1) < _RATE_TOLERANCE for seen in borne_out)]
        stated.append(Fraction(round(measured)) if measured > 5 else measured.limit_denominator(100))
    return min(max(standard_rate(Fraction(stated[0])), LOWEST_FPS), HIGHEST_FPS) if stated else None
