"""The first pass uses the memory of its pictures again."""

import numpy as np

from fgs.format.picture import Picture, padded_frames
from fgs.frame import Frame


def numbered(count):
    for number in range(count):
        yield Frame(np.full((18, 20), number, np.uint8), *np.full((2, 9, 10), number, np.uint8))


def test_any_view_that_is_kept_keeps_its_samples():
    corners = [frame.cr[-2:, -2:] for frame in padded_frames(numbered(9), (2, 2))]
    assert [corner.tolist() for corner in corners] == [[[number] * 2] * 2 for number in range(9)]


def test_a_picture_from_such_a_frame_is_a_copy():
    (frame,) = padded_frames(numbered(1), (2, 2))
    assert not np.shares_memory(Picture.from_frame(frame).samples, frame.picture.samples)


def test_frames_that_are_dropped_share_their_memory():
    assert len({frame.y.ctypes.data for frame in padded_frames(numbered(9), (2, 2))}) <= 3
