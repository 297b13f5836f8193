"""The one-pass encoder and its feed, judged by libavcodec."""

import itertools
import warnings
from dataclasses import astuple
from fractions import Fraction

import numpy as np
import pytest

import fgs
from fgs.encoder.live import governor
from fgs.encoder.live.control import LiveRateControl
from fgs.encoder.live.governor import Governor
from fgs.encoder.rate.model import RateCurve
from fgs.hosting.live import live_options
from tests.codec.h264_model import Stream
from tests.codec.libavcodec_player import play
from tests.codec.picture_comparison import differing, luma_psnrs
from tests.codec.synthetic_clips import filmed, panning, write_y4m
from tests.inputs.making import beep, beep_time, heard, numbers_of, read, record, tenths, tone
from tests.live.recorder import encode_live


def saved(video, folder):
    """After libavcodec has decoded its base layer as we do, with no complaint."""
    video.save(path := folder / "live.mp4")
    playback = play(path.read_bytes())
    assert playback.complaints == []
    assert differing(playback.pictures, video.cut("base").frames(1)) == []
    assert playback.times == [frame.time for frame in video.frames(1)]
    return path


def frames_in(video):
    return [segment["frames"] for segment in video.info()["segments"]]


@pytest.fixture(scope="module")
def talking(carphone, tmp_path_factory):
    pictures = filmed(carphone, 128, 96, 90)
    return pictures, write_y4m(tmp_path_factory.mktemp("talking") / "talking.y4m", pictures)


@pytest.mark.parametrize(("seconds", "lengths"), [("0.1", [3] * 3 + [1]), (10, [300, 10])])
def test_a_file_takes_segment_seconds(tmp_path, seconds, lengths):
    source = write_y4m(tmp_path / "source.y4m", panning(16, 16, sum(lengths), (0.25, 0)))
    video = fgs.encode(source, tmp_path / "file.mp4", segment_seconds=seconds, roi="off", preset="fast", threads=1)
    assert frames_in(video) == lengths
    saved(video, tmp_path)
    with pytest.raises(fgs.OptionError, match=r"segment_seconds must be from 0\.1 to 10"):
        fgs.encode(source, tmp_path / "file.mp4", segment_seconds=0)


def test_rates_are_kept_and_the_audience_steers_the_references(talking, tmp_path):
    pictures, source = talking
    options = live_options({"min_rate": "40k", "max_rate": "320k"})
    deep, shallow = (encode_live([source], options, audience_rate=rate, threads=2) for rate in (None, 70_000))
    for video in deep, shallow:
        assert frames_in(video) == [30, 30, 30]
        assert 28_000 < video.base_rate <= 44_000
        assert video.rate <= 320_000
    assert deep.rate > 300_000
    assert Stream(saved(deep, tmp_path)).faults() == set()
    low, high = ([luma_psnrs(each.cut(rate), pictures).mean() for each in (deep, shallow)] for rate in ("70k", "320k"))
    assert low[1] > low[0] + 0.1
    assert high[0] > high[1] + 1


@pytest.mark.parametrize("kind", ["ts", "flv", "mkv", "webm"])
def test_pictures_and_sound_stay_in_step(tmp_path, kind):
    sample_rate = 48_000 if kind == "webm" else 44_100
    source = record(tmp_path / f"source.{kind}", tenths(0, 2.5), beep(2.5, 1.5, sample_rate))
    path = saved(encode_live([source], live_options({})), tmp_path)
    result = read(path)
    assert numbers_of(result.lumas) == list(range(25))
    assert heard(result) == pytest.approx(heard(read(source)), abs=0.005)


def test_a_second_sender_goes_on_in_the_same_format(tmp_path):
    first = record(tmp_path / "first.mkv", tenths(0, 1.3), beep(1.3, 0.5))
    silent = record(tmp_path / "silent.ts", tenths(50, 50.5), size=48)
    last = record(tmp_path / "last.mkv", tenths(0, 1), beep(1, 0.4, 22_050, "mono"))
    video = encode_live([first, silent, last], live_options({}))
    assert (frames_in(video), video.width) == ([10, 3, 5, 10], 32)
    result = read(saved(video, tmp_path))
    assert numbers_of(result.lumas) == [*range(13), *range(5), *range(10)]
    assert heard(result) == pytest.approx([0.5, 0.6, 2.2, 2.3], abs=0.005)
    video.clip(1.8).save(tmp_path / "clip.mp4")
    assert beep_time(tmp_path / "clip.mp4") == pytest.approx(0.4, abs=0.005)


@pytest.mark.parametrize(
    ("times", "sound", "numbers"),
    [
        ([number / 10 + 0.03 * (number % 3 - 1) + 0.03 for number in range(12)], None, list(range(12))),
        ([*tenths(0, 0.5), *tenths(0.8, 1)], None, [0, 1, 2, 3, 4, 4, 4, 4, 5, 6]),
        ([*tenths(0, 0.5), *tenths(600, 600.3)], None, list(range(8))),
        (tenths(0, 0.3), 4, [0, 1, *[2] * 19]),
    ],
    ids=["jitter", "a pause", "a jump of the clock", "a still screen while the sound goes on"],
)
def test_uneven_times_become_steady(tmp_path, times, sound, numbers):
    source = record(tmp_path / "source.mkv", times, sound and tone(sound))
    video = encode_live([source], live_options({"fps": 10}))
    assert numbers_of([frame.y for frame in video.frames(1)]) == pytest.approx(numbers)


def test_every_gear_can_follow_another(talking, tmp_path, monkeypatch):
    gears = itertools.cycle(governor._GEARS[1:])
    monkeypatch.setattr(Governor, "gear", property(lambda _: next(gears)))
    video = encode_live([talking[1]], live_options({"preset": "medium", "segment_seconds": 0.5}))
    assert (frames_in(video), video.duration) == ([15, 15, 15, 8, 5, 4], 3)
    assert [frame.time for frame in video.frames(1)][-4:] == [Fraction(number, 30) for number in range(75, 90, 4)]
    assert Stream(saved(video, tmp_path)).faults() == set()


def simulated(loads):
    """A second of video arrives each second, and takes its load times its gear's cost. Gives strides and delays."""
    pacer, now, history = Governor("medium", 30, 0), 0.0, []
    for second, load in enumerate(loads, 1):
        gear, waited = pacer.gear, max(second - now, 0)
        reading = pacer.read(gear, 1, waited, now := now + waited)
        pacer.published(reading, now := now + load * gear.cost)
        history.append((gear.cost, gear.stride, now - second))
    return np.array(history).T


def test_the_governor_gives_up_effort_then_frames_and_takes_them_back():
    with warnings.catch_warnings(record=True, action="always") as caught:
        costs, strides, delays = simulated([0.4] * 10 + [0.75] * 20 + [1.5] * 30 + [0.3] * 120)
    assert set(costs[:10]) == {1.5}
    assert (costs[29], strides[29]) == (1, 1)
    assert strides[59] > 1
    assert costs[-1] == 1.5
    assert delays.max() < 2.5
    said = list(dict.fromkeys(str(each.message) for each in caught))
    assert "less effort" in said[0]
    assert "frames a second, not 30" in said[1]


@pytest.mark.filterwarnings("ignore::fgs.Notice")
def test_a_stream_that_no_gear_can_carry_is_given_up():
    with pytest.raises(fgs.SourceError, match="cannot keep up"):
        simulated([4] * 30)


def test_a_screen_that_starts_by_standing_still_keeps_its_later_pictures(tmp_path):
    video = encode_live([record(tmp_path / "source.mkv", [0, *tenths(1.1, 1.5)])], live_options({}))
    assert numbers_of([frame.y for frame in video.frames(1)]) == [0] * 11 + [1, 2, 3, 4]


def test_a_first_segment_that_the_model_misjudges_is_coded_again(talking, monkeypatch):
    def first_base_rate():
        video = encode_live([talking[1]], live_options({"min_rate": "40k", "max_rate": "160k", "frames": 30}))
        return 8 * video.info()["segments"][0]["base_size"]

    usual, of = first_base_rate(), RateCurve.of
    monkeypatch.setattr(RateCurve, "of", lambda *given: RateCurve(*(3 * each for each in astuple(of(*given)))))
    corrected = first_base_rate()
    monkeypatch.setattr(LiveRateControl, "is_far_out", lambda *_: False)
    assert first_base_rate() < 0.8 * corrected < usual
