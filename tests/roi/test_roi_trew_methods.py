import cv2
import numpy as np
import pytest
from roi_scenes import EYES_AND_MOUTH, FAR_LEFT, FAR_RIGHT, flat, maps_of, pasted

from fgs.frame import Frame
from fgs.roi.block_motion import coherent_motion
from fgs.roi.grid import Box
from fgs.roi.silhouette import FEATURES
from tools.fit_roi_shape import train_associator


def texture(seed):
    return cv2.blur(np.random.default_rng(seed).integers(0, 256, (288, 352), np.uint8), (3, 3))


def fidgeting(shape, count):
    """Pictures that change only inside the shape."""
    still = flat(352, 288)
    return [Frame(np.where(shape, texture(seed), still.y), still.cb, still.cr) for seed in range(count)]


def head_and_shoulders():
    shape = np.zeros((288, 352), bool)
    shape[48:168, 176:264] = shape[168:, 104:336] = True
    return shape


def test_silhouette_finds_the_head_and_holds_it_when_motion_stops():
    frames = fidgeting(head_and_shoulders(), 6)
    maps = maps_of("silhouette", frames + frames[-1:] * 16)
    for region in maps[5], maps[-1]:
        assert region[6:10, 12:15].all()
        assert not region[:, :8].any()
        assert not region[15:].any()


@pytest.mark.parametrize("shape", [head_and_shoulders()[::-1], np.ones((288, 352), bool)])
def test_silhouette_ignores_other_shapes(shape):
    assert not maps_of("silhouette", fidgeting(shape, 6)).any()


def test_the_associator_separates_shapes_from_their_inversions():
    random = np.random.default_rng(6)
    widths = np.where(np.arange(FEATURES) < 6, 0.4, 1) + random.normal(0, 0.03, (40, FEATURES))
    weights = train_associator(widths[:30])
    assert widths[30:] @ weights == pytest.approx(1, abs=0.2)
    assert widths[30:, ::-1] @ weights == pytest.approx(-1, abs=0.2)


def test_block_motion_follows_the_moving_part_of_a_box():
    before, after = texture(0), texture(0)
    before[100:180, 100:160] = after[98:178, 103:163] = texture(1)[:80, :60]
    box = Box(84, 84, 180, 196)
    assert coherent_motion(before, after, box, (0, 0)) == pytest.approx((3, -2), abs=0.1)
    assert coherent_motion(before, before, box, (0, 0)) == (0, 0)
    assert coherent_motion(before, after, box, (-4, 0)) == (0, 0), "too sudden a reversal"


def test_face_follows_the_talker(talker):
    maps = maps_of("face", talker)
    assert maps[EYES_AND_MOUTH].all()
    assert not maps[FAR_LEFT].any()
    assert not maps[FAR_RIGHT].any()


def test_face_prefers_the_more_central_of_two(talker):
    maps = maps_of("face", [pasted(pasted(flat(528, 144), talker[0], 0, 0), talker[0], 176, 0)] * 2)
    assert maps[..., 11:][EYES_AND_MOUTH].all()
    assert not maps[..., :11].any()


def test_face_lets_go_when_the_face_is_gone(talker):
    maps = maps_of("face", talker[:13] + [flat(176, 144)] * 37)
    assert maps[12].any()
    assert not maps[-1].any()
