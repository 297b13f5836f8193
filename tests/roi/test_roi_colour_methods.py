import json

import cv2
import numpy as np
import pytest
from roi_scenes import BLUE, EYES_AND_MOUTH, block, cells, flat, format_of, maps_of, painted

from fgs.errors import OptionError
from fgs.frame import Frame
from fgs.roi import bayes, blocks, gaussian
from fgs.roi.grid import Box, block_sums
from fgs.roi.mixture import Mixture
from fgs.roi.skin_table import SkinTable
from fgs.roi.threshold import ThresholdSelector
from fgs.video_format import Colour

BACKGROUND = flat(176, 144)
FACE_BOX = 48, 32, 112, 112
FACE_CELLS = block(range(2, 7), range(3, 7))
GREEN = 120, 90, 80


@pytest.mark.parametrize(
    ("cb", "cr", "is_skin"),
    [
        (77, 133, True),
        (127, 173, True),
        (76, 150, False),
        (128, 150, False),
        (100, 132, False),
        (100, 174, False),
    ],
)
def test_threshold_limits_are_the_papers(cb, cr, is_skin):
    assert maps_of("threshold", [flat(18, 18, (100, cb, cr))]).all() == is_skin


def test_threshold_selects_a_macroblock_when_its_count_reaches_t():
    frame = painted(flat(16, 16), (0, 0, 16, 6))
    assert ThresholdSelector(format_of(frame), 96).select([frame]).all()
    assert not ThresholdSelector(format_of(frame), 97).select([frame]).any()
    with pytest.raises(OptionError, match="from 1 to 256"):
        ThresholdSelector(format_of(frame), 0)


@pytest.mark.parametrize("method", ["threshold", "gaussian", "blocks", "bayes"])
def test_a_patch_of_skin_is_selected_exactly(method):
    maps = maps_of(method, [painted(BACKGROUND, FACE_BOX), BACKGROUND])
    assert cells(maps[0]) == FACE_CELLS
    assert not maps[1].any()


@pytest.mark.parametrize("method", ["gaussian", "blocks", "blocks-causal", "bayes"])
def test_an_eye_is_filled_and_a_speck_is_dropped(method):
    frame = painted(painted(painted(BACKGROUND, FACE_BOX), (64, 64, 80, 80), BLUE), (144, 0, 160, 16))
    region = maps_of(method, [frame])[0]
    assert region[4, 4]
    assert not region[0, 9]


def test_projection_leaves_out_the_neck_and_a_hand():
    skin = np.zeros((72, 88), bool)
    skin[10:45, 30:60] = skin[45:60, 40:50] = skin[62:70, 5:12] = True
    assert gaussian.projected_face(skin, gaussian.ProjectionShares(0.5, 0.2, 0.5)) == Box(30, 10, 60, 45)


def test_the_median_filter_equals_opencvs():
    mask = np.random.default_rng(3).random((20, 30)) < 0.5
    expected = cv2.medianBlur(mask.astype(np.uint8), 3)
    assert np.array_equal(gaussian.median_filtered(mask)[1:-1, 1:-1], expected[1:-1, 1:-1])


@pytest.mark.parametrize(("right_edge_bottom", "selected"), [(40, False), (48, True)])
def test_blocks_needs_two_votes_of_four(right_edge_bottom, selected):
    frame = painted(painted(BACKGROUND, FACE_BOX), (112, 32, 120, right_edge_bottom))
    assert bool(maps_of("blocks", [frame])[0, 2, 7]) == selected


def test_blocks_gives_up_above_thirty_percent():
    wall = painted(BACKGROUND, (0, 0, 176, 64))
    assert not maps_of("blocks", [wall]).any()
    assert maps_of("blocks-causal", [wall, wall]).any(axis=(1, 2)).tolist() == [True, False]


def test_blocks_ignores_busy_skin():
    frame = painted(BACKGROUND, FACE_BOX)
    frame.y[:, 1::2] = 40
    assert not maps_of("blocks", [frame]).any()


def test_causal_refinement_never_reads_a_later_macroblock():
    random = np.random.default_rng(4)
    skin = random.random((9, 11)) < 0.5
    for split in range(1, skin.size):
        other = skin.copy()
        other.flat[split:] ^= True
        assert np.array_equal(blocks.causally_refined(skin).flat[:split], blocks.causally_refined(other).flat[:split])


def test_a_mixture_recovers_its_components():
    random = np.random.default_rng(5)
    points = np.vstack([random.normal((0, 0), 3, (3000, 2)), random.normal((30, 10), 5, (1000, 2))])
    mixture = Mixture.fit(points, 2)
    order = np.argsort(-mixture.weights)
    assert mixture.weights[order] == pytest.approx([0.75, 0.25], abs=0.01)
    assert mixture.means[order].ravel() == pytest.approx([0, 0, 30, 10], abs=0.5)
    grid = np.indices((100, 100)).reshape(2, -1).T - 35.0
    assert np.exp(mixture.log_density(grid)).sum() == pytest.approx(1, abs=0.01)


def test_lab_values_are_the_published_ones():
    white_and_red = np.array([[235, 128, 128], [81, 90, 240]], np.uint8)
    assert bayes.to_ab(white_and_red, Colour()).ravel() == pytest.approx([0, 0, 80.1, 67.2], abs=0.6)


def test_bayes_trained_on_a_frame_finds_that_face_later(talker):
    mask = np.zeros((144, 176), bool)
    mask[44:92, 70:108] = True
    classifier = bayes.SkinClassifier.train(talker[0], mask)
    assert sum(classifier.shape) == bayes.TABLE_BITS
    maps = maps_of(classifier, talker[::8])
    assert maps[EYES_AND_MOUTH].all()
    assert np.mean(maps > 0) < 0.35

    colours = bayes.colours_of(talker[0])
    exact = classifier.is_skin(colours, Colour())
    cell_indices = tuple((colours >> (8 - np.array(classifier.shape))).T)
    table_errors = np.mean(classifier.table(Colour())[cell_indices] != exact)
    luma_heavy_errors = np.mean(classifier.is_skin(bayes.cell_centres(colours, (8, 4, 4)), Colour()) != exact)
    assert table_errors < min(0.02, luma_heavy_errors)

    stored = bayes.SkinClassifier.from_lists(json.loads(json.dumps(classifier.to_lists())))
    assert np.array_equal(maps_of(stored, talker[::8]), maps)


def test_bayes_trains_from_files_on_any_colour(tmp_path):
    martian = painted(BACKGROUND, FACE_BOX, GREEN)
    cv2.imwrite(str(tmp_path / "picture.png"), martian.to_rgb()[..., ::-1])
    cv2.imwrite(str(tmp_path / "mask.png"), (martian.y == GREEN[0]).astype(np.uint8) * 255)
    moved = painted(BACKGROUND, (0, 0, 32, 48), GREEN)
    assert not maps_of("bayes", [moved]).any()
    trained = maps_of(f"bayes:{tmp_path}/picture.png,{tmp_path}/mask.png", [moved])
    assert cells(trained[0]) == block(range(3), range(2))


def test_bad_training_data_is_refused(tmp_path):
    for mask, cause in (
        (np.zeros((144, 176)), "too little skin"),
        (np.ones((144, 176)), "too little background"),
        (np.ones((4, 4)), r"shape \(4, 4\)"),
    ):
        with pytest.raises(OptionError, match=cause):
            bayes.SkinClassifier.train(BACKGROUND, mask)
    for text, cause in ((f"bayes:{tmp_path}/a.png,{tmp_path}/b.png", "a.png"), ("bayes:a.png", "two files")):
        with pytest.raises(OptionError, match=cause):
            maps_of(text, [BACKGROUND])


@pytest.mark.parametrize("bits", [(0, 8, 8), (4, 6, 6), (8, 8, 0), (1, 1, 1)])
@pytest.mark.parametrize(("width", "height"), [(48, 32), (50, 34), (2, 2)])
def test_the_skin_kernel_counts_what_numpy_does(bits, width, height):
    random = np.random.default_rng(1)
    y, cb, cr = (random.integers(256, size=(height // n, width // n), dtype=np.uint8) for n in (1, 2, 2))
    cells = random.random([2**each for each in bits]) < 0.5
    is_skin = cells[*(plane.astype(int) >> 8 - each for plane, each in zip((y[::2, ::2], cb, cr), bits, strict=True))]
    assert np.array_equal(SkinTable(cells).count([Frame(y, cb, cr)])[0], block_sums(is_skin, 8))
