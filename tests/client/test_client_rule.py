"""The rule and the fetch over simulated links, where time is exact, and the simulation itself."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.links import KINDS, ROUND_TRIP_SECONDS, STEP_SECONDS, SimulatedLink
from benchmarks.viewers import by_buffer_too, by_throughput, watch_fgs, watch_ladder
from fgs.format.container.storage import MemoryStorage
from fgs.streaming.client.layout import least_size, read_layout

DURATION = 2


def link_of(*spans):
    """From pairs of seconds and rate."""
    return SimulatedLink(np.concatenate([np.full(round(seconds / STEP_SECONDS), rate) for seconds, rate in spans]))


class Viewing:
    """One segment, taken to last two seconds, over and over."""

    def __init__(self, video):
        self.file = b"".join(video.iter_bytes())
        self.place = replace(read_layout(MemoryStorage(self.file)).places[0], duration=DURATION)
        self.base_size = least_size(self.file[self.place.offset :])
        self.base, self.top = 8 * self.base_size / DURATION, 8 * self.place.size / DURATION

    def over(self, link):
        return watch_fgs(link, self.file, [self.place] * 50)


@pytest.fixture
def viewing(quick_video):
    return Viewing(quick_video)


def test_a_fall_from_the_top_rate_to_near_the_base_and_back(viewing):
    session = viewing.over(link_of((25, viewing.top), (30, 1.3 * viewing.base), (200, viewing.top)))
    assert session.stall == 0
    assert sum(session.sizes) > 0.9 * session.link.capacity
    assert session.sizes[-1] > 0.9 * viewing.place.size


def test_a_fast_link_brings_everything_but_not_far_ahead(viewing):
    session = viewing.over(link_of((200, 20 * viewing.top)))
    assert set(session.sizes) == {viewing.place.size}
    assert 10 < session.ahead <= 12


def test_a_link_below_the_base_rate_brings_little_else(viewing):
    session = viewing.over(link_of((400, 0.5 * viewing.base)))
    assert viewing.base_size <= min(session.sizes) <= max(session.sizes) < viewing.base_size + 1500
    assert session.stall == pytest.approx(49 * DURATION, rel=0.35)


def test_the_buffer_outlasts_an_outage(viewing):
    assert viewing.over(link_of((50, 4 * viewing.base), (7, 1), (200, 4 * viewing.base))).stall == 0


def test_the_link_charges_for_requests_and_for_abandoning_them():
    link = link_of((100, 8000))
    assert list(link.transfer(2000)) == [1460, 2000]
    assert link.now() == pytest.approx(2 + 2 * ROUND_TRIP_SECONDS)
    next(link.transfer(2000))
    list(link.transfer(540))
    assert link.now() == pytest.approx(4 + 5 * ROUND_TRIP_SECONDS)


def test_the_ladder_settles_under_the_link_and_abandons_a_rung_that_would_be_late():
    segments = [[25_000, 50_000, 100_000, 200_000]] * 40
    session = watch_ladder(link_of((40, 500_000), (200, 110_000)), segments, DURATION, by_throughput)
    assert (set(session.sizes[5:20]), set(session.sizes[-10:]), session.stall) == ({100_000}, {25_000}, 0)
    assert set(watch_ladder(link_of((200, 500_000)), segments, DURATION, by_buffer_too).sizes[5:]) == {100_000, 200_000}


@pytest.mark.parametrize("kind", KINDS)
def test_traces_depend_on_their_seed_alone(kind):
    first, again, other = (kind(np.random.default_rng(seed)) for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)
