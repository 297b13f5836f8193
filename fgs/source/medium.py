"""Where a source's pictures come from, before anything is done to them."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from fractions import Fraction

import av

from fgs.source.geometry import Framing
from fgs.source.salvage import Damage
from fgs.source.sound_spans import SoundSpans
from fgs.source.subtitles import Subtitles


class Medium(ABC):
    name: str
    frame_rate: Fraction
    """Nominal."""
    frame_count: int | None = None
    seconds: float | None = None
    """This and the count are estimates."""
    framing = Framing()
    """Of the picture that was given last."""
    may_restart = False
    """Whether its timestamps can jump, as where two broadcast recordings were joined."""
    sound_spans: SoundSpans
    """Where the sound lies, as far as the latest reading of the pictures has come."""
    has_sound = False
    video_notice: str | None = None
    sound_notice: str | None = None

    def find_late_tracks(self) -> bool:
        """Whether it found any. Until this is called, which may read the whole file, only its opening is known."""
        return False

    @abstractmethod
    def pictures(self, damage: Damage, near: float | None = None) -> Iterator[av.VideoFrame]:
        """In display order. It may skip some of those whose timestamps, in seconds, are before `near`.

        A picture's `opaque`, if it has one, is its position in the file.
        """

    def sound(self, damage: Damage, near: float | None = None) -> Iterator[av.AudioFrame]:
        """Likewise."""
        return iter(())

    def subtitles(self) -> list[Subtitles]:
        """With its own timestamps."""
        return []
