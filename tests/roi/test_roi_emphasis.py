import numpy as np
import pytest

from fgs.encoder.emphasis import shifts_of
from fgs.options.encoding import check_options
from fgs.roi import FACE, SKIN


def shifts(faces, skin, background_error=80, **options):
    """Of background, skin and face, when so many of 100 macroblocks are each."""
    regions = np.array([[[0] * (100 - faces - skin) + [SKIN] * skin + [FACE] * faces]], np.uint8)
    log_errors = np.where(regions == 0, background_error, 80).astype(np.uint8)
    return shifts_of(regions, log_errors, check_options(**options))[0, 0, [0, -faces - 1, -1]].tolist()


def test_a_signer_gets_two_planes_and_her_hands_one():
    assert shifts(faces=6, skin=7) == [0, 1, 2]


def test_a_neck_gets_none():
    assert shifts(faces=6, skin=1) == [0, 0, 2]


@pytest.mark.parametrize("scene", [{"faces": 30}, {"faces": 6, "background_error": 0}])
def test_faces_that_take_much_of_the_bits_get_one_plane(scene):
    assert shifts(skin=6, **scene) == [0, 0, 1]


def test_a_given_shift_holds_for_any_scene():
    assert shifts(faces=30, skin=1, shift=4) == [0, 3, 4]
