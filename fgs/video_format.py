"""What all the pictures of a video share."""

from dataclasses import dataclass, field
from fractions import Fraction

MACROBLOCK = 16
UNSPECIFIED = 2
BT709 = 1
BT601 = 6


def macroblock_grid(width: int, height: int) -> tuple[int, int]:
    """Rows and columns of the macroblocks that cover a picture."""
    return -(-height // MACROBLOCK), -(-width // MACROBLOCK)


@dataclass(frozen=True)
class Colour:
    """Colour tags as ITU-T H.273 code points. Samples are always in limited range."""

    primaries: int = UNSPECIFIED
    transfer: int = UNSPECIFIED
    matrix: int = UNSPECIFIED


@dataclass(frozen=True)
class VideoFormat:
    """What all the pictures of a video have in common. Width and height are even."""

    width: int
    height: int
    frame_rate: Fraction
    pixel_aspect: Fraction = Fraction(1)
    colour: Colour = field(default_factory=Colour)

    @property
    def grid(self) -> tuple[int, int]:
        return macroblock_grid(self.width, self.height)
