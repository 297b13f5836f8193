"""Every frame keeps its time, and the sound stays with it."""

from fractions import Fraction

import av
import numpy as np
import pytest

import fgs
from fgs.cli import main
from tests.inputs.making import beep, beep_time, numbers_of, played, steps, write

UNEVEN = [number / 30 for number in range(30)] + [1 + number / 10 for number in range(15)]
LOSSLESS = {"qp": "0"}


def times_of(result):
    return [float(frame.time) for frame in result.ours]


@pytest.mark.parametrize("start", [0, 7.5])
@pytest.mark.parametrize("name", ["uneven.mkv", "uneven.mp4", "uneven.ts"])
def test_a_variable_rate_with_a_beep(encode, tmp_path, name, start):
    times, sound = [start + time for time in UNEVEN], ("aac", beep(2.45, at=2, start=start))
    source = write(tmp_path / name, steps(45), "libx264", times=times, sound=sound, options=LOSSLESS)
    result = encode(source)
    assert times_of(result) == pytest.approx(UNEVEN, abs=0.001)
    assert numbers_of(result.lumas[1]) == list(range(45))
    assert beep_time(result.path) == pytest.approx(2, abs=0.005)

    ordinary = tmp_path / "ordinary.mp4"
    assert main(["decode", str(result.path), "-o", str(ordinary)]) == 0
    assert [frame.time for frame in played(ordinary)] == pytest.approx(UNEVEN, abs=0.001)
    assert beep_time(ordinary) == pytest.approx(2, abs=0.005)


def test_y4m_says_that_it_cannot_keep_uneven_times(encode, tmp_path, capsys):
    result = encode(write(tmp_path / "uneven.mkv", steps(45), times=UNEVEN))
    assert main(["decode", str(result.path), "-o", str(tmp_path / "out.y4m")]) == 0
    assert "steady frame rate" in capsys.readouterr().err


@pytest.mark.parametrize("rate", [Fraction(24000, 1001), Fraction(30000, 1001)], ids=str)
@pytest.mark.parametrize("count", [1, 2, 5, 64, 65])
def test_lengths_and_rates_survive_a_millisecond_clock(encode, tmp_path, count, rate):
    result = encode(write(tmp_path / "short.mkv", steps(count), rate=rate))
    assert [frame.time for frame in result.ours] == [number / rate for number in range(count)]
    assert (result.video.frame_rate, result.video.duration) == (rate, float(count / rate))


@pytest.mark.parametrize("codec", ["libx264", "mpeg4"])
def test_avi_with_reordered_pictures(encode, tmp_path, codec):
    options = {"bf": "2", "qmax": "2"} | ({"x264-params": "b-adapt=0:scenecut=0:qp=2"} if codec == "libx264" else {})
    result = encode(write(tmp_path / "old.avi", steps(12), codec, rate=25, options=options))
    assert times_of(result) == [number / 25 for number in range(12)]


def test_a_browsers_webm_has_no_duration_or_rate(tmp_path):
    times = np.arange(40) / 30 + np.random.default_rng(0).uniform(0, 0.008, 40)
    live = {"container_options": {"live": "1"}}
    source = write(tmp_path / "camera.webm", steps(40), "libvpx", rate=1000, times=list(times), **live)
    with av.open(str(source)) as container:
        assert container.duration is None
    fractions = []
    video = fgs.encode(source, tmp_path / "out.mp4", preset="fast", roi="off", progress=fractions.append)
    assert video.frame_rate == pytest.approx(30, abs=0.1)
    assert [frame.time for frame in video.frames()] == pytest.approx(times - times[0], abs=0.0025)
    assert fractions == sorted(fractions)
    assert sum(0.2 < fraction < 0.9 for fraction in fractions) > 10


@pytest.mark.filterwarnings("ignore::fgs.Notice")  # the joint looks like lost packets
def test_recordings_that_were_joined_restart_their_clock(encode, tmp_path):
    def part(at):
        sound = "mp2", beep(2, at=at)
        return write(tmp_path / "part.ts", steps(50), "libx264", rate=25, sound=sound, options=LOSSLESS).read_bytes()

    (tmp_path / "joined.ts").write_bytes(part(at=9) + part(at=1))
    fgs.encode(tmp_path / "joined.ts", tmp_path / "out.mp4", preset="fast", roi="off").close()
    assert [frame.time for frame in played(tmp_path / "out.mp4")] == pytest.approx(np.arange(100) / 25)
    assert beep_time(tmp_path / "out.mp4") == pytest.approx(3, abs=0.02)


def test_the_last_picture_stays_while_the_sound_goes_on(encode, tmp_path):
    result = encode(write(tmp_path / "slides.mkv", steps(3), rate=5, sound=("flac", beep(3, at=2.5))))
    assert (result.video.frame_count, result.video.duration) == (3, 3)
    assert beep_time(result.path) == pytest.approx(2.5, abs=0.005)


@pytest.mark.parametrize("name", ["talk.mp4", "talk.mkv", "talk.ts"])
def test_start_and_end(encode, tmp_path, name):
    options = LOSSLESS | {"g": "10"}
    source = write(tmp_path / name, steps(100), "libx264", rate=10, sound=("aac", beep(10, at=7)), options=options)
    result = encode(source, "--start", "0:06.45", "--end", "8")
    assert numbers_of(result.lumas[0]) == list(range(65, 80))
    assert result.video.duration == 1.5
    assert beep_time(result.path) == pytest.approx(0.5, abs=0.005)


def test_a_start_during_a_long_picture_keeps_it(encode, tmp_path):
    result = encode(
        write(tmp_path / "slides.mkv", steps(6), times=[0, 1 / 30, 2 / 30, 0.1, 4, 9]), "--start", "2", "--end", "5"
    )
    assert (numbers_of(result.lumas[0]), times_of(result), result.video.duration) == ([3, 4], [0, 2], 3)


def test_a_start_past_the_end(refusal, tmp_path):
    assert "its last is at 0.30 s" in refusal(write(tmp_path / "short.mkv", steps(10)), "--start", "5")


@pytest.mark.parametrize(
    ("fps", "numbers"), [("15", range(0, 12, 2)), ("10", range(0, 12, 3)), ("60", np.arange(24) // 2), ("1", [0])]
)
def test_fps_drops_and_repeats(encode, tmp_path, fps, numbers):
    result = encode(write(tmp_path / "talk.mkv", steps(12)), "--fps", fps)
    assert numbers_of(result.lumas[0]) == list(numbers)
    assert times_of(result) == [number / int(fps) for number in range(len(numbers))]


@pytest.mark.parametrize(
    "flags",
    [("--fps", "0"), ("--size", "big"), ("--start", "-1"), ("--start", "2", "--end", "1"), ("--audio-rate", "1k")],
    ids=" ".join,
)
def test_bad_options_are_named(refusal, carphone, flags):
    assert flags[0][2:].replace("-", " ") in refusal(carphone, *flags)
