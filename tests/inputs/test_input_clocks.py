"""Pauses, jitter and drift cost neither pictures nor sound."""

import av
import numpy as np
import pytest

from fgs.source import reader
from tests.inputs.making import beep, beep_time, heard, played, read, record, remux, roughness, tenths, tone

PAUSED = tenths(0, 1) + tenths(13, 14)


def with_sound_times(path, source, retimed):
    """`retimed` gets the number and the time of each packet of sound, and gives a new time, or None to lose it."""
    numbers = iter(range(10**6))

    def change(packet):
        if packet.stream.type == "audio":
            if (time := retimed(next(numbers), float(packet.pts * packet.time_base))) is None:
                return None
            packet.pts = packet.dts = round(time / packet.time_base)
        return packet

    return remux(path, source, change=change)


@pytest.mark.parametrize("kind", ["ts", "mpg", "flv", "mkv", "mp4"])
def test_a_pause_in_the_pictures_while_the_sound_goes_on(tmp_path, kind):
    result = read(record(tmp_path / f"paused.{kind}", PAUSED, tone(14, sample_rate=16_000)))
    assert result.times == pytest.approx(PAUSED, abs=0.11 if kind == "mpg" else 0.002)  # it stamps only packs
    assert heard(result) == pytest.approx([0, 14], abs=0.11)
    assert not result.said


def test_a_jump_of_both_clocks_is_joined_up(tmp_path):
    parts = (record(tmp_path / "part.ts", tenths(at, at + 2), beep(2, 1, start=at)).read_bytes() for at in (1, 500))
    (path := tmp_path / "joined.ts").write_bytes(b"".join(parts))
    result = read(path)
    assert result.times == pytest.approx(tenths(0, 4))
    assert heard(result) == pytest.approx([1, 1.1, 3, 3.1], abs=0.005)


def test_a_held_picture_does_not_delay_the_others(encode, tmp_path):
    result = encode(record(tmp_path / "paused.ts", PAUSED, beep(14, at=7, sample_rate=16_000)))
    assert result.video.duration == pytest.approx(14, abs=0.01)
    assert beep_time(result.path) == pytest.approx(7, abs=0.005)
    with av.open(str(result.path)) as container:
        delays = [(packet.pts - packet.dts) * packet.time_base for packet in container.demux(video=0) if packet.size]
    assert max(map(abs, delays)) < 2


@pytest.mark.parametrize("kind", ["mkv", "mov", "ts", "flv"])
@pytest.mark.parametrize("is_everywhere", [False, True])
def test_jitter_leaves_the_sound_whole(tmp_path, kind, is_everywhere):
    source, random = record(tmp_path / f"even.{kind}", tenths(1, 5), tone(4, 1)), np.random.default_rng(0)

    def retimed(number, time):
        return time + (random.uniform(-0.01, 0.01) if is_everywhere else 0.02 * (number % 15 == 7))

    result = read(with_sound_times(tmp_path / f"uneven.{kind}", source, retimed))
    assert heard(result) == pytest.approx([0, 4], abs=0.025)
    assert roughness(result, 0.1, 3.9) < 0.01


@pytest.mark.parametrize("speed", [0.995, 1.005])
def test_drift_is_followed_smoothly(tmp_path, speed):
    source = record(tmp_path / "even.mkv", range(22), tone(20, sample_rate=16_000))
    result = read(with_sound_times(tmp_path / "drifting.mkv", source, lambda _, time: time * speed))
    assert heard(result) == pytest.approx([0, 20 * speed], abs=0.02)
    assert roughness(result, 0.1, 19.8) < 0.01


def test_a_real_gap_is_silent(tmp_path):
    source = record(tmp_path / "whole.mov", tenths(0, 4), tone(4))
    result = read(with_sound_times(tmp_path / "gap.mkv", source, lambda _, time: None if 2 < time < 2.2 else time))
    assert heard(result) == pytest.approx([0, 2, 2.2, 4], abs=0.03)


def test_one_picture_over_an_hour_of_sound(tmp_path):
    source = record(tmp_path / "short.mkv", [0], tone(2, sample_rate=8000))
    path = with_sound_times(tmp_path / "hour.mkv", source, lambda _, time: time + 3598 * (time > 1))
    frames = list((source := reader.Source(path)).frames())
    assert source.end == pytest.approx(3600, abs=0.01)
    assert np.diff([*(frame.time for frame in frames), source.end]).max() <= reader.LONGEST_FRAME


def test_a_picture_that_outlasts_a_segment_is_repeated(encode, tmp_path, monkeypatch):
    monkeypatch.setattr(reader, "LONGEST_FRAME", 4)
    result = encode(record(tmp_path / "still.mkv", [0], beep(7, at=6.5, sample_rate=8000)))
    assert ([frame.time for frame in played(result.path)], result.video.duration) == ([0, 2, 4], 7)
    assert beep_time(result.path) == pytest.approx(6.5, abs=0.005)
