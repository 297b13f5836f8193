"""Every byte prefix of a plane stream decodes to something true, and the recorded ends are exact."""

from itertools import pairwise

import numpy as np
import pytest
from fgs.gpu.random_jobs import random_hints
from picture_comparison import differing
from synthetic_clips import black_and_white, flat, noise, panning

from fgs.backends.choice import CpuBackend
from fgs.format.enhancement.layer import Layer, QuantiseOptions
from fgs.format.enhancement.parameters import MAX_PLANES, MAX_SHIFT, PASSES_PER_PLANE
from fgs.format.enhancement.planes import decode_planes, encode_planes
from fgs.format.picture import Picture
from fgs.format.versions import newest_version
from fgs.frame import Frame

OPTIONS = QuantiseOptions(lowest_plane=0, bases=8)


class CodedLayer:
    """The whole residual of one picture over another, in one slice."""

    def __init__(self, source, base, step, shifted=False, seed=0):
        source, self.base = (Picture.from_frame(Frame(*planes)) for planes in (source, base))
        self.hints = random_hints(np.random.default_rng(seed), source.grid)
        self.layer = Layer(newest_version(), source.grid, self.hints, step, 0)
        if shifted:
            random = np.random.default_rng(seed)
            self.layer.shifts[:] = random.integers(0, MAX_SHIFT + 1, source.grid)
        CpuBackend().quantise(self.layer, source, self.base, OPTIONS)
        self.passes = self.layer.planes * PASSES_PER_PLANE
        [self.stream] = encode_planes(self.layer, self.passes)

    def decode(self, data):
        layer = Layer(newest_version(), self.base.grid, self.hints, self.layer.step, 0, self.layer.planes)
        return layer, decode_planes(layer, [data], self.passes)

    def holds(self, size, passes):
        """Whether a prefix reconstructs its first passes as the encoder does."""
        layer, begun = self.decode(self.stream.data[:size])
        pictures = [
            [CpuBackend().reconstruct(each, self.base, depth)]
            for each, depth in ((layer, min(passes, begun)), (self.layer, passes))
        ]
        return not differing(*pictures)


CASES = {
    "texture": lambda: CodedLayer(*panning(48, 32, 2), step=20),
    "texture with shifts": lambda: CodedLayer(*panning(48, 48, 2, seed=1), step=22, shifted=True),
    "noise": lambda: CodedLayer(*noise(16, 32, 2), step=26, shifted=True, seed=2),
    "deepest planes": lambda: CodedLayer(*flat(32, 16, 2, [0, 255]), step=0, shifted=True, seed=3),
    "extreme noise": lambda: CodedLayer(*black_and_white(16, 16, 2), step=0),
    "sparse": lambda: CodedLayer(*panning(64, 48, 2, speed=(0, 0), grain=4), step=28),
}


@pytest.fixture(scope="module", params=CASES)
def coded(request):
    return CASES[request.param]()


def values_of(layer):
    return np.where(layer.peaks[..., None, None] > 0, layer.values, 0).astype(int)


def test_the_whole_stream_gives_back_the_layer(coded):
    layer, begun = coded.decode(coded.stream.data)
    assert begun == coded.passes > 0
    assert np.array_equal(values_of(layer), values_of(coded.layer))
    for name in "shifts", "bases":
        assert np.array_equal(getattr(layer, name), getattr(coded.layer, name))


def test_no_prefix_invents_or_forgets_a_symbol(coded):
    truth = values_of(coded.layer)
    doubt_before = np.full(truth.shape, 1 << 16)
    for size in range(len(coded.stream.data) + 1):
        layer, _ = coded.decode(coded.stream.data[:size])
        values = values_of(layer)
        # A value is the middle of an interval, and its lowest set bit is half the interval's width.
        doubt = np.where(values, values & -values, 1 << 16)
        assert (abs(values - truth) < doubt).all(), size
        assert (doubt <= doubt_before).all(), size
        begun = layer.peaks > 0
        assert np.array_equal(layer.bases[begun], coded.layer.bases[begun]), size
        if begun.any():
            assert np.array_equal(layer.shifts, coded.layer.shifts), size
        doubt_before = doubt


def test_ends_are_sufficient_whatever_follows_them(coded):
    data = coded.stream.data
    for passes, end in enumerate(coded.stream.ends, 1):
        assert coded.holds(end, passes)
        expected = CpuBackend().reconstruct(coded.layer, coded.base, passes)
        for filler in b"\x00", b"\xff":
            layer, begun = coded.decode(data[:end] + 8 * filler)
            assert begun >= min(passes + 1, coded.passes)
            known, truth = values_of(layer), values_of(coded.layer)
            if passes == coded.passes:
                assert np.array_equal(known, truth)
            elif passes % PASSES_PER_PLANE == 0:
                assert differing([CpuBackend().reconstruct(layer, coded.base, passes)], [expected]) == []


def test_ends_are_minimal(coded):
    """The decoder begins a pass exactly when its bytes settle the whole of the one before."""
    ends, data = coded.stream.ends, coded.stream.data
    assert all(earlier <= later for earlier, later in pairwise(ends))
    assert ends[-1] == len(data)
    for passes, end in enumerate(ends[:-1], 1):
        assert coded.decode(data[:end])[1] > passes
        assert coded.decode(data[: end - 1])[1] <= passes


def test_gains_add_up_to_the_energy_of_the_layer(coded):
    lifted = values_of(coded.layer) << coded.layer.shifts[..., None, None, None]
    assert sum(coded.stream.gains) == np.square(lifted).sum()


def test_size_of_holds_every_pass_that_changes_the_picture():
    """With few coefficients, what a refinement gains on one it can lose on another."""
    short = []
    for seed in range(60):
        coded = CodedLayer(*panning(16, 16, 2, speed=(0.5, 0), grain=3, seed=seed), step=16)
        sizes = {passes: coded.stream.size_of(passes) for passes in range(coded.passes + 1)}
        short += [(seed, passes) for passes, size in sizes.items() if not coded.holds(size, passes)]
    assert short == []


def test_fewer_passes_give_the_same_start(coded):
    for passes in range(1, coded.passes):
        [stream] = encode_planes(coded.layer, passes)
        assert stream.gains == coded.stream.gains[:passes]
        assert len(stream.data) <= coded.stream.ends[passes - 1]


def test_an_empty_residual_costs_nothing():
    coded = CodedLayer(*flat(32, 32, 2), step=0)
    assert coded.stream.data == b""


def test_any_bytes_decode_within_the_limits():
    coded, random = CASES["texture"](), np.random.default_rng(0)
    for planes in range(MAX_PLANES + 1):
        for data in bytes(500), b"\xff" * 500, b"\xfe" + b"\xff" * 500, random.bytes(3000):
            layer = Layer(newest_version(), coded.base.grid, coded.hints, int(random.integers(72)), 0, planes)
            begun = decode_planes(layer, [data], planes * PASSES_PER_PLANE)
            CpuBackend().reconstruct(layer, coded.base, begun)
            assert 0 <= begun <= planes * PASSES_PER_PLANE
            assert layer.shifts.max() <= MAX_SHIFT
