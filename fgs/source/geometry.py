"""The size, shape and way up of the pictures that are coded."""

import struct
from fractions import Fraction
from typing import NamedTuple

import av
import numpy as np
from av.sidedata.sidedata import Type as SideDataType

from fgs.frame import Plane
from fgs.options.reading import Box

_UNSEEN_STRETCH = Fraction(1, 100)


class Orientation(NamedTuple):
    """What makes a picture upright, in this order."""

    transposes: bool = False
    mirrors: bool = False
    upends: bool = False

    @staticmethod
    def of(picture: av.VideoFrame) -> "Orientation | None":
        """From the display matrix, if it has one (ISO/IEC 14496-12, clause 6.2.2)."""
        matrix = picture.side_data.get(SideDataType.DISPLAYMATRIX)
        if matrix is None:
            return None
        a, b, _, c, d = struct.unpack_from("5i", memoryview(matrix))
        return Orientation(True, c < 0, b < 0) if abs(b) > abs(a) else Orientation(False, a < 0, d < 0)

    def applied(self, plane: Plane) -> Plane:
        if not any(self):
            return plane
        turned = plane.T if self.transposes else plane
        return np.ascontiguousarray(turned[:: -1 if self.upends else 1, :: -1 if self.mirrors else 1])


class Crop(NamedTuple):
    """What a container hides at each edge of the stored picture, in pixels."""

    left: int = 0
    right: int = 0
    top: int = 0
    bottom: int = 0

    def size_of(self, width: int, height: int) -> tuple[int, int]:
        """What is left. A crop that would leave nothing is ignored."""
        rest = width - self.left - self.right, height - self.top - self.bottom
        return rest if min(rest) > 0 else (width, height)


class Framing(NamedTuple):
    """How a stored picture is to be shown."""

    pixel_aspect: Fraction = Fraction(1)
    crop: Crop = Crop()

    def shape_of(self, picture: av.VideoFrame) -> "Shape":
        return Shape(*self.crop.size_of(picture.width, picture.height), self.pixel_aspect)


class Shape(NamedTuple):
    width: int
    height: int
    pixel_aspect: Fraction

    @property
    def proportion(self) -> Fraction:
        return self.width * self.pixel_aspect / self.height

    def turned(self, orientation: Orientation) -> "Shape":
        return Shape(self.height, self.width, 1 / self.pixel_aspect) if orientation.transposes else self

    def made_even(self) -> "Shape":
        """4:2:0 has no odd sizes. The last row or column is repeated, which blurs nothing."""
        return Shape(self.width + self.width % 2, self.height + self.height % 2, self.pixel_aspect)

    def shrunk_to(self, box: Box | None) -> "Shape":
        """A picture that has to shrink gets square pixels."""
        width, height, _ = even = self.made_even()
        if box is None or (height <= box.height and width <= (box.width or width)):
            return even
        tallest = min(self.height, box.height // 2 * 2, box.width // 2 * 2 / self.proportion if box.width else height)
        width, height = _even(tallest * self.proportion), _even(tallest)
        stretch = self.proportion * height / width
        return Shape(width, height, Fraction(1) if abs(stretch - 1) <= _UNSEEN_STRETCH else stretch)

    def size_within(self, frame: "Shape") -> tuple[int, int]:
        """As large as it can be without a change of shape."""
        if self.made_even() == frame:
            return self.width, self.height
        wider = self.proportion / frame.proportion
        if abs(wider - 1) <= _UNSEEN_STRETCH:
            return frame.width, frame.height
        return (frame.width, _even(frame.height / wider)) if wider > 1 else (_even(frame.width * wider), frame.height)


def _even(length: Fraction | int) -> int:
    return max(2 * round(Fraction(length) / 2), 2)
