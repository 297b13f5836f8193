"""A format version's trained tables, laid out as the core takes them."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

BASIS_SCALE = 8192
WEIGHT_SCALE = 64
"""The file holds log odds in this many parts."""


@dataclass(frozen=True)
class Model:
    """In the order of Model in core/planes/layer.h. A version has the tools whose tables are not None."""

    bases: NDArray[np.int16]
    """For each basis: the vertical matrix, its transpose, the horizontal matrix, its transpose."""
    probabilities: NDArray[np.uint16]
    weights: NDArray[np.int32]
    smoothing: NDArray[np.int16] | None
    """Format 1's loop filter, by class, tap, row and column."""
    wide: NDArray[np.int16] | None
    """From format 2: the 16×16 matrix and its transpose."""
    filters: NDArray[np.int16] | None
    """From format 2: ALF, by state, class, pair, clipping and a cell's column."""


SMOOTHING_TAPS = (
    (0, 1),
    (0, -1),
    (1, 0),
    (-1, 0),
    (1, 1),
    (1, -1),
    (-1, 1),
    (-1, -1),
    (0, 2),
    (0, -2),
    (2, 0),
    (-2, 0),
)
ALF_PAIRS = (0, 1), (1, 0), (1, 1), (1, -1), (0, 2), (2, 0)
ALF_STATES, ALF_ACTIVITIES, ALF_LEANS = 5, 9, 5
ALF_CLASSES = ALF_ACTIVITIES * ALF_LEANS**2
STORED_TAPS = (0, 1), (1, 1), (0, 2)


def all_taps(stored: NDArray[Any]) -> NDArray[Any]:
    """The tables of SMOOTHING_TAPS from those of STORED_TAPS, by mirroring and transposing. The tap is axis -3."""
    tables = []
    for down, across in SMOOTHING_TAPS:
        table = stored[..., STORED_TAPS.index((min(abs(down), abs(across)), max(abs(down), abs(across)))), :, :]
        table = table.swapaxes(-1, -2) if abs(down) > abs(across) else table
        tables.append(table[..., :: -1 if down < 0 else 1, :: -1 if across < 0 else 1])
    return np.ascontiguousarray(np.stack(tables, axis=-3))


_OPTIONAL: dict[str, Callable[[NDArray[np.int16]], NDArray[np.int16]]] = {
    "smoothing": all_taps,
    "wide": lambda matrix: np.array([matrix, matrix.T]),
    "filters": lambda weights: weights.reshape(ALF_STATES, ALF_CLASSES, len(ALF_PAIRS), 2, 1).repeat(4, axis=-1),
}


def read_model(tables: Path) -> Model:
    stored = json.loads(tables.read_text())
    bases = [[down, down.T, across, across.T] for down, across in np.array(stored["bases"], np.int16)]
    log_odds = (np.arange(-384, 384) + 0.5) / 32
    probabilities = np.rint(65536 / (1 + np.exp(-log_odds))).clip(4, 65532).astype(np.uint16)
    weights = np.array(stored["weights"], np.int32) * (65536 // WEIGHT_SCALE)
    smoothing, wide, filters = (
        lay_out(np.array(stored[name], np.int16)) if name in stored else None for name, lay_out in _OPTIONAL.items()
    )
    return Model(np.array(bases), probabilities, weights, smoothing, wide, filters)
