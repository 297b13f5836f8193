"""A client that gets the expected rate predicts from the same pictures as the encoder."""

from unittest.mock import patch

import numpy as np
import pytest
from picture_comparison import differing, luma_psnrs

from fgs.format.h264.slices import Slice

STRUCTURES = ["hierarchical", "low-delay"]


def base_pictures(video):
    """Before their own enhancement, in coding order. They change only if their references do."""
    pictures, decode = [], Slice.decode

    def decode_and_record(base, data):
        decode(base, data)
        pictures.append(base.picture.copy())

    with patch.object(Slice, "decode", decode_and_record):
        assert len(list(video.frames(1))) == len(pictures)
    return pictures


def drifting_segments(cut, whole):
    ends = np.cumsum([segment["frames"] for segment in whole.info()["segments"]])
    return set(np.searchsorted(ends, differing(base_pictures(cut), base_pictures(whole)), "right").tolist())


@pytest.mark.parametrize("structure", STRUCTURES)
@pytest.mark.parametrize("options", [{}, {"roi": [(20, 10, 60, 50)], "shift": 3}], ids=["plain", "shifted"])
def test_no_drift_at_the_expected_rate(encode, changing, structure, options):
    video = encode(
        changing[70:130],
        min_rate="30k",
        max_rate="200k",
        expect_rate="80k",
        structure=structure,
        preset="fast",
        **options,
    )
    for mode in "average", "constant":
        assert drifting_segments(video.cut("80k", mode), video) == set()
    assert drifting_segments(video.cut("base"), video), "the references were never enhanced"


@pytest.mark.parametrize("structure", STRUCTURES)
def test_no_drift_along_a_trace(encode, changing, tmp_path, structure):
    trace = tmp_path / "trace.csv"
    trace.write_text("seconds,rate\n0,150k\n2.5,50k\n")
    video = encode(changing[:100], min_rate="30k", max_rate="200k", expect_rate=trace, structure=structure)
    assert [segment["frames"] for segment in video.info()["segments"]] == [64, 36]
    assert drifting_segments(video.cut("150k", "constant"), video) == set()
    # The first segment counts on the higher rate. The second recovers at its IDR picture.
    assert drifting_segments(video.cut("50k", "constant"), video) == {0}


def test_an_expected_rate_below_the_base_gives_an_open_loop(encode, changing):
    video = encode(changing[:20], base_qp=24, expect_rate="5k")
    assert drifting_segments(video.cut("base"), video) == set()


def test_the_single_loop_beats_the_open_loop_at_the_expected_rate(encode, talking):
    source = talking[:25]

    def quality(**options):
        video = encode(source, structure="low-delay", base_qp=35, **options)
        return luma_psnrs(video.cut("220k"), source).mean()

    assert quality(expect_rate="220k") >= quality(loop="open") + 2
