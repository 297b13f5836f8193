"""The trained constants of the enhancement layer. They are part of the format."""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

MODEL_FILE = Path(__file__).with_name("model.json")
WEIGHT_SCALE = 64
"""The file holds log odds in this many parts."""


@dataclass(frozen=True)
class Model:
    bases: NDArray[np.int16]
    """For each basis: the vertical matrix, its transpose, the horizontal matrix, its transpose."""
    probabilities: NDArray[np.uint16]
    weights: NDArray[np.int32]


@cache
def model() -> Model:
    stored = json.loads(MODEL_FILE.read_text())
    matrices = {name: np.array(rows, np.int16) for name, rows in stored["matrices"].items()}
    bases = [
        [matrices[down], matrices[down].T, matrices[across], matrices[across].T]
        for down, across in stored["bases"]
    ]
    log_odds = (np.arange(-384, 384) + 0.5) / 32
    probabilities = np.rint(65536 / (1 + np.exp(-log_odds))).clip(4, 65532).astype(np.uint16)
    weights = np.array(stored["weights"], np.int32) * (65536 // WEIGHT_SCALE)
    return Model(np.array(bases), probabilities, weights)
