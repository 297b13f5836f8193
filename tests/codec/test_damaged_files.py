"""Foreign, damaged and newer files give what they can with a notice, or a FormatError. Nothing else may happen."""

import warnings
import zlib
from typing import NamedTuple

import numpy as np
import pytest
from file_anatomy import boxes_of, bytes_of, last_body_size, segments_of
from synthetic_clips import panning

import fgs
from fgs.format.container.segment import PREAMBLE
from tests.format.stored_videos import STORED

VERSION_AT, CHECKSUM_AT = 24, 25
SEGMENT_FRAMES = 32


@pytest.fixture(scope="module")
def video(encode):
    return encode(panning(16, 16, 4), base_qp=34, max_rate="90k")


@pytest.fixture(scope="module")
def data(video):
    return bytes_of(video)


@pytest.fixture(scope="module")
def boxes(data):
    return {box.kind: box for box in boxes_of(data)}


class Outcome(NamedTuple):
    pictures: dict
    """The luma of each time."""
    complaints: list


def outcome_of(data, threads=1):
    pictures, errors = {}, []
    with warnings.catch_warnings(record=True, action="always", category=fgs.Notice) as notices:
        try:
            video = fgs.open(bytes(data))
            frames = list(video.frames(threads))
            assert video.frame_count == len(frames)
            pictures = {frame.time: frame.y.tobytes() for frame in frames}
            assert len(bytes_of(video.cut(video.base_rate + 500))) <= len(data) + 12
        except fgs.FormatError as error:
            errors.append(error)
    complaints = list(map(str, errors + [notice.message for notice in notices]))
    assert "\n" not in "".join(complaints)
    return Outcome(pictures, complaints)


def flipped(data, place, bits=None):
    damaged = bytearray(data)
    damaged[place] ^= bits or int(np.random.default_rng(place).choice([1, 2, 4, 8, 16, 32, 64, 128, 255]))
    return damaged


class Three:
    """A file of three segments."""

    def __init__(self, video):
        self.data = bytes_of(video)
        self.pictures = outcome_of(self.data).pictures

    def box(self, kind, segment=0):
        return [box for box in boxes_of(self.data) if box.kind == kind][segment]

    def segments(self, *numbers):
        pictures = enumerate(self.pictures.items())
        return dict(picture for number, picture in pictures if number // SEGMENT_FRAMES in numbers)


@pytest.fixture(scope="module")
def three():
    return Three(fgs.open(STORED / "three-segments.mp4"))


def test_foreign_files(carphone):
    for foreign, words in (b"", "empty"), (b"GIF89a" + bytes(50), "not an MP4"), (carphone, "ordinary MP4"):
        with pytest.raises(fgs.FormatError, match=words):
            fgs.open(foreign)


def test_a_newer_version_is_named(three):
    by_byte = flipped(three.data, three.box("uuid").start + VERSION_AT, 1 ^ 9)
    by_brand = three.data[: three.box("ftyp").end].replace(b"fgs ", b"fgs9") + b"anything"
    for newer in by_byte, by_brand:
        with pytest.raises(fgs.FormatError, match=r"newer format version 9.*upgrade"):
            fgs.open(bytes(newer))


def test_a_file_that_ends_before_its_first_enhancement_is_refused(video, data):
    for size in range(len(data) - last_body_size(video)):
        with pytest.raises(fgs.FormatError, match="not an fgs file" if size < 8 else "cut short"):
            fgs.open(data[:size])


def test_a_file_that_ends_in_its_last_enhancement_is_valid(video, data):
    for size in range(len(data) - last_body_size(video), len(data), 7):
        assert outcome_of(data[:size]).complaints == []


@pytest.mark.parametrize("kind", ["moof", "mdat", "uuid"])
@pytest.mark.parametrize("into", [0, 3, 20, 33])
def test_a_file_that_ends_elsewhere_gives_its_whole_segments(three, kind, into):
    size = three.box(kind, 1).start + into
    missing = "segments 2 to 3 of 3 (2.00 s to 4.19 s) are missing"
    assert outcome_of(three.data[:size]) == (three.segments(0), [f"the file ends early, at byte {size}: {missing}"])


def test_a_file_that_ends_in_an_earlier_enhancement_keeps_that_segment(three):
    pictures, (notice,) = outcome_of(three.data[: three.box("uuid", 1).end - 5])
    assert pictures.keys() == three.segments(0, 1).keys()
    assert notice.endswith("segment 3 of 3 (4.00 s to 4.19 s) is missing")


def test_any_damage_to_a_segment_is_reported(video, data, boxes):
    """Only the size of the last box may grow unseen, as a file may end inside it; and a cut tier has no checksum."""
    uuid, (tiers,) = boxes["uuid"].start, segments_of(video)
    checked = len(data) - last_body_size(video) + tiers.check_body()[0]
    assert checked > uuid + 100
    places = [*range(boxes["moof"].start, uuid), *range(uuid + 4, checked)]
    assert [place for place in places if not outcome_of(flipped(data, place)).complaints] == []


def test_damage_to_the_head(data, boxes):
    assert any([outcome_of(flipped(data, place)).complaints for place in range(boxes["moof"].start)])  # noqa: C419


@pytest.mark.parametrize("threads", [1, 2])
def test_damage_behind_a_matching_checksum(video, data, boxes, threads):
    """As another encoder might write. This reaches the H.264 parser and the C decoder."""
    start, uuid, body = boxes["moof"].start, boxes["uuid"].start, len(data) - last_body_size(video)
    complaints = []
    for place in [*range(start, uuid), *range(uuid + PREAMBLE.size, body)][:: threads**2]:
        damaged = flipped(data, place)
        checksum = zlib.crc32(damaged[start:uuid] + damaged[uuid + PREAMBLE.size : body])
        damaged[uuid + CHECKSUM_AT : uuid + CHECKSUM_AT + 4] = checksum.to_bytes(4)
        complaints += outcome_of(damaged, threads).complaints
    assert any("a picture of the base layer is damaged" in complaint for complaint in complaints)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("damaged", [0, 1, 2])
def test_a_still_picture_stands_in_for_a_damaged_base_layer(three, damaged, threads):
    pictures, (notice,) = outcome_of(flipped(three.data, three.box("mdat", damaged).end - 1), threads)
    assert notice.startswith(f"segment {damaged + 1} cannot be decoded at {2 * damaged}.00 s: its checksum")
    still = list(three.pictures.values())[SEGMENT_FRAMES * damaged - 1 if damaged else SEGMENT_FRAMES]
    assert pictures == three.pictures | dict.fromkeys(three.segments(damaged), still)


def test_a_damaged_enhancement_is_cut_before_the_damage(three):
    body = three.box("uuid", 1).end - len(segments_of(fgs.open(three.data))[1].body)
    pictures, (notice,) = outcome_of(flipped(three.data, body + 1))
    assert notice.startswith("the enhancement of segment 2 is damaged; 0 of its")
    assert pictures == outcome_of(bytes_of(fgs.open(three.data).cut("base"))).pictures | three.segments(0, 2)


@pytest.mark.parametrize("kind", ["moof", "mdat"])
@pytest.mark.parametrize("byte", [0, 3, 5])
@pytest.mark.parametrize("damaged", [0, 1, 2])
def test_a_segment_with_a_damaged_box_is_left_out(three, kind, byte, damaged):
    pictures, (notice,) = outcome_of(flipped(three.data, three.box(kind, damaged).start + byte, 16))
    assert notice.startswith(f"segment {damaged + 1} of 3 ({2 * damaged}.00 s to ")
    assert pictures == three.segments(*{0, 1, 2} - {damaged})


def test_a_cut_of_a_damaged_file_is_whole(three):
    with pytest.warns(fgs.Notice, match="left out"):
        video = fgs.open(bytes(flipped(three.data, three.box("moof", 1).start)))
    assert outcome_of(bytes_of(video)) == (three.segments(0, 2), [])


def test_sidx_and_the_sizes_of_enhancements_stand_in_for_each_other(three):
    places = [
        *range(*three.box("sidx")[1:]),
        *(three.box("uuid", n).start + byte for n in range(3) for byte in range(4)),
    ]
    for place in places:
        with warnings.catch_warnings(action="ignore", category=fgs.Notice):
            assert bytes_of(fgs.open(bytes(flipped(three.data, place)))) == three.data, place


def test_a_damaged_duration_does_not_change_the_length(three):
    pictures, notices = outcome_of(flipped(three.data, three.data.index(b"tfhd", three.box("moof", 1).start) + 14))
    assert pictures.keys() == three.pictures.keys()
    assert "segment 2 cannot be decoded" in notices[-1]


@pytest.mark.parametrize("kind", ["mdat", "uuid"])
@pytest.mark.parametrize("filling", [b"", bytes(40), bytes(9000)], ids=["lost", "zeroed", "inserted"])
def test_segments_are_found_again_after_bytes_are_lost_or_added(three, kind, filling):
    end = three.box(kind, 1).end
    pictures, notices = outcome_of(three.data[: end - 20] + filling + three.data[end + 20 if kind == "mdat" else end :])
    assert three.segments(0, 2).items() <= pictures.items()
    assert notices


def test_bytes_after_the_last_segment_are_left_out(three):
    pictures, (notice,) = outcome_of(three.data + bytes(100))
    assert pictures == three.pictures
    assert notice.startswith(f"bytes {len(three.data)} to {len(three.data) + 100} are left out")


def test_a_file_that_shrinks_while_it_is_saved_leaves_no_copy(data, tmp_path):
    path = tmp_path / "video.mp4"
    path.write_bytes(data)
    with fgs.open(path) as video:
        path.write_bytes(data[:-10])
        with pytest.raises(fgs.FormatError, match="shrank"):
            video.save(tmp_path / "copy.mp4")
    assert list(tmp_path.iterdir()) == [path]
