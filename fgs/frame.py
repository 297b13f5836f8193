"""Pictures as users see them."""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from fgs.video_format import BT601, BT709, Colour

Plane: TypeAlias = NDArray[np.uint8]

_BT2020 = 9
_RED_BLUE_WEIGHTS = {BT709: (0.2126, 0.0722), BT601: (0.299, 0.114), _BT2020: (0.2627, 0.0593)}


@dataclass(frozen=True, eq=False)
class Frame:
    """One 8-bit 4:2:0 picture. The chroma planes have half the rows and columns of `y`."""

    y: Plane
    cb: Plane
    cr: Plane
    time: Fraction = Fraction(0)
    """When it is shown, in seconds from the start of the video."""
    colour: Colour = field(default_factory=Colour)

    @property
    def width(self) -> int:
        return int(self.y.shape[1])

    @property
    def height(self) -> int:
        return int(self.y.shape[0])

    @property
    def planes(self) -> tuple[Plane, Plane, Plane]:
        return self.y, self.cb, self.cr

    def to_rgb(self) -> Plane:
        """The picture as rows × columns × 3, in full range."""
        red_weight, blue_weight = _RED_BLUE_WEIGHTS.get(self.colour.matrix, _RED_BLUE_WEIGHTS[BT601])
        luma = (self.y.astype(np.float32) - 16) * (255 / 219)
        cb, cr = (
            ((plane.astype(np.float32) - 128) * (255 / 224)).repeat(2, axis=0).repeat(2, axis=1)
            for plane in (self.cb, self.cr)
        )
        red = luma + 2 * (1 - red_weight) * cr
        blue = luma + 2 * (1 - blue_weight) * cb
        green = (luma - red_weight * red - blue_weight * blue) / (1 - red_weight - blue_weight)
        rgb: Plane = np.stack([red, green, blue], axis=-1).round().clip(0, 255).astype(np.uint8)
        return rgb
