import subprocess
import sys

import numpy as np
import pytest
from roi_scenes import block, cells, flat, format_of, maps_of

from fgs import roi
from fgs.errors import OptionError
from fgs.frame import Frame
from fgs.source import Source

FRAME = flat(72, 40)
GRID = 3, 5


@pytest.mark.parametrize("method", roi.METHODS)
@pytest.mark.parametrize("size", [(2, 2), (16, 16), (18, 34), (250, 6), (102, 70)])
def test_every_method_takes_any_size(method, size):
    random = np.random.default_rng(1)
    shapes = [plane.shape for plane in flat(*size).planes]
    frames = [Frame(*(random.integers(0, 256, shape, np.uint8) for shape in shapes)) for _ in range(3)]
    maps = maps_of(method, [*frames, flat(*size, (0, 0, 0)), flat(*size, (255, 255, 255))])
    assert maps.shape == (5, *format_of(frames[0]).grid)
    assert maps.dtype == np.uint8
    assert maps.max() <= roi.FACE


@pytest.mark.parametrize("method", roi.METHODS)
def test_an_empty_batch_gives_no_maps(method):
    assert roi.selector(method, format_of(FRAME)).select([]).shape == (0, *GRID)


@pytest.mark.parametrize("method", [method for method in roi.METHODS if method != "auto"])
def test_only_auto_depends_on_the_batch_size(method, talker):
    assert np.array_equal(maps_of(method, talker[:14]), maps_of(method, talker[:14], batch=1))


def test_names_and_the_threshold_rule_do_not_load_opencv():
    code = (
        "import sys; from fgs import roi; import fgs.roi.drawing, fgs.roi.threshold;"
        "[roi.check_name(name) for name in (*roi.METHODS, 'rect:0,0,8,8')]; print('cv2' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


def test_check_name_refuses_files_that_exist(tmp_path):
    path = tmp_path / "map.npy"
    np.save(path, np.ones(GRID))
    for text in (str(path), f"bayes:{path},{path}", "", "Auto", "one\ntwo"):
        with pytest.raises(OptionError, match="unknown region method") as refusal:
            roi.check_name(text)
        assert "\n" not in str(refusal.value)


@pytest.mark.parametrize(
    "text",
    [
        "rect:",
        "rect:1,2,3",
        "rect:1,2,3,4,5",
        "rect:a,b,c,d",
        "rect:9,0,9,5",
        "rect:0,0,nan,5",
        "rect:0,0,inf,5",
    ],
)
def test_bad_rectangles_are_refused(text):
    with pytest.raises(OptionError, match="rectangle"):
        roi.check_name(text)


def test_too_many_rectangles_are_refused():
    with pytest.raises(OptionError, match="limit of 256"):
        roi.check_name("rect:" + "0,0,1,1;" * 257)


@pytest.mark.parametrize("given", ["rect:0,0,16,16;40,17,900,33", [(0, 0, 16, 16), (40, 17, 900, 33)]])
def test_rectangles_select_the_macroblocks_they_touch(given):
    region = maps_of(given, [FRAME])[0]
    assert cells(region) == {(0, 0)} | block(range(1, 3), range(2, 5))
    assert region.max() == roi.FACE


def test_off_selects_nothing(talker):
    assert not maps_of("off", talker[:2]).any()


def test_a_map_file_is_read_across_batches_until_it_ends(tmp_path):
    stored = np.random.default_rng(2).integers(-1, 2, (5, *GRID)) * 256
    path = tmp_path / "map.npy"
    np.save(path, stored)
    for given in (path, str(path), stored):
        assert np.array_equal(maps_of(given, [FRAME] * 5, batch=2), (stored != 0) * roi.FACE)
    with pytest.raises(OptionError, match="has 5 frames, but the video has more"):
        maps_of(path, [FRAME] * 6)


def test_one_map_serves_every_frame():
    assert np.array_equal(maps_of(np.eye(*GRID), [FRAME] * 3), [np.eye(*GRID) * roi.FACE] * 3)


def test_unusable_map_files_are_refused(tmp_path):
    np.save(tmp_path / "objects.npy", np.full(GRID, None), allow_pickle=True)
    np.save(tmp_path / "whole.npy", np.ones((9, *GRID)))
    (tmp_path / "short.npy").write_bytes((tmp_path / "whole.npy").read_bytes()[:-8])
    (tmp_path / "text.npy").write_text("hello, world")
    (tmp_path / "empty.npy").touch()
    for name in ("objects", "short", "text", "empty", "missing"):
        with pytest.raises(OptionError, match=f"{name}.npy"):
            roi.selector(tmp_path / f"{name}.npy", format_of(FRAME))


def test_a_function_answers_in_macroblocks_or_pixels():
    pixels = np.zeros(FRAME.y.shape)
    pixels[39, 71] = 0.5
    assert cells(maps_of(lambda frame: pixels, [FRAME])[0]) == {(2, 4)}
    assert cells(maps_of(lambda frame: np.eye(*GRID).tolist(), [FRAME])[0]) == {(0, 0), (1, 1), (2, 2)}


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (np.ones((5, 3)), r"shape \(5, 3\), but this video needs \(frames, 3, 5\)"),
        (np.full(GRID, "a"), "must hold numbers"),
        ("rect:72,0,80,8", "outside the 72×40 picture"),
        ([1, 2, 3, 4], "four numbers"),
        (7, "not 7"),
        (lambda frame: None, "must hold numbers"),
        (lambda frame: [[1], [1, 2]], "not a rectangular array"),
        (lambda frame: np.ones((2, 2)), r"shape \(2, 2\)"),
    ],
)
def test_a_bad_selection_names_its_cause(given, cause):
    with pytest.raises(OptionError, match=cause):
        maps_of(given, [FRAME])


def test_select_video_pairs_each_frame_with_its_map(carphone, talker):
    frames, maps = zip(*roi.select_video(Source(carphone, frames=35), "threshold"), strict=True)
    assert [frame.time for frame in frames] == [frame.time for frame in talker[:35]]
    assert np.array_equal(maps, maps_of("threshold", talker[:35]))
    with pytest.raises(OptionError):
        roi.select_video(Source(carphone), "faces")
