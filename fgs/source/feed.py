"""A source that is read once, as it arrives: a sender's stream, a pipe or a camera."""

import math
import time
import warnings
from collections import deque
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import chain, islice

import av
from av.container import InputContainer

from fgs.errors import Notice, SourceError
from fgs.format.limits import size_problem
from fgs.frame import Frame
from fgs.options.reading import Reading
from fgs.source.conversion import Converter, format_for
from fgs.source.decoders import decoder_for
from fgs.source.feed_sound import FeedSound
from fgs.source.filters import deinterlaced
from fgs.source.geometry import Framing, Orientation
from fgs.source.opening import given_frame_rate
from fgs.source.recording import nominal_rate
from fgs.source.salvage import Damage, Packet, decoded, explaining, packets_of
from fgs.source.timing import stamp_of
from fgs.source.tracks import videos_of
from fgs.video_format import VideoFormat

LOWEST_FPS, HIGHEST_FPS = Fraction(1), Fraction(60)

_OPENING_PICTURES, _MOST_OPENING_PACKETS = 24, 500
_SLOWEST_MEASURED_FPS = 8
_TOLERANCE = Fraction(3, 4)
"""In frames. A picture takes the next step unless it is further from it, so jitter neither drops nor repeats any."""
_LONGEST_STEP_BACK, _LONGEST_GAP = Fraction(1, 2), 10
"""In seconds. Beyond them the sender's clock has jumped."""
_LONGEST_WAIT_FOR_SOUND, _LONGEST_WAIT_FOR_A_PICTURE = 1, 2


class Feed:
    """Gives frames at a steady rate, from time zero, with their sound. `video_format` is one to keep to."""

    def __init__(
        self, container: InputContainer, name: str, reading: Reading, video_format: VideoFormat | None = None
    ) -> None:
        self._name, self._reading, self._damage = name, reading, Damage()
        self.waited = 0.0
        """The seconds that have been spent waiting for input."""
        self.end = Fraction(0)
        """When the last frame taken so far gives way."""
        stream = next((each for each in videos_of(container) if each.codec_context), None)
        if stream is None:
            raise SourceError(f"{name} has no video that can be decoded")
        self._video, self._decoder = stream, decoder_for(stream)
        self.sound = next((FeedSound(each) for each in container.streams.audio if each.codec_context), None)
        """Whoever does not want it sets this to None."""

        packets = self._timed_reading(container)
        opening = list(self._opening(packets))
        stamps = [packet.pts for packet in opening if packet.stream is stream]
        rate = max(reading.fps or _frame_rate(stream, stamps) or given_frame_rate(reading), LOWEST_FPS)
        pictures = deinterlaced(self._decoded(chain(opening, packets)))
        with explaining(self._name):
            first = next(pictures, None)
        if first is None:
            raise SourceError(f"{name} has no picture that can be decoded")
        rate /= math.ceil(rate / HIGHEST_FPS)
        self.format = video_format or format_for(first, self._framing(), rate, reading.size)
        if problem := size_problem(self.format.width, self.format.height):
            raise SourceError(f"{name}: {problem}; give a size to scale it down")
        self._converter = Converter(self.format, Orientation.of(first))
        self._pictures = self._after_their_sound(islice(self._steady(chain([first], pictures)), self._frame_limit()))

    def take(self, count: int | None, stride: int = 1) -> Iterator[Frame]:
        """One in `stride` of the next frames. They are fewer only at the end."""
        with explaining(self._name):
            for number, picture in enumerate(islice(self._pictures, count)):
                start, self.end = self.end, self.end + 1 / self.format.frame_rate
                if number % stride == 0:
                    y, cb, cr = self._converter.planes(picture, self._framing())
                    yield Frame(y, cb, cr, start, self.format.colour)

    def _frame_limit(self) -> int | None:
        reading = self._reading
        until_end = math.ceil((reading.end - reading.start) * self.format.frame_rate) if reading.end else None
        return min(filter(None, (reading.frames, until_end)), default=None)

    def _framing(self) -> Framing:
        return Framing(Fraction(self._video.sample_aspect_ratio or self._decoder.sample_aspect_ratio or 1))

    def _timed_reading(self, container: InputContainer) -> Iterator[Packet]:
        began = time.monotonic()
        for _, packet in packets_of(container, self._damage):
            self.waited += time.monotonic() - began
            yield packet
            began = time.monotonic()

    def _opening(self, packets: Iterator[Packet]) -> Iterator[Packet]:
        """Enough to tell the frame rate by."""
        times: list[Fraction] = []
        for packet in islice(packets, _MOST_OPENING_PACKETS):
            yield packet
            if packet.stream is self._video:
                times.append((packet.pts or 0) * packet.time_base)
                if len(times) == _OPENING_PICTURES or times[-1] - times[0] >= 1:
                    return

    def _decoded(self, packets: Iterable[Packet]) -> Iterator[av.VideoFrame]:
        """A shared screen sends no picture while nothing moves, so the last is given again as the sound goes on."""
        last, tick = None, self._video.time_base
        for packet in packets:
            if packet.stream is self._video:
                for last in decoded(self._decoder, packet, tick, self._damage):
                    yield last
            elif self.sound and packet.stream is self.sound.stream:
                self.sound.add(packet, self._damage)
                if last is not None and last.time is not None and tick:
                    due = self.sound.reach - _LONGEST_WAIT_FOR_A_PICTURE
                    if 0 < due - last.time < _LONGEST_WAIT_FOR_A_PICTURE:
                        last.pts = math.ceil(due / tick)
                        yield last
        yield from decoded(self._decoder, None, tick, self._damage)

    def _steady(self, pictures: Iterable[av.VideoFrame]) -> Iterator[av.VideoFrame]:
        """One for each step. Unlike `resampled`, it does not wait for the picture that follows."""
        rate, step = self.format.frame_rate, -math.ceil(self._reading.start * self.format.frame_rate)
        origin, shown = None, None
        for picture in pictures:
            stamp = stamp_of(picture)
            lead = None if stamp is None or origin is None else (stamp - origin) * rate - step
            if lead is None or not -_LONGEST_STEP_BACK - 1 / rate <= lead / rate <= _LONGEST_GAP:
                origin, lead = origin if stamp is None else stamp - step / rate, Fraction(0)
                if self.sound:
                    self.sound.origin = float(origin or 0)
            if lead < -_TOLERANCE:
                continue
            for each in [shown] * math.ceil(lead - _TOLERANCE) + [picture]:
                if step >= 0 and each is not None:
                    yield each
                step += 1
            shown = picture
            self._tell_of_damage(float(step / rate))

    def _after_their_sound(self, pictures: Iterable[av.VideoFrame]) -> Iterator[av.VideoFrame]:
        """A muxer may put sound after the pictures that it goes with."""
        held: deque[av.VideoFrame] = deque()
        period = 1 / float(self.format.frame_rate)
        for count, picture in enumerate(pictures, 1):
            held.append(picture)
            while held and (
                len(held) * period > _LONGEST_WAIT_FOR_SOUND
                or not (self.sound and self.sound.is_awaited((count - len(held) + 1) * period))
            ):
                yield held.popleft()
        yield from held

    def _tell_of_damage(self, now: float) -> None:
        # A stream that is joined between keyframes starts with pictures that cannot be decoded.
        if self._damage.places and self._damage.now:
            warnings.warn(f"{self._name} is damaged in places; what could be read is kept", Notice, stacklevel=1)
        self._damage.places.clear()
        self._damage.now = now


def _frame_rate(stream: av.VideoStream, stamps: list[int | None]) -> Fraction | None:
    """A shared screen may start by standing still. So a low rate is believed only if the stream states it."""
    rate = nominal_rate(stream, stamps)
    if rate is None or rate >= _SLOWEST_MEASURED_FPS:
        return rate
    stated = stream.guessed_rate
    return stated if stated and stated <= HIGHEST_FPS else None
