"""A source, from its medium to the frames and samples that are coded."""

import math
import os
import warnings
from array import array
from collections.abc import Generator, Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import islice
from pathlib import Path
from typing import IO, TypeAlias, cast

from fgs.errors import Notice, SourceError
from fgs.format.container.sound import SoundFormat
from fgs.format.limits import size_problem
from fgs.frame import Frame
from fgs.options.reading import AS_IT_IS, Reading
from fgs.runtime.files import StrPath
from fgs.source.arrays import Arrays, Pictures
from fgs.source.byte_spans import ByteSpan, Positions
from fgs.source.conversion import Converter, format_for
from fgs.source.files import Arriving, SourceFile
from fgs.source.filters import deinterlaced
from fgs.source.geometry import Orientation
from fgs.source.medium import Medium
from fgs.source.recording import Recording
from fgs.source.salvage import Damage, explaining
from fgs.source.sound import Samples, Sound
from fgs.source.subtitles import Subtitles
from fgs.source.timing import SOUND_OVERHANG, Clock, Shown, repeated, resampled, stamp_of, trimmed
from fgs.source.tone_mapping import HDR_TRANSFERS

Input: TypeAlias = StrPath | IO[bytes] | Pictures
"""A path, a binary stream such as a pipe, or pictures."""

LONGEST_FRAME = 2700
"""In seconds. A segment can carry 46 minutes of sound, so a picture that stays longer is repeated."""
_TIMED_BEYOND = 2
_UNREMARKED_OVERLAP = 1


class Source:
    """It can be read from the start any number of times. Each `Notice` comes once."""

    def __init__(
        self,
        source: Input | Arriving,
        reading: Reading = AS_IT_IS,
        *,
        frames: int | None = None,
        scratch: Path | None = None,
    ) -> None:
        """What cannot be read twice is copied to a temporary file in `scratch`."""
        self.reading = reading = replace(reading, frames=frames or reading.frames)
        self._medium = medium = _medium_of(source, reading, scratch)
        self.name = medium.name
        self._told: set[str] = set()
        with explaining(self.name):
            first = next(medium.pictures(Damage()), None)
        if first is None:
            raise SourceError(f"{self.name} has no picture that can be decoded")
        self.format = format_for(first, medium.framing, reading.fps or medium.frame_rate, reading.size)
        if problem := size_problem(self.format.width, self.format.height):
            raise SourceError(f"{self.name}: {problem}; give a size to scale it down")
        self._orientation, self._first_stamp = Orientation.of(first), stamp_of(first)
        self._sound: Sound | None = None
        self._lead = 0.0
        """How long before the first picture the sound starts."""
        self.estimated_frames = self._estimated_frames()
        """What the header suggests, for progress only."""
        self.stamps = array("d")
        """The source's own timestamp for each frame given so far, for `frames_at`."""
        self.end = Fraction(0)
        """When the last frame given so far gives way."""
        self._positions = Positions()
        self._zero = Fraction(0)
        """The source's own timestamp of time zero."""

    def frames(self) -> Generator[Frame, None, None]:
        """The pictures in display order. Times start at zero and always rise."""
        damage, clock = Damage(), Clock(self._medium, self._first_stamp or Fraction(0))
        converter = Converter(self.format, self._orientation)
        self.stamps = stamps = array("d")
        self._positions = positions = Positions()
        zero, previous, planes = None, None, []
        with explaining(self.name):
            self._medium.find_late_tracks()
            self._tell(self._medium.video_notice)
            pictures = positions.noting_keyframes(self._medium.pictures(damage, self._seek_stamp()))
            timed = clock.timed(deinterlaced(pictures), damage)
            for picture, time, end in self._chosen(timed):
                zero = time if zero is None else zero
                stamps.append(math.nan if picture.time is None else picture.time)
                positions.add_frame(picture)
                if kind := HDR_TRANSFERS.get(picture.color_trc):
                    self._tell(f"{self.name} is HDR ({kind}), and is tone-mapped to standard BT.709")
                if picture is not previous:
                    previous, planes = picture, converter.planes(picture, self._medium.framing)
                self.end = end - zero
                yield Frame(planes[0], planes[1], planes[2], time - zero, self.format.colour)
            if zero is None:
                raise SourceError(
                    f"{self.name} has no picture in the time asked for; its last is at {damage.now:.2f} s"
                )
            self._tell_of(damage)
            self._zero = clock.epochs[0].origin + zero
            if self._medium.has_sound:
                # The sound of the last pictures may lie after later ones, and after a restart of their clock.
                beyond = zero + self.end + _TIMED_BEYOND
                any(each.time > beyond for each in (timed if self._medium.may_restart else ()))
                self._sound = Sound(partial(self._medium.sound, near=self._seek_stamp()), clock, zero, self.end)
                self._lead = float(clock.epochs[0].origin) - self._medium.sound_spans.start

    def frames_at(self, stamps: Sequence[float]) -> Iterator[Frame]:
        """Seeks to a run of `stamps`. The frames have no times, and a file with a wrong index gives others or fewer."""
        if any(map(math.isnan, stamps)):
            return
        wanted = list(reversed(stamps))
        with explaining(self.name):
            yield from self._frames_taken_from(wanted)
            if wanted and self._medium.find_late_tracks():
                yield from self._frames_taken_from(wanted)

    def byte_span(self, frames: slice) -> ByteSpan:
        """What `frames_at` reads for those frames, which must have been given."""
        return self._positions.span(frames, self.stamps[frames.start])

    def subtitles(self) -> list[Subtitles]:
        """Its tracks of text, in step with the frames, which must have been read."""
        with explaining(self.name):
            return [each.within(float(self._zero), float(self.end)) for each in self._medium.subtitles()]

    def sound_format(self) -> SoundFormat | None:
        """The frames must have been read."""
        self._tell(self._medium.sound_notice)
        with explaining(self.name):
            return self._sound.format if self._sound else None

    def sound(self, sound: SoundFormat, count: int) -> Iterator[Samples]:
        """Exactly `count` samples, in step with the frames."""
        assert self._sound
        if not self.reading.start and self._lead > SOUND_OVERHANG:
            self._tell(f"the {self._lead:.2f} s of audio before the first picture of {self.name} are left out")
        damage = Damage(now=(start := float(self.reading.start)))
        with explaining(self.name):
            yield from self._sound.samples(sound, count, damage)
        if where := damage.where(start + SOUND_OVERHANG):
            self._tell(f"the audio of {self.name} is damaged at {where}; what was lost is silent")
        if (overlap := self._sound.overlap) > _UNREMARKED_OVERLAP:
            self._tell(f"the audio of {self.name} overlaps itself, and {overlap:.2f} s of it are left out")

    def _frames_taken_from(self, wanted: list[float]) -> Iterator[Frame]:
        """Takes each stamp that it finds off the end."""
        converter = Converter(self.format, self._orientation)
        for picture in deinterlaced(self._medium.pictures(Damage(), wanted[-1])):
            if picture.time is None or picture.time > wanted[-1]:
                return
            planes = converter.planes(picture, self._medium.framing) if picture.time == wanted[-1] else []
            while picture.time == wanted[-1]:
                yield Frame(planes[0], planes[1], planes[2], colour=self.format.colour)
                wanted.pop()
                if not wanted:
                    return

    def _chosen(self, timed: Iterable[Shown]) -> Iterator[Shown]:
        reading, period = self.reading, 1 / self._medium.frame_rate
        shown = trimmed(timed, reading.start, reading.end, period)
        shown = resampled(shown, reading.fps, period) if reading.fps else repeated(shown, LONGEST_FRAME)
        return islice(shown, reading.frames)

    def _seek_stamp(self) -> float | None:
        if not self.reading.start or self._medium.may_restart or self._first_stamp is None:
            return None
        return float(self._first_stamp + self.reading.start)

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

    def _tell(self, message: str | None) -> None:
        if message and message not in self._told:
            self._told.add(message)
            warnings.warn(message, Notice, stacklevel=3)


def _medium_of(source: Input | Arriving, reading: Reading, scratch: Path | None) -> Medium:
    if isinstance(source, str | os.PathLike | Arriving) or hasattr(source, "read"):
        return Recording(SourceFile(cast("StrPath | IO[bytes] | Arriving", source), scratch), reading)
    if isinstance(source, bytes) or not isinstance(source, Iterable):
        raise SourceError(f"a source is a path, a binary stream or pictures, not {type(source).__name__}")
    return Arrays(source, reading, scratch)
