"""A clip's times start at zero, and its checksums say what they said before."""

import random
import struct
import warnings
import zlib
from fractions import Fraction

import plain_decoder
import pytest

import fgs
from fgs.format.container.boxes import find
from fgs.format.container.crc import crc_change
from fgs.format.container.index import Index, read_index
from fgs.format.container.movie import Origin, clipped_head, read_track
from fgs.format.container.storage import MemoryStorage
from tests.codec.file_anatomy import boxes_of, bytes_of
from tests.codec.synthetic_clips import panning
from tests.format.stored_videos import SLOWLY, STORED, digest, with_tone

pytestmark = pytest.mark.filterwarnings("error::fgs.Notice")


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """Four segments of 32 / 14 seconds, which is no whole number of samples or packets."""
    folder = tmp_path_factory.mktemp("rebasing")
    source = with_tone(folder / "tone.mkv", panning(16, 16, 100, SLOWLY), 14)
    video = fgs.encode(source, folder / "a.mp4", base_qp=44, max_rate="24k", audio_rate="8k", roi="off", threads=1)
    assert [segment["frames"] for segment in video.info()["segments"]] == [32, 32, 32, 4]
    return bytes_of(video)


def tracks_of(box, kind):
    return [child for name, child in plain_decoder.boxes(box[8:]) if name == kind]


def edits_of(data):
    """The media_time of every edit, for each track."""
    moov = boxes_of(data)[1]
    lists = [plain_decoder.inside(trak, "edts/elst") for trak in tracks_of(data[moov.start : moov.end], "trak")]
    return [[time for (time,) in struct.iter_unpack(">4xI4x", each[16:])] for each in lists]


def times_of(data):
    """The tfdt of each track, for each segment."""
    moofs = [data[box.start : box.end] for box in boxes_of(data) if box.kind == "moof"]
    return [
        [int.from_bytes(plain_decoder.inside(traf, "tfdt")[12:]) for traf in tracks_of(each, "traf")] for each in moofs
    ]


def checksums_hold(data):
    boxes = boxes_of(data)[3:]
    holds = []
    for moof, uuid in zip(boxes[::3], boxes[2::3], strict=True):
        checksum, size = struct.unpack_from(">IH", data, uuid.start + 25)
        holds.append(checksum == zlib.crc32(data[moof.start : uuid.start] + data[uuid.start + 31 :][:size]))
    return holds


def shown(video):
    return [(frame.time, frame.y.tobytes()) for frame in video.frames(1)]


def from_zero(pictures):
    return [(time - pictures[0][0], luma) for time, luma in pictures]


def flipped(data, place):
    return data[:place] + bytes([data[place] ^ 1]) + data[place + 1 :]


def not_rebased(data):
    """All but the first segment, with the time skipped in the edits alone."""
    storage = MemoryStorage(data)
    index = read_index(storage)
    skipped = index.segments[0].duration
    head = clipped_head(index.head, Origin(shown=skipped), index.track.duration - skipped)
    return bytes_of(fgs.Video(storage, Index(head, read_track(find(head, b"moov")), index.segments[1:])))


@pytest.mark.parametrize("following", [0, 1, 1023, 1024, 1025, 77_777, 5_000_000])
def test_a_checksum_is_updated_as_zlib_would_have_it(following):
    numbers = random.Random(following)
    before, old, new, after = map(numbers.randbytes, (50, 30, 30, following))
    bits = (int.from_bytes(old) ^ int.from_bytes(new)).to_bytes(30)
    assert zlib.crc32(before + old + after) ^ crc_change(bits, following) == zlib.crc32(before + new + after)


@pytest.mark.parametrize("skipped", [1, 2, 3])
def test_a_clip_starts_at_zero_with_one_edit_for_each_track(whole, skipped):
    data = bytes_of(fgs.open(whole).clip(2.3 * skipped))
    (delay,), (sound_delay,) = edits_of(data)
    assert times_of(data)[0] == [0, 0] and all(checksums_hold(data))
    assert [delay] == edits_of(whole)[0] and sound_delay < 1024
    # The sample that is heard at zero, counted in the whole.
    heard = times_of(whole)[skipped][1] + sound_delay - edits_of(whole)[1][0]
    assert abs(heard - Fraction(32 * skipped, 14) * read_index(MemoryStorage(whole)).track.sound.sample_rate) < 1
    assert shown(fgs.open(data)) == from_zero(shown(fgs.open(whole))[32 * skipped :])


def test_the_page_is_enough_to_decode_a_clip(whole):
    clip = fgs.open(whole).clip(7)
    expected = digest((frame.time, frame.planes) for frame in clip.frames(1))
    assert digest(plain_decoder.decode_file(bytes_of(clip))) == expected


@pytest.mark.parametrize("size", [1, 7, 300])
def test_a_clip_may_be_read_in_pieces_in_any_order(whole, size, tmp_path):
    (tmp_path / "whole.mp4").write_bytes(whole)
    clip = fgs.open(tmp_path / "whole.mp4").clip(5).cut("base")
    clip.save(tmp_path / "clip.mp4")
    data, starts = (tmp_path / "clip.mp4").read_bytes(), range(0, clip.size, size)
    for start in random.Random(size).sample(starts, len(starts)):
        assert b"".join(clip.iter_bytes(start, start + size)) == data[start : start + size]


def test_a_clip_of_a_clip(whole):
    video = fgs.open(whole)
    expected = bytes_of(video.clip(5))
    for first in video.clip(2.3), fgs.open(bytes_of(video.clip(2.3))), fgs.open(not_rebased(whole)):
        data = bytes_of(first.clip(2.3))
        assert data[boxes_of(data)[2].start :] == expected[boxes_of(expected)[2].start :]
        assert edits_of(data) == [edits_of(expected)[0], pytest.approx(edits_of(expected)[1], abs=1)]


def test_a_stored_clip_is_cut_as_it_is_and_rebased_by_clipping():
    stored = (STORED / "sound-clip.mp4").read_bytes()
    video = fgs.open(stored)
    assert times_of(bytes_of(video.cut("base"))) == times_of(stored) != [[0, 0]]
    data, expected = bytes_of(video.clip(0)), bytes_of(fgs.open(STORED / "sound.mp4").clip(2.2))
    assert times_of(data) == [[0, 0]] and all(checksums_hold(data))
    assert edits_of(data) == [edits_of(expected)[0], pytest.approx(edits_of(expected)[1], abs=1)]
    assert shown(fgs.open(data)) == shown(video)


@pytest.mark.parametrize("make", [bytes, not_rebased])
@pytest.mark.parametrize("where", ["video time", "sound time", "mdat", "checksum"])
def test_a_damaged_first_segment_stays_damaged_and_moves_no_other(whole, make, where):
    data, start = make(whole), 2.3 * (make is bytes)
    moof, mdat, uuid = boxes_of(data)[-9:-6]
    place = {
        "video time": data.index(b"tfdt", moof.start) + 14,
        "sound time": data.rindex(b"tfdt", 0, moof.end) + 14,
        "mdat": mdat.end - 1,
        "checksum": uuid.start + 25,
    }[where]
    good, clip = (bytes_of(fgs.open(each).clip(start)) for each in (data, flipped(data, place)))
    assert checksums_hold(clip) == [False, True, True]
    assert times_of(clip)[1][0] == times_of(good)[1][0] and edits_of(clip)[0] == edits_of(good)[0]
    assert times_of(clip)[1][1] - edits_of(clip)[1][0] == times_of(good)[1][1] - edits_of(good)[1][0]
    with pytest.warns(fgs.Notice, match="segment 1 cannot be decoded.*checksum"):
        assert shown(fgs.open(clip))[32:] == shown(fgs.open(good))[32:]


def test_no_damage_to_a_moof_is_mended_by_clipping(whole):
    moof = boxes_of(whole)[-3]
    warnings.simplefilter("ignore", fgs.Notice)
    for place in range(moof.start, moof.end):
        video = fgs.open(flipped(whole, place))
        assert checksums_hold(bytes_of(video.clip(5))) == [True, False][: 1 + (video.frame_count > 96)]


def test_a_clip_after_a_lost_segment_starts_at_zero(whole):
    with pytest.warns(fgs.Notice, match="left out"):
        video = fgs.open(flipped(whole, boxes_of(whole)[6].start + 4))
    assert bytes_of(video.clip(2.3)) == bytes_of(fgs.open(whole).clip(5))
