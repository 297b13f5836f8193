"""The stored index cuts exactly as the library does."""

from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import fgs
from fgs.container.cutting import cut_to_rate
from fgs.container.index import read_index
from fgs.container.storage import MemoryStorage
from service.cuts import StoredIndex, write_index

MODES = st.sampled_from(["average", "constant"])


@pytest.fixture(scope="module")
def index(whole):
    return read_index(MemoryStorage(whole))


@pytest.fixture(scope="module")
def stored(index):
    return StoredIndex.parse(write_index(index))


def bytes_of(cut, whole, start=0, stop=None):
    def read_ranges(ranges):
        return bytearray().join(whole[each.start : each.stop] for each in ranges)

    return cut.read(read_ranges, start, cut.size if stop is None else stop)


@given(rate=st.integers(15_000, 130_000), mode=MODES)
def test_a_cut_has_the_librarys_bytes_or_its_error(whole, stored, rate, mode):
    try:
        expected = b"".join(fgs.open(whole).cut(rate, mode).iter_bytes())
    except fgs.RateError as error:
        expected = error
    if isinstance(expected, bytes):
        assert bytes_of(stored.cut(rate, mode), whole) == expected
    else:
        with pytest.raises(fgs.RateError) as raised:
            stored.cut(rate, mode)
        assert raised.value.args == expected.args


def test_a_read_may_start_and_stop_inside_any_patched_field(whole, stored):
    cut = stored.cut(40_000, "average")
    expected = bytes_of(cut, whole)
    box = stored.front_size + int(stored.segments["base_size"][0])
    places = [
        0,
        *(edge + step for edge in (stored.front_size, box, int(cut.ends[0])) for step in range(-1, 6)),
        cut.size,
    ]
    for start in places:
        for stop in (place for place in places if place > start):
            assert bytes_of(cut, whole, start, stop) == expected[start:stop]


@given(data=st.data(), mode=MODES, scale=st.sampled_from([1, 1000, 1 << 20]))
def test_sizes_agree_on_uneven_and_on_huge_segments(index, data, mode, scale):
    def segment():
        sizes = data.draw(st.dictionaries(st.integers(0, 6), st.integers(0, 500), max_size=4))
        tiers = tuple((worth, scale * sizes[worth]) for worth in sorted(sizes, reverse=True))
        return index.segments[0]._replace(
            base_size=scale * data.draw(st.integers(1, 900)),
            tiers=tiers,
            body_size=data.draw(st.integers(0, sum(size for _, size in tiers))),
            duration=data.draw(st.integers(1, 4)) * data.draw(st.sampled_from([index.track.timescale, 1 << 29])),
        )

    made = replace(index, segments=tuple(segment() for _ in range(data.draw(st.integers(1, 12)))))
    stored = StoredIndex.parse(write_index(made))
    rate = stored.base_rate + data.draw(st.integers(0, int(9 * (made.size - made.least_size) / made.seconds)))
    assert stored.cut(rate, mode).sizes.tolist() == [each.size for each in cut_to_rate(made, rate, mode).segments]
