"""The decoder shows what the encoder reconstructed, and libavcodec agrees about the single loop."""

import numpy as np
import pytest
from encoder_tap import tapped_encoder
from file_anatomy import bytes_of
from libavcodec_player import play, play_with_references
from picture_comparison import differing
from synthetic_clips import black_and_white, filmed, noise, panning

STRUCTURES = ["hierarchical", "low-delay"]


@pytest.fixture
def encode_tapped(encode):
    """No test here gives `max_rate`, which would cut the file below the encoder's reconstruction."""

    def encode_tapped(source, **options):
        with tapped_encoder() as tap:
            video = encode(source, **options)
        return video, tap.reconstructions(video)

    return encode_tapped


def assert_decodes_to(video, reconstructions):
    assert differing(video.frames(1), [each.full for each in reconstructions]) == []


@pytest.mark.parametrize("loop", ["single", "open"])
@pytest.mark.parametrize("structure", STRUCTURES)
@pytest.mark.parametrize("shift", [0, 1, 3, 4])
def test_with_shifts(encode_tapped, carphone, shift, structure, loop):
    source = filmed(carphone, 90, 70, 19)
    region = np.random.default_rng(shift).random((19, 5, 6)) < 0.3
    video, reconstructions = encode_tapped(source, roi=region, shift=shift, structure=structure, loop=loop)
    assert any(each.shifted for each in reconstructions) == (shift > 0)
    assert differing([each.full for each in reconstructions], [each.base for each in reconstructions])
    assert_decodes_to(video, reconstructions)


@pytest.mark.parametrize("structure", STRUCTURES)
def test_across_segments(encode_tapped, talking, structure):
    assert_decodes_to(*encode_tapped(talking[:70], min_rate="60k", structure=structure, preset="fast"))


def test_with_several_slices(encode_tapped, bunny):
    assert_decodes_to(*encode_tapped(filmed(bunny, 720, 400, 3), roi=[(100, 100, 400, 300)], shift=2))


@pytest.mark.parametrize("qp", [0, 51])
@pytest.mark.parametrize("content", [noise, black_and_white])
def test_at_the_extremes(encode_tapped, content, qp):
    assert_decodes_to(*encode_tapped(content(48, 32, 5), base_qp=qp, roi=[(0, 0, 16, 16)], shift=4))


@pytest.mark.parametrize("structure", STRUCTURES)
@pytest.mark.parametrize("options", [{}, {"expect_rate": "30k"}, {"roi": [(0, 0, 8, 8)], "shift": 2}], ids=str)
def test_when_passes_hold_only_a_few_coefficients(encode_tapped, structure, options):
    """Such a pass can change the picture and yet remove no error."""
    for seed in range(8):
        source = panning(32, 16, 12, speed=(0.25, 0), grain=seed / 2, seed=seed)
        assert_decodes_to(*encode_tapped(source, structure=structure, **options))


@pytest.mark.parametrize("preset", ["fast", "slow"])
@pytest.mark.parametrize("size", [(176, 144), (90, 70)], ids=str)
def test_libavcodec_follows_the_single_loop(encode_tapped, carphone, size, preset):
    video, reconstructions = encode_tapped(
        filmed(carphone, *size, 20), structure="low-delay", preset=preset, roi=[(30, 20, 70, 60)], shift=2
    )
    bases = [each.base for each in reconstructions]
    followed = play_with_references(bytes_of(video), [each.reference.planes for each in reconstructions])
    assert differing(followed, bases) == []
    assert differing(play(bytes_of(video)).pictures, bases), "the references were never enhanced"


@pytest.mark.parametrize("structure", STRUCTURES)
def test_the_open_loop_predicts_from_the_base_alone(encode_tapped, talking, structure):
    video, reconstructions = encode_tapped(talking[:18], structure=structure, loop="open")
    assert differing(play(bytes_of(video)).pictures, [each.base for each in reconstructions]) == []
