"""A format version's trained tables, laid out as the core takes them."""

import json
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
    bases: NDArray[np.int16]
    """For each basis: the vertical matrix, its transpose, the horizontal matrix, its transpose."""
    probabilities: NDArray[np.uint16]
    weights: NDArray[np.int32]
    smoothing: NDArray[np.int16]
    """By class, tap, row and column."""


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
STORED_TAPS = (0, 1), (1, 1), (0, 2)


def all_taps(stored: NDArray[Any]) -> NDArray[Any]:
    """The tables of SMOOTHING_TAPS from those of STORED_TAPS, by mirroring and transposing. The tap is axis -3."""
    tables = []
    for down, across in SMOOTHING_TAPS:
        table = stored[..., STORED_TAPS.index((min(abs(down), abs(across)), max(abs(down), abs(across)))), :, :]
        table = table.swapaxes(-1, -2) if abs(down) > abs(across) else table
        tables.append(table[..., :: -1 if down < 0 else 1, :: -1 if across < 0 else 1])
    return np.ascontiguousarray(np.stack(tables, axis=-3))


def read_model(tables: Path) -> Model:
    stored = json.loads(tables.read_text())
    bases = [[down, down.T, across, across.T] for down, across in np.array(stored["bases"], np.int16)]
    log_odds = (np.arange(-384, 384) + 0.5) / 32
    probabilities = np.rint(65536 / (1 + np.exp(-log_odds))).clip(4, 65532).astype(np.uint16)
    weights = np.array(stored["weights"], np.int32) * (65536 // WEIGHT_SCALE)
    return Model(np.array(bases), probabilities, weights, all_taps(np.array(stored["smoothing"], np.int16)))
