"""Colours come out as they went in, and tagged."""

import av
import numpy as np
import pytest

import fgs
from fgs import roi
from fgs.roi.bt601 import as_bt601
from fgs.video_format import Colour, VideoFormat
from tests.inputs.making import BARS, as_bars, planar, write, ycbcr

LIMITED, FULL = 1, 2


def bar_levels(result):
    """Y, Cb and Cr in the middle of each bar, from our decoder and from a player."""
    ours = result.ours[0]
    theirs = result.theirs[0].reformat(format="yuv444p").to_ndarray()[:, 16, 8::16].T
    return np.stack([ours.y[16, 8::16], ours.cb[8, 4::8], ours.cr[8, 4::8]], axis=-1), theirs


def assert_shows(result, colours, matrix):
    assert (result.ours[0].colour.matrix, result.theirs[0].colorspace) == (matrix, matrix)
    assert result.theirs[0].color_range == LIMITED
    for levels in bar_levels(result):
        assert np.abs(levels - ycbcr(colours, matrix)).max() <= 2


@pytest.mark.parametrize("levels", [LIMITED, FULL])
@pytest.mark.parametrize(("matrix", "kept"), [(1, 1), (6, 6), (9, 6)])
@pytest.mark.parametrize("pixel_format", ["yuv420p", "yuv422p", "yuv444p", "yuv420p10le", "yuv422p10le"])
def test_ycbcr(encode, tmp_path, pixel_format, matrix, kept, levels):
    frame = planar(as_bars(ycbcr(BARS, matrix, levels == FULL)), pixel_format, colorspace=matrix, color_range=levels)
    assert_shows(encode(write(tmp_path / "bars.mkv", [frame])), BARS, kept)


def test_motion_jpeg(encode, tmp_path):
    frame = planar(as_bars(ycbcr(BARS, 5, full=True)), "yuvj422p", color_range=FULL)
    assert_shows(encode(write(tmp_path / "bars.avi", [frame], "mjpeg", options={"qmax": "1", "qmin": "1"})), BARS, 5)


@pytest.mark.parametrize(("name", "codec", "pixel_format"), [("a.mov", "png", "rgb24"), ("a.mkv", "ffv1", "gbrp10le")])
def test_rgb(encode, tmp_path, name, codec, pixel_format):
    frame = av.VideoFrame.from_ndarray(as_bars(BARS).astype(np.uint8), "rgb24").reformat(format=pixel_format)
    result = encode(write(tmp_path / name, [frame], codec))
    assert_shows(result, BARS, 6)
    assert np.abs(result.ours[0].to_rgb()[16, 8::16] - BARS).max() <= 2


def test_gif(encode, tmp_path):
    palette = np.full((256, 4), 255, np.uint8)
    palette[:8, 1:] = BARS
    frame = av.VideoFrame.from_ndarray((as_bars(np.arange(8, dtype=np.uint8)), palette), "pal8")
    assert_shows(encode(write(tmp_path / "bars.gif", [frame], "gif")), BARS, 6)


@pytest.mark.parametrize("opacity", [255, 128, 0])
def test_what_is_transparent_lies_on_black(encode, tmp_path, opacity):
    frame = av.VideoFrame.from_ndarray(as_bars(np.c_[BARS, [opacity] * 8]).astype(np.uint8), "rgba")
    assert_shows(encode(write(tmp_path / "bars.mov", [frame], "png")), BARS * opacity / 255, 6)


@pytest.mark.parametrize("levels", [LIMITED, FULL])
def test_grey(encode, tmp_path, levels):
    greys = np.linspace(0, 255, 8)[:, None].repeat(3, 1)
    frame = planar(as_bars(ycbcr(greys, 6, levels == FULL)), "gray", color_range=levels)
    assert_shows(encode(write(tmp_path / "grey.mkv", [frame])), greys, 6)


@pytest.mark.parametrize(
    ("size", "flags", "matrix"), [((64, 48), (), 6), ((1280, 16), (), 2), ((1280, 16), ("--size", "8"), 1)]
)
def test_untagged_video_looks_as_it_did(encode, tmp_path, size, flags, matrix):
    frame = planar(np.full((*size[::-1], 3), (100, 90, 170)), "yuv420p")
    result = encode(write(tmp_path / "plain.mkv", [frame]), *flags)
    assert result.theirs[0].colorspace == matrix
    assert [plane.mean() for plane in result.ours[0].planes] == pytest.approx([100, 90, 170], abs=1)


def hdr_signal(candelas, transfer):
    """ITU-R BT.2100, from light to signal."""
    if transfer == 16:
        light = (candelas / 10_000) ** 0.1593017578125
        return ((0.8359375 + 18.8515625 * light) / (1 + 18.6875 * light)) ** 78.84375
    scene = (candelas / 1000) ** (1 / 1.2)
    curved = 0.17883277 * np.log(np.maximum(12 * scene - 0.28466892, 1e-9)) + 0.55991073
    return np.where(scene <= 1 / 12, np.sqrt(3 * scene), curved)


@pytest.mark.parametrize(("transfer", "name"), [(16, "PQ"), (18, "HLG")])
def test_hdr_is_tone_mapped(encode, tmp_path, transfer, name):
    to_bt2020 = np.array([(0.6274, 0.3293, 0.0433), (0.0691, 0.9195, 0.0114), (0.0164, 0.0880, 0.8956)])
    ordinary = np.array([(0, 0, 0), (60, 60, 60), (180, 130, 105), (170, 50, 60), (60, 100, 170)])
    candelas = np.r_[203 * (ordinary / 255) ** 2.4 @ to_bt2020.T, np.array([203, 500, 1000])[:, None].repeat(3, 1)]
    values = as_bars(ycbcr(255 * hdr_signal(candelas, transfer), 9))
    frame = planar(values, "yuv420p10le", colorspace=9, color_primaries=9, color_trc=transfer, color_range=LIMITED)
    result = encode(write(tmp_path / "hdr.mkv", [frame]), warns=True)

    assert f"HDR ({name})" in result.said
    player = result.theirs[0]
    assert (player.colorspace, player.color_primaries, player.color_trc) == (1, 1, 1)
    shown = result.ours[0].to_rgb()[16, 8::16].astype(int)
    assert np.abs(shown[:5] - ordinary).max() <= 3
    assert 220 < shown[5, 1] < shown[6, 1] < shown[7, 1]


def test_bt709_converts_to_the_values_that_the_skin_rules_were_made_for():
    colours = np.random.default_rng(0).integers(0, 256, (500, 3))
    converted = as_bt601(*ycbcr(colours, 1).round().astype(np.uint8).T, Colour(matrix=1))
    assert np.abs(np.transpose(converted) - ycbcr(colours, 6)).max() < 1.2


@pytest.mark.parametrize("method", ["threshold", "blocks"])
def test_skin_rules_select_the_same_colours_under_either_matrix(method):
    colours = np.random.default_rng(1).integers((120, 60, 40), (256, 200, 180), (300, 3))

    def selected(matrix):
        for values in ycbcr(colours, matrix).round().astype(np.uint8):
            planes = np.full((128, 128), 128, np.uint8), *np.full((2, 64, 64), 128, np.uint8)
            for plane, value in zip(planes, values, strict=True):
                plane[: len(plane) // 2, : len(plane) // 2] = value
            yield fgs.Frame(*planes, colour=Colour(matrix=matrix))

    maps = [
        roi.selector(method, VideoFormat(128, 128, 30, colour=Colour(matrix=matrix))).select(list(selected(matrix)))
        for matrix in (1, 6)
    ]
    found = [each.any(axis=(1, 2)) for each in maps]
    assert 0.1 < found[1].mean() < 0.9
    assert (found[0] != found[1]).mean() <= 0.02
