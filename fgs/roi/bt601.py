"""The papers' skin rules were made for BT.601. In BT.709 the same skin has other values."""

from typing import TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from fgs.video_format import BT709, Colour

Samples = TypeVar("Samples", bound=NDArray[np.integer])


def as_bt601(y: Samples, cb: Samples, cr: Samples, colour: Colour) -> tuple[Samples, Samples, Samples]:
    """Takes arrays of one shape. The new chroma does not depend on luma."""
    if colour.matrix != BT709:
        return y, cb, cr
    blue, red = cb - 128.0, cr - 128.0
    converted = y + 0.0993 * blue + 0.1917 * red, 128 + 0.9899 * blue - 0.1107 * red, 128 - 0.0725 * blue + 0.9834 * red
    y, cb, cr = (cast("Samples", plane.round().clip(0, 255).astype(y.dtype)) for plane in converted)
    return y, cb, cr
