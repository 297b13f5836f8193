"""How the selected region is favoured: by shifts in the enhancement, and by QPs in the base layer."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fgs.encoder.analysis.mbtree import mean_squared_errors, steadied
from fgs.frame import Plane
from fgs.options.encoding import Options

_QP_LIFTS = np.array([0, 2, 6], np.uint8)
"""For the background, skin and faces."""
_LIN_FACE_WEIGHT = 4.0
_STATIC_ERROR = 6.0
_STATIC_VECTOR = 2
_SKIPPED = -12.0
"""So coarse that the macroblock is skipped, until its error has grown plain to see."""


def shifts_of(regions: Plane, log_errors: Plane, options: Options) -> Plane:
    """For the pictures of a segment. Faces get the whole shift, and other skin a plane less.

    The default goes by shares of the bits, for which the log of the look-ahead's error stands. Area would mislead: a
    small head that talks before a still wall takes so many that a second plane costs the rest dearly.
    """
    if options.shift is not None:
        return np.array([0, max(options.shift - 1, 0), options.shift], np.uint8)[regions]
    bits = np.bincount(regions.ravel(), log_errors.ravel() + 1.0, minlength=3)
    _, skin, faces = bits / bits.sum()
    shift = 2 if faces < options.tuning.cheap_faces else 1
    return np.array([0, shift - 1 if skin >= options.tuning.busy_hands * faces else 0, shift], np.uint8)[regions]


def base_lifts(regions: Plane, mb_stats: NDArray[Any], options: Options) -> NDArray[np.float64]:
    """How many QPs finer each macroblock of a segment is coded. Rate control keeps the total the same."""
    if options.base_roi == "off":
        return np.zeros(regions.shape)
    return _two_quantisers(regions) if options.base_roi == "quantiser" else _distortion_weighting(regions, mb_stats)


def _two_quantisers(regions: Plane) -> NDArray[np.float64]:
    """Schumeyer's two quantisers, at Trew's step factor of 0.5, with Carillo's smooth transition around them."""
    lifts = _QP_LIFTS[regions]
    around = np.pad(lifts // 3, [(0, 0), (1, 1), (1, 1)])
    beside = around[:, :-2, 1:-1], around[:, 2:, 1:-1], around[:, 1:-1, :-2], around[:, 1:-1, 2:]
    return np.asarray(np.maximum.reduce([lifts, *beside]), np.float64)


def _distortion_weighting(regions: Plane, mb_stats: NDArray[Any]) -> NDArray[np.float64]:
    """Lin, Chang and Chen's dynamic distortion weighting.

    TMN8 gives a macroblock the step c √(σ / α), with c set by the budget. Here α is σ times K on the face, 0 on static
    background, which is then skipped, and σ elsewhere.
    """
    errors = mean_squared_errors(mb_stats)
    sigma = np.sqrt(errors)
    alpha = sigma * np.where(regions > 0, _LIN_FACE_WEIGHT, 1)
    motion = abs(mb_stats["mv"]).sum(axis=(-2, -1))
    is_static = (regions == 0) & (mb_stats["lists"] > 0) & (errors < _STATIC_ERROR) & (motion < _STATIC_VECTOR)
    is_static &= regions.any(axis=(1, 2), keepdims=True)  # without a face, there is nothing to save bits for
    return np.where(is_static, _SKIPPED, steadied(-6 * np.log2(np.sqrt(sigma / alpha))))
