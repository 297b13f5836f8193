"""The stored index cuts exactly as the library does."""

from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import fgs
from fgs.format.container.cutting import cut_to_rate
from fgs.hosting.cuts import StoredIndex, write_index
from tests.format.stored_videos import STORED

MODES = st.sampled_from(["average", "constant"])


@pytest.fixture(scope="module")
def index(whole):
    return fgs.open(whole)._index


@pytest.fixture(scope="module")
def stored(index):
    return StoredIndex.parse(write_index(fgs.Video(None, index)))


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


@pytest.mark.parametrize("span", [(0, 3), (4.5, 9), (4.5, None), (19, None)])
def test_a_clip_has_the_librarys_bytes(whole, stored, span):
    expected = b"".join(fgs.open(whole).clip(*span).cut(50_000).iter_bytes())
    assert bytes_of(stored.clip(*span).cut(50_000, "average"), whole) == expected


@pytest.mark.parametrize("name", ["sound.mp4", "three-segments.mp4"])
@pytest.mark.parametrize("size", [1, 3, 101, 10_000])
def test_a_clip_may_be_read_in_pieces_of_any_size(name, size):
    whole = (STORED / name).read_bytes()
    cut = StoredIndex.parse(write_index(fgs.open(whole))).clip(2.2, None).base()
    pieces = (bytes_of(cut, whole, start, min(start + size, cut.size)) for start in range(0, cut.size, size))
    assert b"".join(pieces) == b"".join(fgs.open(whole).clip(2.2).cut("base").iter_bytes())


def test_a_rebased_clip_does_not_share_its_etag_with_one_that_a_cache_kept(stored):
    clip = stored.clip(4.5, None)
    assert clip.base().digest != replace(clip, origin=None).base().digest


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
    stored = StoredIndex.parse(write_index(fgs.Video(None, made)))
    rate = stored.base_rate + data.draw(st.integers(0, int(9 * (made.size - made.least_size) / made.seconds)))
    assert stored.cut(rate, mode).sizes.tolist() == [each.size for each in cut_to_rate(made, rate, mode).segments]
