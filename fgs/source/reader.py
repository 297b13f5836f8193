"""A source, from its medium to the frames and samples that are coded."""

import math
import os
import warnings
from array import array
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from itertools import islice
from pathlib import Path
from typing import IO, TypeAlias, cast

import av

from fgs.container.sound import SoundFormat
from fgs.errors import Notice, SourceError
from fgs.files import StrPath
from fgs.frame import Frame
from fgs.limits import size_problem
from fgs.source.arrays import Arrays, Pictures
from fgs.source.conversion import Converter, format_for
from fgs.source.files import SourceFile
from fgs.source.filters import deinterlaced
from fgs.source.geometry import Orientation
from fgs.source.medium import Medium
from fgs.source.recording import Recording
from fgs.source.salvage import Damage
from fgs.source.sound import Samples, aligned
from fgs.source.timing import Clock, Shown, resampled, stamp_of, trimmed
from fgs.source.tone_mapping import HDR_TRANSFERS
from fgs.source_options import AS_IT_IS, Reading

Input: TypeAlias = StrPath | IO[bytes] | Pictures
"""A path, a binary stream such as a pipe, or pictures."""

_SOUND_OVERHANG = 0.25
"""In seconds. Up to this much sound outside the pictures is taken for padding."""
_LONGEST_HOLD = 3600


class Source:
    """It can be read from the start any number of times. Each `Notice` comes once."""

    def __init__(
        self, source: Input, reading: Reading = AS_IT_IS, *, frames: int | None = None, scratch: Path | None = None
    ) -> None:
        """What cannot be read twice is copied to a temporary file in `scratch`."""
        self.reading = reading = replace(reading, frames=frames or reading.frames)
        self._medium = medium = _medium_of(source, reading, scratch)
        self.name = medium.name
        self._told: set[str] = set()
        with self._explaining():
            first = next(medium.pictures(Damage()), None)
        if first is None:
            raise SourceError(f"{self.name} has no picture that can be decoded")
        self.format = format_for(first, medium.pixel_aspect, reading.fps or medium.frame_rate, reading.size)
        if problem := size_problem(self.format.width, self.format.height):
            raise SourceError(f"{self.name}: {problem}; give a size to scale it down")
        self._orientation, self._first_stamp = Orientation.of(first), stamp_of(first)
        self._origins: list[Fraction] = []
        self.estimated_frames = self._estimated_frames()
        """What the header suggests, for progress only."""
        self.stamps = array("d")
        """The source's own timestamp for each frame given so far, for `frames_at`."""
        self.end = Fraction(0)
        """When the last frame given so far gives way."""

    def frames(self) -> Generator[Frame, None, None]:
        """The pictures in display order. Times start at zero and always rise."""
        damage, clock = (
            Damage(),
            Clock(self._medium.frame_rate, self._first_stamp or Fraction(0), self._medium.may_restart),
        )
        converter = Converter(self.format, self._orientation)
        self.stamps = stamps = array("d")
        zero, previous, planes = None, None, []
        with self._explaining():
            for picture, time, end in self._chosen(clock, damage):
                zero = time if zero is None else zero
                if len(clock.origins) > len(self._origins):
                    self._origins = [origin + zero for origin in clock.origins]
                stamps.append(math.nan if picture.time is None else picture.time)
                if kind := HDR_TRANSFERS.get(picture.color_trc):
                    self._tell(f"{self.name} is HDR ({kind}), and is tone-mapped to standard BT.709")
                if picture is not previous:
                    previous, planes = picture, converter.planes(picture, self._medium.pixel_aspect)
                self.end = end - zero
                yield Frame(planes[0], planes[1], planes[2], time - zero, self.format.colour)
        if zero is None:
            raise SourceError(f"{self.name} has no picture in the time asked for; its last is at {damage.now:.2f} s")
        self._tell_of(damage)

    def frames_at(self, stamps: Sequence[float]) -> Iterator[Frame]:
        """Seeks to a run of `stamps`. The frames have no times, and a file with a wrong index gives others or fewer."""
        if any(map(math.isnan, stamps)):
            return
        converter, wanted = Converter(self.format, self._orientation), list(reversed(stamps))
        with self._explaining():
            for picture in deinterlaced(self._medium.pictures(Damage(), stamps[0])):
                if picture.time is None or picture.time > wanted[-1]:
                    return
                planes = converter.planes(picture, self._medium.pixel_aspect) if picture.time == wanted[-1] else []
                while picture.time == wanted[-1]:
                    yield Frame(planes[0], planes[1], planes[2], colour=self.format.colour)
                    wanted.pop()
                    if not wanted:
                        return

    def sound_format(self) -> SoundFormat | None:
        if self._medium.sound_notice:
            self._tell(self._medium.sound_notice)
        return self._medium.sound_format

    def sound(self, sound: SoundFormat, count: int) -> Iterator[Samples]:
        """Exactly `count` samples, in step with the frames, which must have been read."""
        damage, span, zero = Damage(), self._medium.sound_span, float(self._origins[0])
        if span and not self.reading.start and (lead := zero - span[0]) > _SOUND_OVERHANG:
            self._tell(f"the {lead:.2f} s of audio before the first picture of {self.name} are left out")
        damage.now = start = float(self.reading.start)
        with self._explaining():
            for samples in aligned(self._medium.sound(damage, self._seek_stamp()), self._origins, sound, count):
                damage.now += samples.shape[1] / sound.sample_rate
                yield samples
        if where := damage.where(start + _SOUND_OVERHANG):
            self._tell(f"the audio of {self.name} is damaged at {where}; what was lost is silent")

    def _chosen(self, clock: Clock, damage: Damage) -> Iterator[Shown]:
        reading, period = self.reading, 1 / self._medium.frame_rate
        shown = clock.timed(deinterlaced(self._medium.pictures(damage, self._seek_stamp())), damage)
        shown = trimmed(self._held_for_sound(shown, clock), reading.start, reading.end, period)
        return islice(resampled(shown, reading.fps, period) if reading.fps else shown, reading.frames)

    def _seek_stamp(self) -> float | None:
        if not self.reading.start or self._medium.may_restart or self._first_stamp is None:
            return None
        return float(self._first_stamp + self.reading.start)

    def _held_for_sound(self, shown: Iterable[Shown], clock: Clock) -> Iterator[Shown]:
        """A screen recorder writes no picture while nothing moves, so the last one stays until the sound ends."""
        for each in shown:
            if clock.has_ended and (span := self._medium.sound_span):
                sound_end = Fraction(span[1]).limit_denominator(1000) - clock.origins[-1]
                if _SOUND_OVERHANG < sound_end - each.end < _LONGEST_HOLD:
                    each = each._replace(end=sound_end)
            yield each

    def _estimated_frames(self) -> int | None:
        reading, medium = self.reading, self._medium
        count = medium.frame_count
        if reading.start or reading.end or reading.fps:
            whole = medium.seconds or (count and count / medium.frame_rate) or math.inf
            seconds = min(whole, reading.end or math.inf) - reading.start
            count = None if seconds == math.inf else max(round(seconds * self.format.frame_rate), 1)
        return min(filter(None, (count, reading.frames)), default=None)

    def _tell_of(self, damage: Damage) -> None:
        if where := damage.where(float(self.reading.start)):
            self._tell(f"{self.name} is damaged at {where}; what could be read is kept")
        if damage.is_cut_short:
            self._tell(f"{self.name} is cut short after {damage.now:.2f} s; what comes before is kept")

    def _tell(self, message: str) -> None:
        if message not in self._told:
            self._told.add(message)
            warnings.warn(message, Notice, stacklevel=3)

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except av.FFmpegError as error:
            raise SourceError(f"{self.name} cannot be read as video: {error.strerror}") from error


def _medium_of(source: Input, reading: Reading, scratch: Path | None) -> Medium:
    if isinstance(source, str | os.PathLike) or hasattr(source, "read"):
        return Recording(SourceFile(cast("StrPath | IO[bytes]", source), scratch), reading)
    if isinstance(source, bytes) or not isinstance(source, Iterable):
        raise SourceError(f"a source is a path, a binary stream or pictures, not {type(source).__name__}")
    return Arrays(source, reading, scratch)
