"""FFmpeg and GStreamer agree with `fgs info` on whole files, cuts and clips, and keep the sound in step."""

from itertools import accumulate, cycle, islice, product

import av
import numpy as np
import pytest

import fgs
from fgs.format.container.boxes import children, find, unpack
from tests.codec.file_anatomy import bytes_of
from tests.codec.synthetic_clips import panning
from tests.format.other_players import ffmpeg_lacks, gstreamer_lacks, play_in_ffmpeg, play_in_gstreamer
from tests.format.stored_videos import SLOWLY
from tests.inputs.making import beep, write

PICTURES, RATE, BEEP_AT = 70, 14, 3.5
UNEVEN = [time / 1000 for time in accumulate(islice(cycle([70, 35, 140, 70, 105]), PICTURES - 1), initial=0)]
KINDS = {
    "steady, with sound": (None, True, "hierarchical"),
    "uneven, with sound": (UNEVEN, True, "low-delay"),
    "uneven and silent": (UNEVEN, False, "hierarchical"),
}
SAMPLE_RATE = 48_000
PACKET_SECONDS = 1024 / SAMPLE_RATE


@pytest.fixture(scope="module")
def videos(tmp_path_factory):
    folder, videos = tmp_path_factory.mktemp("players"), {}
    for kind, (times, has_sound, structure) in KINDS.items():
        planes = panning(32, 32, PICTURES, SLOWLY)
        frames = [av.VideoFrame.from_ndarray(np.concatenate(each, None).reshape(-1, 32), "yuv420p") for each in planes]
        sound = ("pcm_s16le", beep(5, BEEP_AT, SAMPLE_RATE, "mono")) if has_sound else None
        source = write(folder / "source.mkv", frames, rate=RATE, times=times, sound=sound)
        options = {"base_qp": 36, "max_rate": "120k", "audio_rate": "32k", "preset": "fast", "roi": "off", "threads": 1}
        videos[kind] = fgs.encode(source, folder / f"{len(videos)}.mp4", structure=structure, **options)
        assert len(videos[kind].info()["segments"]) == 3
    return videos


@pytest.mark.parametrize(
    ("lacks", "play"),
    [(ffmpeg_lacks, play_in_ffmpeg), (gstreamer_lacks, play_in_gstreamer)],
    ids=["FFmpeg", "GStreamer"],
)
@pytest.mark.parametrize(
    ("kind", "form"), [*zip(KINDS, ["whole", "cut", "whole"], strict=True), *product(KINDS, ["clip"])]
)
def test_a_player_agrees_with_info(videos, tmp_path, kind, form, lacks, play):
    if packages := lacks():
        pytest.skip(f"needs apt-get install {packages}")
    whole, has_sound = videos[kind], KINDS[kind][1]
    video = {"whole": whole, "cut": whole.cut((whole.base_rate + whole.rate) // 2), "clip": whole.clip(3)}[form]
    video.save(tmp_path / "a.mp4")
    info, playing = fgs.open(tmp_path / "a.mp4").info(), play(tmp_path / "a.mp4", has_sound)
    assert len(playing.picture_times) == info["frames"]
    assert playing.picture_times == pytest.approx([float(frame.time) for frame in video.frames(1)], abs=1e-4)
    # Both count the part of the first packet that the edit hides.
    assert -1e-5 < playing.duration - info["duration"] < 1e-5 + PACKET_SECONDS * has_sound
    if has_sound:
        heard = playing.sound_start + np.flatnonzero(np.abs(playing.samples) > 0.12)[0] / SAMPLE_RATE
        assert heard == pytest.approx(BEEP_AT - (whole.duration - video.duration), abs=0.001)


def test_every_packet_of_sound_is_in_the_roll_group(videos):
    data = bytes_of(videos["steady, with sound"].clip(3))
    _, sound = (body for kind, body in children(find(data, b"moov")) if kind == b"trak")
    # Version 1, entries of 2 bytes, one entry: go back one packet.
    assert find(sound, b"mdia", b"minf", b"stbl", b"sgpd").hex(" ", -4) == "01000000 726f6c6c 00000002 00000001 ffff"
    fragments = [list(children(body))[-1][1] for kind, body in children(data) if kind == b"moof"]
    assert len(fragments) == 2
    for fragment in fragments:
        (packets,) = unpack("4xI", find(fragment, b"trun"))
        assert unpack("I4sIII", find(fragment, b"sbgp")) == (0, b"roll", 1, packets, 1)


def test_the_brands_name_h264(videos):
    for video in videos.values():
        assert b"avc1" in unpack("8x4s4s4s4s", find(bytes_of(video.clip(3)), b"ftyp"))
