"""The same input and options give the same bytes and pictures, whatever runs them."""

import pytest
from file_anatomy import bytes_of
from picture_comparison import differing
from synthetic_clips import black_and_white, filmed

from fgs import _core

PLAIN, PORTABLE, AVX2 = range(3)


@pytest.fixture
def use_kernels():
    def use_kernels(level):
        if not _core.use_kernels(level):
            pytest.skip(f"this machine has no kernels of level {level}")

    yield use_kernels
    any(map(_core.use_kernels, (AVX2, PORTABLE, PLAIN)))


@pytest.mark.parametrize("options", [{}, {"structure": "low-delay", "expect_rate": "60k"}], ids=str)
def test_threads_change_nothing(encode, changing, options):
    options = {"min_rate": "40k", "max_rate": "150k", "preset": "fast", "roi": [(20, 10, 50, 40)]} | options
    one, *others = (encode(changing[85:125], threads=threads, **options) for threads in (1, 2, 7))
    assert len(one.info()["segments"]) > 1
    assert [bytes_of(other) == bytes_of(one) for other in others] == [True, True]
    cut = one.cut("70k")
    assert differing(cut.frames(5), cut.frames(1)) == []


@pytest.mark.parametrize("level", [PORTABLE, AVX2])
@pytest.mark.parametrize(("preset", "qp"), [("fast", 40), ("medium", 4), ("slow", 26)])
def test_kernels_change_nothing(encode, use_kernels, carphone, level, preset, qp):
    source = filmed(carphone, 74, 58, 7) + black_and_white(74, 58, 2, grain=2)
    results = []
    for each in level, PLAIN:
        use_kernels(each)
        video = encode(source, preset=preset, base_qp=qp, roi=[(20, 10, 50, 40)])
        results.append((bytes_of(video), list(video.cut((video.base_rate + video.rate) // 2).frames(1))))
    (fast_bytes, fast_frames), (plain_bytes, plain_frames) = results
    assert fast_bytes == plain_bytes
    assert differing(fast_frames, plain_frames) == []
