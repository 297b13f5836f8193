"""Where a source's pictures come from, before anything is done to them."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from fractions import Fraction

import av

from fgs.container.sound import SoundFormat
from fgs.source.salvage import Damage


class Medium(ABC):
    name: str
    frame_rate: Fraction
    """Nominal."""
    frame_count: int | None = None
    seconds: float | None = None
    """This and the count are estimates."""
    pixel_aspect = Fraction(1)
    """Of the picture that was given last."""
    may_restart = False
    """Whether its timestamps can jump, as where two broadcast recordings were joined."""
    sound_format: SoundFormat | None = None
    sound_span: tuple[float, float] | None = None
    """The first and last timestamp of the sound, once the pictures have been read to their end."""
    sound_notice: str | None = None

    @abstractmethod
    def pictures(self, damage: Damage, near: float | None = None) -> Iterator[av.VideoFrame]:
        """In display order. It may skip some of those whose timestamps, in seconds, are before `near`."""

    def sound(self, damage: Damage, near: float | None = None) -> Iterator[av.AudioFrame]:
        return iter(())
