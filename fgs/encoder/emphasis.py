"""How the selected region is favoured: by shifts in the enhancement, and by QPs in the base layer."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fgs.encoder.options import Options
from fgs.encoder.weights import mean_squared_errors, steadied
from fgs.frame import Plane

DEFAULT_SHIFT = 1
FACE = 2
"""As in fgs.roi, where other skin is 1."""

FACE_QP = 6
SKIN_QP = 4
SKIN_SHIFT = 1
_LIN_FACE_WEIGHT = 4.0
_STATIC_ERROR = 6.0
_STATIC_VECTOR = 2
SKIPPED = -99.0


def shifts_of(regions: Plane, options: Options) -> Plane:
    """Faces get the whole shift. Other skin gets a plane less, but at least one."""
    shift = DEFAULT_SHIFT if options.shift is None else options.shift
    return np.array([0, max(shift - 1, min(shift, SKIN_SHIFT)), shift], np.uint8)[regions]


def base_lift(region: Plane, forecasts: NDArray[Any], options: Options) -> NDArray[np.float64]:
    """How many QPs finer each macroblock of one picture is coded. Rate control keeps the total the same."""
    if options.base_roi == "off" or not region.any():
        return np.zeros(region.shape)
    return _two_quantisers(region) if options.base_roi == "quantiser" else _distortion_weighting(region, forecasts)


def _two_quantisers(region: Plane) -> NDArray[np.float64]:
    """Schumeyer's two quantisers, at Trew's step factor of 0.5, with Carillo's smooth transition around them."""
    lift = np.array([0.0, SKIN_QP, FACE_QP])[region]
    padded = np.pad(lift, 1)
    beside = np.maximum.reduce([padded[:-2, 1:-1], padded[2:, 1:-1], padded[1:-1, :-2], padded[1:-1, 2:]])
    return np.asarray(np.maximum(lift, beside // 3))


def _distortion_weighting(region: Plane, forecasts: NDArray[Any]) -> NDArray[np.float64]:
    """Lin, Chang and Chen's dynamic distortion weighting.

    TMN8 gives a macroblock the step c √(σ / α), with c set by the budget. Here α is σ times K on the face, 0 on static
    background, which is then skipped, and σ elsewhere.
    """
    errors = mean_squared_errors(forecasts)
    sigma = np.sqrt(errors)
    alpha = sigma * np.where(region > 0, _LIN_FACE_WEIGHT, 1)
    motion = abs(forecasts["mv"]).sum(axis=(-2, -1))
    is_static = (region == 0) & (forecasts["lists"] > 0) & (errors < _STATIC_ERROR) & (motion < _STATIC_VECTOR)
    return np.where(is_static, SKIPPED, steadied(-6 * np.log2(np.sqrt(sigma / alpha))))
