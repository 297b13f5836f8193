"""Our decoder and an ordinary player show each picture at the source's time."""

from fractions import Fraction

import pytest
from file_anatomy import boxes_of, bytes_of, last_body_size
from libavcodec_player import play
from picture_comparison import differing
from synthetic_clips import panning, write_timed

import fgs

STRUCTURES = ["hierarchical", "low-delay"]
NTSC = Fraction(30000, 1001)


def assert_timed(data, times, duration):
    video, playback = fgs.open(data), play(data)
    assert video.frame_count == len(times)
    assert [frame.time for frame in video.frames(1)] == times
    assert video.duration == pytest.approx(duration)
    assert playback.complaints == []
    assert playback.times == times
    assert float(playback.duration) == pytest.approx(duration, abs=1e-3)
    assert differing(playback.pictures, video.cut("base").frames(1)) == []


def forms_of(video):
    """Whole, cut, at its base, and ending inside its last uuid box."""
    whole = bytes_of(video)
    assert last_body_size(video) > 1
    middle = video.cut((video.base_rate + video.rate) // 2)
    return whole, bytes_of(middle), bytes_of(video.cut("base")), whole[: -(last_body_size(video) // 2)]


@pytest.mark.parametrize("structure", STRUCTURES)
@pytest.mark.parametrize("count", [1, 2, 5, 17, 64, 65])
def test_lengths(encode, count, structure):
    video = encode(panning(32, 32, count), NTSC, base_qp=34, structure=structure)
    assert video.frame_rate == NTSC
    for data in forms_of(video):
        assert_timed(data, [number / NTSC for number in range(count)], float(count / NTSC))


@pytest.mark.parametrize("rate", ["1/5", "1", "25/2", "24000/1001", "25", "60000/1001", "240"])
def test_frame_rates(encode, rate):
    rate = Fraction(rate)
    video = encode(panning(32, 32, 35), rate, base_qp=34)
    assert video.frame_rate == rate
    assert_timed(bytes_of(video), [number / rate for number in range(35)], float(35 / rate))


@pytest.mark.parametrize("structure", STRUCTURES)
@pytest.mark.parametrize("start", [0, 5000])
def test_variable_rate(encode, tmp_path, structure, start):
    gaps = [40, 40, 80, 20, 20, 40, 400, 40, 60, 20] * 7 + [40] * 3
    milliseconds = [sum(gaps[:number]) for number in range(len(gaps))]
    source = write_timed(tmp_path / "v.mkv", panning(32, 32, len(gaps)), [start + each for each in milliseconds])
    for data in forms_of(encode(source, base_qp=34, structure=structure)):
        assert_timed(data, [Fraction(each, 1000) for each in milliseconds], sum(gaps) / 1000)


def test_a_download_that_stopped_in_an_earlier_segment_saves_with_its_own_duration(tiny):
    data = bytes_of(tiny)
    first = next(box for box in boxes_of(data) if box.kind == "uuid")
    count = tiny.info()["segments"][0]["frames"]
    saved = bytes_of(fgs.open(data[: first.end - 5]))
    assert_timed(saved, [number / tiny.frame_rate for number in range(count)], float(count / tiny.frame_rate))
    # Browsers take the duration from mehd, whose unit is the time scale in mvhd.
    ticks, timescale = saved.index(b"mehd") + 8, saved.index(b"mvhd") + 24
    stated = Fraction(int.from_bytes(saved[ticks : ticks + 8]), int.from_bytes(saved[timescale : timescale + 4]))
    assert stated == count / tiny.frame_rate


def test_frames_limits_the_length(encode, carphone):
    assert encode(carphone, frames=3).frame_count == 3
    assert encode(panning(32, 32, 2), frames=10).frame_count == 2
