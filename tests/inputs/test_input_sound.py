"""Sound is AAC in every cut, and counts in the rate."""

import av
import numpy as np
import pytest

from fgs.source.downmix import Downmix
from tests.inputs.making import beep, beep_time, heard, read, record, roughness, steps, tenths, tone, write


def sound_bytes(path):
    with av.open(str(path)) as container:
        return [bytes(packet) for packet in container.demux(audio=0)]


@pytest.mark.parametrize(
    ("name", "codec", "sample_rate", "layout"),
    [
        ("a.mp4", "aac", 44_100, "stereo"),
        ("a.mp4", "aac", 48_000, "7.1"),
        ("a.mov", "alac", 96_000, "stereo"),
        ("a.mkv", "libmp3lame", 22_050, "mono"),
        ("a.mkv", "libopus", 48_000, "stereo"),
        ("a.mkv", "flac", 192_000, "quad"),
        ("a.mkv", "pcm_s24le", 48_000, "5.1"),
        ("a.ts", "ac3", 48_000, "5.1(side)"),
        ("a.avi", "pcm_mulaw", 8000, "mono"),
        ("a.avi", "pcm_s16le", 11_025, "stereo"),
    ],
)
def test_any_codec_rate_and_layout(encode, tmp_path, name, codec, sample_rate, layout):
    sound = codec, beep(1, 0.5, sample_rate, layout)
    result = encode(write(tmp_path / name, steps(30), "libx264", sound=sound, options={"bf": "0"}))
    with av.open(str(result.path)) as container:
        (stream,) = container.streams.audio
        assert (stream.codec_context.name, stream.channels) == ("aac", 1 if layout == "mono" else 2)
    assert result.video.duration == 1
    assert beep_time(result.path) == pytest.approx(0.5, abs=0.01)


@pytest.fixture(scope="module")
def noisy(tmp_path_factory, carphone):
    hiss = av.AudioFrame.from_ndarray(
        np.random.default_rng(0).integers(-9000, 9000, (1, 384_000), np.int16), "s16", "stereo"
    )
    hiss.sample_rate, hiss.pts, hiss.time_base = 48_000, 0, beep(1, 0).time_base
    with av.open(str(carphone)) as container:
        frames = [frame.reformat(64, 48) for frame in container.decode(video=0)]
    return write(tmp_path_factory.mktemp("noisy") / "noisy.mkv", frames, sound=("pcm_s16le", hiss))


def test_every_cut_keeps_it_within_its_rate(encode, noisy, tmp_path):
    result = encode(noisy, "--min-rate", "80k", "--max-rate", "200k")
    assert result.video.base_rate <= 80_000
    for rate in 80_000, 130_000:
        for mode in "average", "constant":
            result.video.cut(rate, mode).save(cut := tmp_path / "cut.mp4")
            assert 0.995 * rate <= 8 * cut.stat().st_size / 4 <= rate
            assert sound_bytes(cut) == sound_bytes(result.path)


@pytest.mark.parametrize("rate", [16, 64, 160])
def test_its_rate_can_be_set(encode, noisy, rate):
    path = encode(noisy, "--audio-rate", f"{rate}k", "--min-rate", "250k").path
    assert 8 * sum(map(len, sound_bytes(path))) / 4 == pytest.approx(1000 * rate, rel=0.12)


def test_it_can_be_dropped(encode, noisy):
    with av.open(str(encode(noisy, "--audio-rate", "off", "--frames", "3").path)) as container:
        assert not container.streams.audio


def test_a_rate_that_leaves_no_room_for_it_is_refused(refusal, noisy):
    assert "for sound" in refusal(
        noisy, "--audio-rate", "128k", "--min-rate", "100k", "--preset", "fast", "--roi", "off"
    )


def test_sound_that_starts_late(encode, tmp_path):
    result = encode(write(tmp_path / "late.mkv", steps(60), sound=("flac", beep(1, at=0.5, start=0.8))))
    assert beep_time(result.path) == pytest.approx(1.3, abs=0.005)


@pytest.mark.parametrize("channels", [1, 2])
@pytest.mark.parametrize(
    ("name", "codec", "layout"),
    [
        ("a.mkv", "flac", "stereo"),
        ("a.mkv", "flac", "5.1"),
        ("a.mp4", "aac", "7.1"),
        ("a.mkv", "pcm_s16le", "9 channels"),
        ("a.mov", "pcm_s16le", "24 channels"),
        ("a.mkv", "pcm_s16le", "70 channels"),
    ],
)
def test_a_loud_downmix_does_not_clip(tmp_path, name, codec, layout, channels):
    sound = codec, tone(0.5, layout=layout, level=29_000)
    result = read(write(tmp_path / name, steps(15), "libx264", sound=sound), channels)
    assert 0.8 < np.abs(result.samples).max() < 0.95
    assert roughness(result, 0.1, 0.4) < 0.01
    assert not result.said


@pytest.mark.parametrize(
    ("layout", "levels", "sides"),
    [
        ("5.1", (0, 0, 1, 0, 0, 0), (0.707, 0.707)),
        ("5.1", (0, 0, 0, 1, 0, 1), (0, 0.707)),
        ("ambisonic 1", (1, 1, 0, 0), (1.414, 0)),
    ],
    ids=["centre", "bass and right surround", "ambisonic from the left"],
)
def test_channels_keep_their_side(layout, levels, sides):
    stereo = Downmix().stereo(tone(0.01, layout=layout, level=8192 * np.array(levels)))
    assert 4 * stereo.max(axis=1) == pytest.approx(sides, abs=0.002)


def test_an_avi_with_wide_samples(tmp_path):
    result = read(record(tmp_path / "a.avi", tenths(0, 0.2), tone(0.2, sample_rate=16_000, layout="16 channels")))
    assert heard(result) == pytest.approx([0, 0.2], abs=0.001)
    assert roughness(result, 0, 0.2) < 0.01


def test_sound_that_cannot_be_decoded_costs_only_a_warning(encode, tmp_path):
    path = record(tmp_path / "odd.mkv", tenths(0, 1), tone(1))
    path.write_bytes(path.read_bytes().replace(b"A_FLAC", b"A_NONE"))
    result = encode(path, warns=True)
    assert "the audio of odd.mkv" in result.said
    assert result.video.frame_count == 10
