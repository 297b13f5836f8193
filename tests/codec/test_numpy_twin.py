"""The C array stages give exactly what the short NumPy version does."""

import numpy as np
import pytest
from fgs.gpu.random_jobs import random_hints
from file_anatomy import bytes_of
from synthetic_clips import black_and_white, flat, noise, panning

from fgs.backends.choice import CpuBackend
from fgs.backends.numpy_backend import NumpyBackend
from fgs.format.enhancement.layer import Layer, QuantiseOptions
from fgs.format.enhancement.parameters import MAX_SHIFT, PASSES_PER_PLANE
from fgs.format.picture import Picture
from fgs.format.versions import VERSIONS
from fgs.frame import Frame

PAIRS = {
    "texture": panning(64, 48, 2),
    "smooth": [[np.repeat(np.repeat(plane, 4, 0), 4, 1) // 4 for plane in each] for each in panning(16, 16, 2)],
    "noise": noise(32, 32, 2),
    "extremes": black_and_white(32, 16, 2),
    "black to white": flat(16, 16, 2, [0, 255]),
    "equal": flat(16, 32, 2),
}


@pytest.mark.parametrize("version", VERSIONS, ids=lambda version: version.number)
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("name", PAIRS)
def test_quantising_and_every_depth_of_reconstruction_agree(name, seed, version):
    random = np.random.default_rng(seed)
    source, base = (Picture.from_frame(Frame(*planes)) for planes in PAIRS[name])
    step, chroma_offset = [0, 7, 16, 25, 40, 71][seed], int(random.integers(-12, 13))
    options = QuantiseOptions(*random.integers([0, 1], [3, 9]).tolist())
    shifts = random.integers(0, MAX_SHIFT + 1, source.grid)
    hints = random_hints(random, source.grid)
    ours, twin = layers = [Layer(version, source.grid, hints, step, chroma_offset) for _ in range(2)]
    for layer, backend in zip(layers, (CpuBackend(), NumpyBackend()), strict=True):
        layer.shifts[:] = shifts
        backend.quantise(layer, source, base, options)

    assert ours.planes == twin.planes
    assert np.array_equal(ours.peaks, twin.peaks)
    assert np.array_equal(ours.bases, twin.bases)
    assert np.array_equal(ours.values[ours.peaks > 0], twin.values[ours.peaks > 0])
    for passes in range(ours.planes * PASSES_PER_PLANE + 1):
        expected = NumpyBackend().reconstruct(twin, base, passes)
        assert np.array_equal(CpuBackend().reconstruct(ours, base, passes).samples, expected.samples), passes


@pytest.mark.parametrize("structure", ["hierarchical", "low-delay"])
def test_a_whole_encode_gives_the_same_bytes(encode, talking, structure):
    options = {"structure": structure, "roi": "threshold", "shift": 2}
    assert bytes_of(encode(talking[:6], backend="numpy", **options)) == bytes_of(encode(talking[:6], **options))
