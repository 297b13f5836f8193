from concurrent.futures import ThreadPoolExecutor

import cv2
import numpy as np
import pytest
from roi_scenes import EYES_AND_MOUTH, FAR_LEFT, FAR_RIGHT, flat, maps_of, painted, pasted

from fgs.frame import Frame
from fgs.roi import FACE, SKIN
from fgs.roi.pyramid import Pyramid
from fgs.roi.shots import CutDetector

WIDE = flat(352, 144, (70, 140, 118))


def relit(frame, gain=1.0, saturation=1.0, cast=(0, 0)):
    cb, cr = (
        128 + (plane - 128.0) * gain * saturation + tint for plane, tint in zip(frame.planes[1:], cast, strict=True)
    )
    return Frame(*(plane.round().astype(np.uint8) for plane in (16 + (frame.y - 16.0) * gain, cb, cr)))


def skin_of(frame):
    """A hand's worth of the talker's own skin: the middle of his face, upside down."""
    y, cb, cr = frame.y[48:88, 72:104], frame.cb[24:44, 36:52], frame.cr[24:44, 36:52]
    return Frame(y[::-1], cb[::-1], cr[::-1])


def waving(frames, hand):
    """The talker on the left, a hand that crosses the right half, and its still twin in the corner."""
    scene = pasted(WIDE, hand, 320, 0)
    return [pasted(pasted(scene, frame, 0, 0), hand, 192 + 4 * step, 80) for step, frame in enumerate(frames)]


@pytest.mark.parametrize("batch", [1, 32])
def test_it_covers_eyes_and_mouth_steadily_and_little_else(talker, batch):
    maps = maps_of("auto", talker, batch)
    assert (maps[EYES_AND_MOUTH] == FACE).all()
    assert not maps[FAR_LEFT].any()
    assert not maps[FAR_RIGHT].any()
    assert np.mean(maps > 0) < 0.22
    assert np.mean(maps[1:] != maps[:-1]) < 0.01


@pytest.mark.parametrize("light", [{"gain": 0.25}, {"cast": (14, -14)}, {"cast": (-14, 14)}, {"saturation": 0}])
def test_it_holds_in_other_light(talker, light):
    maps = maps_of("auto", [relit(frame, **light) for frame in talker[:32]])
    assert (maps[EYES_AND_MOUTH] == FACE).all()
    assert np.mean(maps > 0) < 0.25


def test_grey_video_has_faces_only_even_under_a_coloured_caption(talker):
    grey = [relit(frame, saturation=0) for frame in talker[:16]]
    assert set(np.unique(maps_of("auto", grey))) == {0, FACE}
    captioned = [painted(frame, (0, 128, 176, 144), (90, 90, 230)) for frame in grey]
    assert (maps_of("auto", captioned)[EYES_AND_MOUTH] == FACE).all()


def test_it_selects_nothing_where_there_is_no_one(street):
    assert np.mean(maps_of("auto", street[137:]) > 0) < 0.002


def test_it_finds_two_people(talker):
    maps = maps_of("auto", [pasted(pasted(WIDE, talker[n], 0, 0), talker[n + 8], 176, 0) for n in range(32)])
    assert (maps[EYES_AND_MOUTH] == FACE).all()
    assert (maps[..., 11:][EYES_AND_MOUTH] == FACE).all()


def test_it_finds_a_newcomer_and_traces_him_back(talker):
    dim = [relit(frame, gain=0.6) for frame in talker]
    headless = painted(dim[0], (56, 24, 120, 104), (60, 128, 128))
    frames = [pasted(pasted(WIDE, talker[n], 0, 0), dim[n - 20] if n >= 20 else headless, 176, 0) for n in range(64)]
    ahead, live = (maps_of("auto", frames, batch)[..., 11:][EYES_AND_MOUTH] == FACE for batch in (32, 1))
    assert not ahead[:8].any(), "more than the time between two looks too early"
    assert ahead[32:].all()
    assert live[-1].all()
    assert ahead.sum() > live.sum()


def test_it_follows_a_face_that_travels(talker):
    maps = maps_of("auto", [pasted(WIDE, frame, 4 * step, 0) for step, frame in enumerate(talker[:44])])
    for step in range(0, 44, 4):
        assert (maps[step, :, step // 4 :][EYES_AND_MOUTH] == FACE).all()
    assert not (maps[-1, :, :11] == FACE).any()


def test_it_follows_a_hand_but_not_a_wall_of_its_colour(talker):
    maps = maps_of("auto", waving(talker[:25], skin_of(talker[0])))
    for step in (8, 16, 24):
        assert (maps[step, 5:7, 12 + step // 4 : 14 + step // 4] == SKIN).all()
    assert not maps[24, :, 11:15].any()
    assert not maps[:, :2, 19:].any()


def test_it_ignores_moving_things_of_another_colour(talker):
    assert not maps_of("auto", waving(talker[:16], flat(32, 40, (120, 100, 200))))[..., 11:].any()


def test_it_retrains_after_a_cut(talker):
    warm = [relit(frame, cast=(-14, 14)) for frame in talker[:17]]
    before = [pasted(flat(352, 144, (200, 128, 128)), frame, 176, 0) for frame in talker[:10]]
    maps = maps_of("auto", before + waving(warm, skin_of(warm[0])))
    assert (maps[:10, :, 11:][EYES_AND_MOUTH] == FACE).all()
    assert (maps[10:][EYES_AND_MOUTH] == FACE).all()
    assert not (maps[10:, :, 11:] == FACE).any()
    assert (maps[18, 5:7, 14:16] == SKIN).all()


@pytest.mark.parametrize("gain", [1, 0.25])
def test_cuts_are_found_and_motion_is_not_one(street, gain):
    detector = CutDetector()
    small = (Frame(*(plane[::2, ::2] for plane in frame.planes)) for frame in street)
    cuts = [n for n, frame in enumerate(small) if detector.starts_shot(Pyramid(relit(frame, gain)))]
    assert cuts == [0, 30, 76, 137, 187, 242]


def test_threads_change_nothing_and_opencv_keeps_its_setting(talker):
    usual = cv2.getNumThreads()
    expected = maps_of("auto", talker[:32])
    cv2.setNumThreads(3)
    try:
        with ThreadPoolExecutor(2) as pool:
            results = list(pool.map(maps_of, ["auto"] * 2, [talker[:32]] * 2))
        assert cv2.getNumThreads() == 3
    finally:
        cv2.setNumThreads(usual)
    assert all(np.array_equal(result, expected) for result in results)
