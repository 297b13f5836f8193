"""Cutting by time, and the ways in which a video's bytes are written."""

import gzip
import io
import math
from types import SimpleNamespace

import av
import pytest

import fgs
from fgs.format.container.boxes import find
from fgs.format.container.movie import Origin, clipped_head, read_track
from tests.codec.file_anatomy import boxes_of, bytes_of
from tests.codec.synthetic_clips import noise, write_y4m
from tests.format.stored_videos import STORED

EDGE = 32 / 15
pytestmark = pytest.mark.filterwarnings("error::fgs.Notice")


@pytest.fixture(params=["hierarchical.mp4", "sound.mp4"])
def video(request):
    return fgs.open(STORED / request.param)


def test_a_clip_keeps_the_segments_that_overlap_it(video):
    spans = {(None, None): 36, (0, EDGE): 32, (1, 1.1): 32, (2, 2.2): 36, (EDGE, None): 4, (2.3, 99): 4}
    assert {span: video.clip(*span).frame_count for span in spans} == spans
    assert bytes_of(video.clip()) == bytes_of(video)


@pytest.mark.parametrize("span", [(-1, 1), (1, 1), (2, 1), (2.4, None), (math.nan, None), (None, math.nan), (None, 0)])
def test_a_clip_of_nothing_is_refused(video, span):
    with pytest.raises(fgs.OptionError, match="the start"):
        video.clip(*span)


def test_a_clip_starts_at_zero_here_and_in_ffmpeg(video):
    data, frames = bytes_of(video.clip(2.2)), list(video.frames(1))[32:]
    expected = [(frame.time - frames[0].time, frame.y.tobytes()) for frame in frames]
    for clip in video.clip(2.2), fgs.open(data):
        assert [(frame.time, frame.y.tobytes()) for frame in clip.frames(1)] == expected
    with av.open(io.BytesIO(data)) as container:
        assert [each.pts * each.time_base for each in container.decode(video=0)] == [time for time, _ in expected]


def test_a_clip_may_start_after_32_bits_of_ticks(video):
    data = bytes_of(video)
    head = data[: boxes_of(data)[1].end]
    whole, clip = (read_track(find(each, b"moov")) for each in (head, clipped_head(head, Origin(shown=2**33), 5)))
    assert (clip.delay, clip.duration) == (whole.delay + 2**33, 5)


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    folder = tmp_path_factory.mktemp("large")
    source = write_y4m(folder / "noise.y4m", noise(128, 128, 3))
    video = fgs.encode(source, folder / "noise.mp4", base_qp=30, max_rate="50M", preset="fast", roi="off")
    assert video.size > 2**16
    return video.cut(video.rate - 1000)


def test_saving_to_open_files(large, tmp_path):
    expected, shares = bytes_of(large), []
    for mode in "wb", "ab":
        with (tmp_path / mode).open(mode) as file:
            file.write(b"<")
            large.save(file, shares.append)
            file.write(b">")
        assert (tmp_path / mode).read_bytes() == b"<" + expected + b">"
    with gzip.open(tmp_path / "packed", "wb") as file:
        large.save(file)
    assert gzip.decompress((tmp_path / "packed").read_bytes()) == expected
    assert shares[-1] == 1


def test_saving_to_a_file_that_keeps_what_it_is_given(large, monkeypatch):
    monkeypatch.setattr("fgs.format.container.storage._COPY_SIZE", 1000)
    pieces = []
    large.save(SimpleNamespace(write=pieces.append))
    assert b"".join(pieces) == bytes_of(large)
