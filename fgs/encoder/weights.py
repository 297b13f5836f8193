"""How much each macroblock matters: itself, plus what the macroblocks predicted from it inherit of its error."""

import numpy as np
from numpy.typing import NDArray

from fgs import _core
from fgs.encoder.lookahead import Survey

_MEAN_SQUARED_ERROR = (2 ** ((np.arange(256) + 0.5) / 8) - 1) / 256
"""Of a forecast, by its log_error."""

MOST_INHERITED = 0.98
ERROR_WEIGHT = 8.0
BI_SHARE = 0.5


def step_size(level: float) -> float:
    """Levels are on the scale of H.264's QP: six to an octave."""
    return float(2 ** ((level - 4) / 6))


def mean_squared_errors(survey: Survey) -> NDArray[np.float64]:
    return np.asarray(_MEAN_SQUARED_ERROR[survey.forecasts["log_error"]])


def inherited_weights(survey: Survey, level: float) -> NDArray[np.float32]:
    """By picture, row and column. `level` is the quality in the middle of the range.

    A block that predicts well next to that step keeps its reference's error; one that predicts badly is coded anew.
    """
    weights = np.ones(survey.forecasts.shape, np.float32)
    share = (MOST_INHERITED / (1 + ERROR_WEIGHT * _MEAN_SQUARED_ERROR / step_size(level) ** 2)).astype(
        np.float32
    )
    rows, columns = weights.shape[1:]
    for place in reversed(survey.places()[1:]):
        past, *future = place.nearest
        nearness = (future[0] - place.number) / (future[0] - past) if future else 1
        _core.pass_on_weights(
            survey.forecasts[place.number],
            rows,
            columns,
            weights[place.number],
            share,
            (2 * BI_SHARE * nearness, 2 * BI_SHARE * (1 - nearness)),
            (weights[past], weights[future[0]] if future else None),
        )
    return weights
