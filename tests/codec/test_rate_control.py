"""The base cut is at most the minimum rate, the file reaches the maximum, and quality is even."""

import numpy as np
import pytest
from picture_comparison import luma_psnrs
from synthetic_clips import flat, noise, panning

import fgs
from fgs.encoder.rate.control import RateControl


def assert_spans(video, lowest, highest):
    assert video.base_rate <= lowest
    assert 0.995 * highest <= video.rate <= highest


def test_the_range_is_met(talking_encoded, changing_encoded):
    assert_spans(talking_encoded.video, 50_000, 300_000)
    assert_spans(changing_encoded.video, 40_000, 200_000)


@pytest.mark.parametrize(
    ("lowest", "highest", "options"),
    [
        (15_000, 400_000, {}),
        (80_000, 80_000, {}),
        (30_000, 120_000, {"structure": "low-delay"}),
        (30_000, 120_000, {"loop": "open"}),
        (30_000, 120_000, {"roi": [(20, 10, 60, 50)], "shift": 4}),
    ],
    ids=str,
)
def test_the_range_is_met_as_content_changes(encode, changing, lowest, highest, options):
    video = encode(changing[85:195], min_rate=lowest, max_rate=highest, preset="fast", **options)
    assert_spans(video, lowest, highest)


def test_the_range_is_met_when_noise_follows_a_blank(encode):
    assert_spans(encode(flat(48, 48, 70) + noise(48, 48, 20), min_rate="20k", max_rate="100k"), 20_000, 100_000)


def test_either_end_may_be_given_alone(encode, talking):
    from_below, from_above = encode(talking[:17], min_rate="80k"), encode(talking[:17], max_rate="200k")
    assert from_below.base_rate <= 80_000 < from_below.rate / 2
    assert_spans(from_above, 100_000, 200_000)


def test_the_default_range_is_useful(encode, talking):
    video = encode(talking[:33])
    assert video.rate > 3 * video.base_rate
    assert luma_psnrs(video.cut("base"), talking[:33]).mean() > 25
    assert luma_psnrs(video, talking[:33]).mean() > 36


def test_a_file_stops_short_only_when_the_planes_run_out(encode):
    source = panning(48, 32, 9)
    video = encode(source, min_rate="60k", max_rate="100M")
    assert video.base_rate <= 60_000
    assert luma_psnrs(video, source).min() > 50


@pytest.mark.parametrize("options", [{}, {"structure": "low-delay"}, {"base_qp": 30}], ids=str)
@pytest.mark.parametrize("end", ["min_rate", "max_rate"])
def test_an_impossible_rate_names_one_that_works(encode, talking, end, options):
    with pytest.raises(fgs.RateError) as caught:
        encode(talking[:9], **{end: "1k"}, **options)
    lowest = caught.value.lowest_rate
    assert encode(talking[:9], **{end: lowest}, **options).base_rate <= lowest


@pytest.mark.parametrize("rate", ["60k", "100k", "160k"])
def test_quality_is_even_between_segments(changing_encoded, rate):
    """Equal slopes leave easy shots a few decibels above hard ones. Equal rates leave them further apart."""
    source, video = changing_encoded
    starts = np.cumsum([segment["frames"] for segment in video.info()["segments"]])[:-1]
    assert len(starts) >= 5

    def by_segment(mode):
        return np.array([part.mean() for part in np.split(luma_psnrs(video.cut(rate, mode), source), starts)])

    average, constant = by_segment("average"), by_segment("constant")
    assert average.min() > np.median(average) - 6, average.round(1)
    assert average.min() >= constant.min()
    assert np.ptp(average) < np.ptp(constant)


def test_quality_does_not_jump_inside_a_shot(talking_encoded):
    source, video = talking_encoded
    edge = video.info()["segments"][0]["frames"]
    for rate in "60k", "120k", "300k":
        quality = luma_psnrs(video.cut(rate), source)
        assert abs(quality[edge - 16 : edge].mean() - quality[edge : edge + 16].mean()) < 2


def test_a_small_shortfall_codes_only_a_few_segments_again(encode, changing, monkeypatch):
    rounds, revise = [], RateControl.revise

    def short_at_first(control, outcomes):
        if not rounds:
            scale = 0.93 * 200_000 * len(changing) / 30 / 8 / sum(each.size for each in outcomes.values())
            outcomes = {number: each._replace(size=round(scale * each.size)) for number, each in outcomes.items()}
        rounds.append(len(outcomes))
        return revise(control, outcomes)

    monkeypatch.setattr(RateControl, "revise", short_at_first)
    assert_spans(encode(changing, min_rate="40k", max_rate="200k", preset="fast"), 40_000, 200_000)
    assert len(rounds) == 2
    assert rounds[1] <= rounds[0] / 2


def test_a_still_texture_is_predicted_from_fine_references(encode):
    """The first pass sees almost nothing to code here. References that are too coarse cost ten decibels."""
    source = panning(176, 144, 33, speed=(0, 0), grain=0.3)
    assert luma_psnrs(encode(source, min_rate="100k", max_rate="300k"), source).mean() > 45
