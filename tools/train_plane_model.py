"""Trains the starting weights of the plane coder, for a format version that is not released yet.

python -m tools.train_plane_model CLIPS [--clips NAME ...]
"""

import zlib
from pathlib import Path
from unittest.mock import patch

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, sparse, special

from fgs import _core
from fgs.format.enhancement.layer import Layer, slice_rows
from fgs.format.enhancement.planes import PlaneStream, encode_planes
from fgs.format.model import WEIGHT_SCALE
from tools.tables import draft_version, encoded, for_each_clip, write_table

FEATURES = 3
DECISIONS_PER_ENCODE = 400_000
PRIOR_PRECISION = 2.0


def decisions_of(clip: Path) -> NDArray[np.uint16]:
    """A seeded sample of the decisions of one encode, so that a large clip does not outvote a small one."""
    rows: list[NDArray[np.uint16]] = []

    def tracing(layer: Layer, passes: int) -> list[PlaneStream]:
        # The last pass has most of the decisions, but few cuts reach it.
        traced = max(passes - 1, 0)
        for first, count in slice_rows((layer.mb_rows, layer.mb_columns)):
            size = _core.trace_planes(layer, first, count, np.empty(0, np.uint16), traced)
            rows.append(np.empty((size, FEATURES + 1), np.uint16))
            _core.trace_planes(layer, first, count, rows[-1], traced)
        return encode_planes(layer, passes)

    roi = "off" if zlib.crc32(clip.name.encode()) % 3 else "auto"  # some clips must have shifts
    with patch("fgs.backends.host.encode_planes", tracing), encoded(clip, roi):
        every = np.concatenate(rows)
    return every[np.random.default_rng(0).permutation(len(every))[:DECISIONS_PER_ENCODE]]


def fit(decisions: NDArray[np.uint16]) -> tuple[NDArray[np.float64], float]:
    """Logistic regression. Returns the weights and the bits per decision."""
    features, bits = decisions[:, :FEATURES], decisions[:, FEATURES].astype(np.float32)
    used = features > 0
    starts = np.concatenate([[0], used.sum(axis=1).cumsum()])
    shape = len(bits), _core.WEIGHT_COUNT
    design = sparse.csr_array((np.ones(starts[-1], np.float32), features[used].astype(np.int32), starts), shape)
    # Scaling each weight by how often it is seen makes the problem well conditioned.
    scale = 1 / np.sqrt(0.1 * design.sum(axis=0).astype(np.float64) + PRIOR_PRECISION)

    def loss(scaled: NDArray[np.float64]) -> tuple[float, NDArray[np.float64]]:
        weights = scaled * scale
        chance = special.expit(design @ weights.astype(np.float32)).clip(1e-6, 1 - 1e-6)
        nats = -np.log(np.abs(1 - bits - chance)).sum(dtype=np.float64) + PRIOR_PRECISION / 2 * weights @ weights
        return float(nats), ((chance - bits) @ design + PRIOR_PRECISION * weights) * scale

    result = optimize.minimize(loss, np.zeros(shape[1]), jac=True, method="L-BFGS-B", options={"maxiter": 40})
    return result.x * scale, result.fun / np.log(2) / len(bits)


def main() -> None:
    if len(draft_version().model.weights) != _core.WEIGHT_COUNT:
        write_table("weights", [0] * _core.WEIGHT_COUNT)
    decisions = np.concatenate(for_each_clip(decisions_of, __doc__))
    weights, bits = fit(decisions)
    write_table("weights", np.rint(weights * WEIGHT_SCALE).astype(int).tolist())
    print(f"{len(decisions)} decisions, {bits:.4f} bits each")


if __name__ == "__main__":
    main()
