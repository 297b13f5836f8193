"""Stands in for pictures that cannot be decoded, so that the others keep their places and the sound stays in step."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from fgs.errors import FormatError, Notice
from fgs.frame import Frame


class Concealer:
    """A lost picture repeats the last good one. Those before the first good one wait for it, and repeat that."""

    def __init__(self) -> None:
        self._good: Frame | None = None
        self._owed: list[Fraction] = []
        self._unreported: list[str] = []
        self._last_damaged: int | None = None

    def decoded(self, frame: Frame) -> Iterator[Frame]:
        self._good = frame
        yield from self._stand_ins(frame)
        yield frame

    def lost(self, segment: int, time: Fraction, error: FormatError) -> Iterator[Frame]:
        if segment != self._last_damaged:
            self._last_damaged = segment
            self._unreported.append(f"segment {segment + 1} cannot be decoded at {float(time):.2f} s: {error}")
        self._owed.append(time)
        if self._good is not None:
            yield from self._stand_ins(self._good)

    def finish(self) -> None:
        """A video without one good picture is an error."""
        if self._unreported:
            raise FormatError(self._unreported[0])

    def _stand_ins(self, good: Frame) -> Iterator[Frame]:
        for damage in self._unreported:
            warnings.warn(f"{damage}; a still picture takes its place", Notice, stacklevel=1)
        owed, self._owed, self._unreported = self._owed, [], []
        return (replace(good, time=time) for time in owed)
