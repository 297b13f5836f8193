import io

import cv2
import numpy as np
import pytest
from roi_scenes import flat, maps_of

from fgs.errors import OptionError
from fgs.roi import FACE, SKIN
from fgs.roi.drawing import overlay, write_selection
from fgs.source import Source

RECTANGLE = "rect:48,32,128,112"


def written(source, roi, suffix, progress=None):
    file = io.BytesIO()
    write_selection(source, roi, file, suffix, progress)
    return file.getvalue()


def test_a_written_map_selects_the_same_again(carphone, talker, tmp_path):
    done = []
    path = tmp_path / "map.npy"
    path.write_bytes(written(Source(carphone, frames=40), "threshold", ".npy", done.append))
    expected = maps_of("threshold", talker[:40])
    assert np.array_equal(np.load(path), expected)
    assert np.array_equal(maps_of(path, talker[:40]), expected)
    assert done == list(range(1, 41))


def test_the_overlay_outlines_the_region_and_dims_the_rest():
    frame = flat(70, 40, (200, 128, 128))
    region = np.zeros((3, 5), np.uint8)
    region[1, 1], region[2, 4] = FACE, SKIN
    rgb = overlay(frame, region).to_rgb().astype(int)
    assert np.array_equal(rgb[24, 24], frame.to_rgb()[24, 24])
    assert rgb[4, 4].max() < 0.6 * rgb[24, 24].min()
    assert rgb[16, 24].argmax() == 1, "green"
    assert rgb[32, 66].argmax() == 0, "orange"


@pytest.mark.parametrize(("frames", "rows", "columns"), [(1, 1, 1), (5, 2, 4), (70, 4, 4)])
def test_a_contact_sheet_has_at_most_sixteen_tiles(carphone, frames, rows, columns):
    def sheet(count):
        data = written(Source(carphone, frames=count), RECTANGLE, ".PNG")
        return cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_COLOR)

    tile, whole = sheet(1), sheet(frames)
    assert (whole.shape[0] // tile.shape[0], whole.shape[1] // tile.shape[1]) == (rows, columns)
    assert np.array_equal(whole[: tile.shape[0], : tile.shape[1]], tile)


def test_the_video_shows_the_overlay_at_the_sources_times(carphone, talker, tmp_path):
    source, path = Source(carphone, frames=10), tmp_path / "overlay.mp4"
    path.write_bytes(written(source, RECTANGLE, ".mp4"))
    assert Source(path).format.pixel_aspect == source.format.pixel_aspect
    for shown, frame, region in zip(Source(path).frames(), talker[:10], maps_of(RECTANGLE, talker[:10]), strict=True):
        assert shown.time == frame.time
        assert np.abs(shown.y.astype(int) - overlay(frame, region).y).mean() < 3


def test_an_unknown_suffix_or_a_pipe_is_refused(carphone):
    class Pipe(io.BytesIO):
        def seekable(self):
            return False

    with pytest.raises(OptionError, match=r"not as '\.gif'"):
        written(Source(carphone), "off", ".gif")
    with pytest.raises(OptionError, match="not a pipe"):
        write_selection(Source(carphone), "off", Pipe(), ".npy")
