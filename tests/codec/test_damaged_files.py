"""Foreign, damaged and newer files decode or give a FormatError. Nothing else may happen."""

import warnings
import zlib

import numpy as np
import pytest
from file_anatomy import boxes_of, bytes_of, last_body_size
from synthetic_clips import panning

import fgs
from fgs.container.segment import FORMAT_VERSION, PREAMBLE

VERSION_AT, CHECKSUM_AT = 24, 25


@pytest.fixture(scope="module")
def video(encode):
    return encode(panning(32, 32, 5), base_qp=32, max_rate="100k")


@pytest.fixture(scope="module")
def data(video):
    return bytes_of(video)


@pytest.fixture(scope="module")
def boxes(data):
    return {box.kind: box for box in boxes_of(data)}


def is_refused(data, threads=1):
    try:
        video = fgs.open(bytes(data))
        with warnings.catch_warnings(action="error", category=fgs.Notice):
            assert video.info()["frames"] == len(list(video.frames(threads)))
        assert len(bytes_of(video.cut(video.base_rate + 500))) <= len(data)
    except (fgs.FormatError, fgs.Notice) as error:
        assert "\n" not in str(error)
        return True
    return False


def flipped(data, place):
    damaged = bytearray(data)
    damaged[place] ^= int(np.random.default_rng(place).choice([1, 2, 4, 8, 16, 32, 64, 128, 255]))
    return damaged


def test_foreign_files(carphone):
    for foreign, words in (b"", "empty"), (b"GIF89a" + bytes(50), "not an MP4"), (carphone, "ordinary MP4"):
        with pytest.raises(fgs.FormatError, match=words):
            fgs.open(foreign)


def test_a_newer_version_is_named(data, boxes):
    newer = bytearray(data)
    newer[boxes["uuid"].start + VERSION_AT] += 1
    with pytest.raises(fgs.FormatError, match=f"version {FORMAT_VERSION + 1}.*upgrade"):
        fgs.open(bytes(newer))


def test_a_file_that_ends_before_its_enhancement_is_refused(video, data):
    assert all(is_refused(data[:size]) for size in range(len(data) - last_body_size(video)))


def test_the_checksum_covers_the_base_layer_and_the_parameters(video, data, boxes):
    uuid = boxes["uuid"].start
    # The size of the last box is left out, since a file may end inside it.
    places = [*range(boxes["moof"].start, uuid), *range(uuid + 4, len(data) - last_body_size(video))]
    assert [place for place in places if not is_refused(flipped(data, place))] == []


def test_damage_to_the_head(data, boxes):
    assert sum(is_refused(flipped(data, place)) for place in range(boxes["moof"].start)) > 0


def test_damage_to_the_enhancement(video, data):
    places = range(len(data) - last_body_size(video), len(data), 3)
    assert sum(is_refused(flipped(data, place)) for place in places) < len(places) / 2


@pytest.mark.parametrize("threads", [1, 2])
def test_damage_behind_a_matching_checksum(video, data, boxes, threads):
    """As another encoder might write. This reaches the H.264 parser and the C decoder."""
    start, uuid, body = boxes["moof"].start, boxes["uuid"].start, len(data) - last_body_size(video)
    refusals = 0
    for place in [*range(start, uuid), *range(uuid + PREAMBLE.size, body)][:: threads**2]:
        damaged = flipped(data, place)
        checksum = zlib.crc32(damaged[start:uuid] + damaged[uuid + PREAMBLE.size : body])
        damaged[uuid + CHECKSUM_AT : uuid + CHECKSUM_AT + 4] = checksum.to_bytes(4)
        refusals += is_refused(damaged, threads)
    assert refusals > 0


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("damaged", [0, 1])
def test_a_damaged_segment_is_named_and_the_others_decode(tiny, damaged, threads):
    data, whole, edge = bytes_of(tiny), list(tiny.frames(1)), tiny.info()["segments"][0]["frames"]
    media = [box for box in boxes_of(data) if box.kind == "mdat"][damaged]
    with pytest.warns(fgs.Notice, match=rf"segment {damaged + 1}.*checksum") as notices:
        frames = list(fgs.open(bytes(flipped(data, media.end - 1))).frames(threads))
    assert len(notices) == 1
    assert [frame.time for frame in frames] == [frame.time for frame in whole]
    for number, frame in enumerate(frames):
        assert np.array_equal(frame.y, whole[min(number, edge - 1) if damaged else max(number, edge)].y)


def test_a_file_that_shrinks_while_it_is_saved_leaves_no_copy(data, tmp_path):
    path = tmp_path / "video.mp4"
    path.write_bytes(data)
    with fgs.open(path) as video:
        path.write_bytes(data[:-10])
        with pytest.raises(fgs.FormatError, match="shrank"):
            video.save(tmp_path / "copy.mp4")
    assert list(tmp_path.iterdir()) == [path]
