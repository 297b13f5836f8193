"""The contract of a cut: its size, its bytes and its quality."""

import math
import re
from fractions import Fraction

import numpy as np
import pytest
from file_anatomy import boxes_of, bytes_of, last_body_size, segments_of
from hypothesis import given
from hypothesis import strategies as st
from picture_comparison import differing, luma_psnrs
from synthetic_clips import filmed

import fgs
from fgs.format.enhancement.payload import read_tiers, split_streams
from fgs.format.h264.nal import ref_idc_of

MODES = ["average", "constant"]


@pytest.fixture(params=["talking_encoded", "changing_encoded"])
def encoded(request):
    return request.getfixturevalue(request.param)


def rates_within(video, count):
    return np.geomspace(video.base_rate, video.rate - 1, count).round().astype(int).tolist()


def budget_of(video, rate):
    return rate * Fraction(video.frame_count) / video.frame_rate / 8


@pytest.mark.parametrize("mode", MODES)
def test_a_cut_is_never_above_the_rate(encoded, mode):
    video = encoded.video
    for rate in rates_within(video, 60):
        cut = video.cut(rate, mode)
        assert len(bytes_of(cut)) == cut.size <= budget_of(video, rate)


@pytest.mark.parametrize("mode", MODES)
def test_a_cut_is_within_half_a_percent_or_16_bytes(encoded, mode):
    video = encoded.video
    shortfalls = {}
    for rate in rates_within(video, 60):
        budget = budget_of(video, rate)
        if (missing := budget - video.cut(rate, mode).size) > max(budget / 200, 16):
            shortfalls[rate] = f"{float(missing / budget):.1%}"
    assert shortfalls == {}


@pytest.mark.parametrize("mode", MODES)
def test_a_rate_above_the_file_gives_the_whole_file(encoded, mode):
    video = encoded.video
    assert bytes_of(video.cut(video.rate, mode)) == bytes_of(video.cut("1000M", mode)) == bytes_of(video)


def test_constant_holds_the_segments_to_one_rate(encoded):
    """No segment that could give up a byte is above one that could take it, and only a whole one lets others rise."""
    video = encoded.video
    sizes = [segment["size"] for segment in video.info()["segments"]]
    for rate in rates_within(video, 40):
        segments = video.cut(rate, "constant").info()["segments"]
        givers = [(each["size"] - 1) / each["duration"] for each in segments if each["size"] > each["base_size"]]
        takers = [
            (each["size"] + 1) / each["duration"]
            for each, size in zip(segments, sizes, strict=True)
            if each["size"] < size
        ]
        assert max(givers, default=0) <= min(takers, default=math.inf)
        assert len(takers) < len(segments) or max(givers, default=0) <= rate / 8


@pytest.mark.parametrize("mode", MODES)
def test_a_rate_below_the_base_names_the_lowest_that_works(encoded, mode):
    video = encoded.video
    with pytest.raises(fgs.RateError) as caught:
        video.cut(video.base_rate - 1, mode)
    assert caught.value.lowest_rate == video.base_rate
    quoted = re.search(r"lowest rate is (\S+)", str(caught.value))[1]
    for rate in caught.value.lowest_rate, quoted:
        assert video.cut("base").size <= video.cut(rate, mode).size < 1.01 * video.cut("base").size


@pytest.mark.parametrize("mode", MODES)
def test_a_saved_cut_can_be_cut_again(encoded, mode):
    video = encoded.video
    _, low, _, high, _ = rates_within(video, 5)
    reopened = fgs.open(bytes_of(video.cut(high, mode)))
    assert bytes_of(reopened.cut("base")) == bytes_of(video.cut("base"))
    assert bytes_of(reopened.cut(high, mode)) == bytes_of(reopened)
    twice, once = reopened.cut(low, mode), video.cut(low, mode)
    assert twice.size == once.size
    assert luma_psnrs(twice, encoded.source).mean() == pytest.approx(luma_psnrs(once, encoded.source).mean(), abs=0.02)


@pytest.mark.parametrize("mode", MODES)
def test_a_cut_is_a_prefix_of_each_segment_with_a_true_index(encoded, mode):
    video = encoded.video
    cut = video.cut(rates_within(video, 3)[1], mode)
    for part, whole in zip(segments_of(cut), segments_of(video), strict=True):
        assert (part.nals, part.header) == (whole.nals, whole.header)
        assert whole.body.startswith(part.body)
    data = bytes_of(cut)
    boxes = boxes_of(data)
    count = len(cut.info()["segments"])
    assert [box.kind for box in boxes] == ["ftyp", "moov", "sidx", *["moof", "mdat", "uuid"] * count]
    assert boxes[-1].end == len(data)
    indexed = np.frombuffer(data[boxes[2].end - 12 * count : boxes[2].end], ">u4")[::3]
    assert indexed.tolist() == [last.end - first.start for first, last in zip(boxes[3::3], boxes[5::3], strict=True)]


@pytest.fixture(scope="module")
def saved_cut(tiny, tmp_path_factory):
    cut, path = tiny.cut((tiny.base_rate + tiny.rate) // 2), tmp_path_factory.mktemp("cut") / "cut.mp4"
    cut.save(path)
    return cut, path.read_bytes()


@given(st.data())
def test_byte_ranges_agree_with_the_saved_file(saved_cut, data):
    cut, saved = saved_cut
    edges = [box.start + offset for box in boxes_of(saved) for offset in (0, 1, 3, 4)]
    places = st.integers(0, len(saved) + 10) | st.sampled_from(edges)
    start, stop = data.draw(places), data.draw(places | st.none())
    assert b"".join(cut.iter_bytes(start, stop)) == saved[start:stop]


def test_a_cut_can_replace_its_own_file(tiny, tmp_path):
    tiny.save(tmp_path / "video.mp4")
    with fgs.open(tmp_path / "video.mp4") as video:
        video.cut("base").save(tmp_path / "video.mp4")
    assert (tmp_path / "video.mp4").read_bytes() == bytes_of(tiny.cut("base"))


@pytest.mark.parametrize("mode", MODES)
def test_more_rate_is_never_worse(encoded, mode):
    video = encoded.video
    # Steps are finest just above the base layer, where drift is strongest.
    rates = sorted({*rates_within(video, 6), *(video.base_rate * (100 + step) // 100 for step in (1, 3))})
    quality = np.array([luma_psnrs(video.cut(rate, mode), encoded.source).mean() for rate in rates])
    assert (np.maximum.accumulate(quality) - quality).max() <= 0.02
    assert quality[-1] > quality[0] + 3


@pytest.mark.parametrize(
    "options",
    [
        {"structure": "low-delay"},
        {"loop": "open"},
        {"expect_rate": "150k"},
        {"structure": "low-delay", "expect_rate": "150k"},
    ],
    ids=str,
)
def test_more_rate_is_never_worse_with_other_options(encode, talking, options):
    source = talking[:24]
    video = encode(source, min_rate="70k", max_rate="400k", **options)
    quality = np.array([luma_psnrs(video.cut(rate), source).mean() for rate in rates_within(video, 24)])
    assert (np.maximum.accumulate(quality) - quality).max() <= 0.02


def test_every_prefix_of_a_segment_decodes(encode, carphone):
    source = filmed(carphone, 32, 32, 5)
    video = encode(source, base_qp=38, max_rate="90k", roi=[(0, 0, 16, 16)], shift=2)
    data, body = bytes_of(video), last_body_size(video)
    assert body > 300
    prefixes = [fgs.open(data[:size]) for size in range(len(data) - body, len(data) + 1)]
    quality = [luma_psnrs(prefix, source).mean() for prefix in prefixes]
    assert differing(prefixes[0].frames(1), video.cut("base").frames(1)) == []
    assert min(quality) > quality[0] - 0.1
    assert quality[-1] > quality[0] + 1


def test_chunk_headers_are_under_two_percent_at_qcif(talking_encoded):
    payload = planes = 0
    for segment in segments_of(talking_encoded.video):
        ranks = [ref_idc_of(nal) for nal in segment.nals]
        streams = split_streams(segment.body, read_tiers(segment.header), ranks, 1)
        payload += len(segment.body)
        planes += sum(len(stream) for [stream] in streams)
    assert (payload - planes) / payload < 0.02
