"""Pictures come out upright, progressive, and in their true proportions."""

from fractions import Fraction

import av
import numpy as np
import pytest

from fgs import roi
from fgs.source import Source
from tests.inputs.making import disc, grey, luma_of, played, with_matrix, write

LOSSLESS = {"qp": "0"}
STORED_BY_MATRIX = {
    (0, 1, -1, 0): np.rot90,
    (-1, 0, 0, -1): lambda upright: np.rot90(upright, 2),
    (0, -1, 1, 0): lambda upright: np.rot90(upright, -1),
    (-1, 0, 0, 1): np.fliplr,
    (1, 0, 0, -1): np.flipud,
    (0, 1, 1, 0): lambda upright: upright.swapaxes(0, 1),
    (0, -1, -1, 0): lambda upright: np.rot90(upright, 2).swapaxes(0, 1),
}


def roundness(luma, pixel_aspect):
    bright = luma > 130
    return float(bright.any(axis=0).sum() * pixel_aspect / bright.any(axis=1).sum())


def assert_round(result):
    with av.open(str(result.path)) as container:
        aspects = result.video.pixel_aspect, container.streams.video[0].sample_aspect_ratio
    for lumas, aspect in zip(result.lumas, aspects, strict=True):
        assert [roundness(luma, aspect) for luma in lumas] == pytest.approx([1] * len(lumas), abs=0.05)


def with_aspect(aspect):
    return lambda _, stream: setattr(stream.codec_context, "sample_aspect_ratio", aspect)


@pytest.mark.parametrize("matrix", STORED_BY_MATRIX, ids=str)
def test_turned_and_mirrored(encode, tmp_path, matrix):
    upright = 30 + np.add.outer(np.arange(48), 4 * np.arange(32))
    path = write(tmp_path / "phone.mp4", [grey(STORED_BY_MATRIX[matrix](upright))], "libx264", options=LOSSLESS)
    result = encode(with_matrix(path, *matrix))
    assert result.theirs[0].rotation == 0
    for (luma,) in result.lumas:
        assert np.abs(luma - upright).max() <= 3


def test_faces_are_found_in_turned_video(tmp_path, carphone):
    pictures = [np.ascontiguousarray(np.rot90(frame.to_ndarray(format="rgb24"))) for frame in played(carphone)[:8]]
    frames = [av.VideoFrame.from_ndarray(picture, "rgb24").reformat(format="yuv420p") for picture in pictures]
    path = with_matrix(write(tmp_path / "phone.mp4", frames, "libx264", options=LOSSLESS), 0, 1, -1, 0)
    for _, region in roi.select_video(Source(path), "auto"):
        assert region[4, 5] == roi.FACE
        assert region.astype(bool).mean() < 0.4


def test_an_odd_size_gains_a_row_and_a_column(encode, tmp_path):
    result = encode(write(tmp_path / "odd.mkv", [disc(65, 49)]))
    assert (result.video.width, result.video.height, result.video.pixel_aspect) == (66, 50, 1)
    assert np.abs(result.ours[0].y[:49, :65] - disc(65, 49).to_ndarray(format="yuv444p")[0].astype(int)).max() <= 4
    assert_round(result)


@pytest.mark.parametrize("flags", [(), ("--size", "64")])
@pytest.mark.parametrize("turned", [False, True])
def test_pixels_that_are_not_square(encode, tmp_path, flags, turned):
    aspect = Fraction(32, 27)
    path = write(tmp_path / "wide.mp4", [disc(120, 80, aspect)], "libx264", prepare=with_aspect(aspect))
    result = encode(with_matrix(path, 0, 1, -1, 0) if turned else path, *flags)
    assert result.video.pixel_aspect == (1 if flags else 1 / aspect if turned else aspect)
    assert_round(result)


def test_a_change_of_size_and_shape(encode, tmp_path):
    sizes = (96, 72), (48, 36), (160, 90), (64, 64)
    parts = [write(tmp_path / "part.h264", [disc(*size), disc(*size)], "libx264").read_bytes() for size in sizes]
    (tmp_path / "joined.h264").write_bytes(b"".join(parts))
    result = encode(tmp_path / "joined.h264")
    assert [luma.shape for luma in result.lumas[0]] == [(72, 96)] * 8
    assert_round(result)


@pytest.mark.parametrize(
    ("size", "expected"), [("64x64", (64, 36)), ("45", (78, 44)), ("48p", (86, 48)), ("1280x720", (160, 90))]
)
def test_size_shrinks_to_fit(encode, tmp_path, size, expected):
    result = encode(write(tmp_path / "wide.mkv", [disc(160, 90)]), "--size", size)
    assert (result.video.width, result.video.height) == expected
    assert_round(result)


def test_a_picture_above_the_limit_needs_a_size(encode, refusal, tmp_path):
    path = write(tmp_path / "long.mkv", [grey(np.zeros((16, 8400)))])
    assert "give a size" in refusal(path)
    assert encode(path, "--size", "2100x2100").video.width == 2100


def test_interlaced(encode, tmp_path):
    def field(number):
        return np.where(abs(np.arange(128) - 16 - 6 * number) < 10, 220, 40)

    frames = [grey([field(2 * number + row % 2) for row in range(64)]) for number in range(8)]
    options = LOSSLESS | {"x264-params": "tff=1"}
    path = write(tmp_path / "fields.mp4", frames, "libx264", rate=25, options=options)
    result = encode(path)

    def combing(luma):
        return np.abs(np.diff(luma.astype(int), axis=0)).mean()

    assert combing(luma_of(played(path)[3])) > 15
    assert (result.video.frame_count, result.video.duration) == (8, 8 / 25)
    assert not result.theirs[0].interlaced_frame
    for lumas in result.lumas:
        assert max(map(combing, lumas[1:-1])) < 1.5
