"""Pipes, raw pictures, arrays, odd names, and what else a container may carry."""

import io
import os
import subprocess
import sys
import threading
from fractions import Fraction
from itertools import count

import av
import numpy as np
import pytest

import fgs
from tests.inputs.making import BARS, as_bars, numbers_of, steps, write

QUICK = {"preset": "fast", "roi": "off", "base_qp": 10}


@pytest.fixture
def y4m(tmp_path):
    return write(tmp_path / "talk.y4m", steps(5), "rawvideo")


def test_a_pipe_gives_the_bytes_of_a_file(encode, y4m, tmp_path):
    expected = encode(y4m).path.read_bytes()
    command = [sys.executable, "-m", "fgs", "encode", "-", "-o", tmp_path / "piped.mp4"]
    subprocess.run(
        [*command, "--preset", "fast", "--roi", "off", "--base-qp", "10"], input=y4m.read_bytes(), check=True
    )
    assert (tmp_path / "piped.mp4").read_bytes() == expected

    os.mkfifo(fifo := tmp_path / "fifo")
    threading.Thread(target=fifo.write_bytes, args=[y4m.read_bytes()], daemon=True).start()
    assert encode(fifo).path.read_bytes() == expected

    fgs.encode(io.BytesIO(y4m.read_bytes()), tmp_path / "streamed.mp4", **QUICK).close()
    assert (tmp_path / "streamed.mp4").read_bytes() == expected


def test_raw_pictures(encode, refusal, tmp_path):
    (raw := tmp_path / "talk.yuv").write_bytes(b"".join(frame.to_ndarray().tobytes() for frame in steps(5, 48, 32)))
    assert "raw size" in refusal(raw)
    result = encode(raw, "--raw-size", "48x32", "--raw-fps", "29.97")
    assert numbers_of(result.lumas[0]) == list(range(5))
    assert (result.video.width, result.video.frame_rate) == (48, Fraction(30000, 1001))
    assert "damaged at" in encode(raw, "--raw-size", "48x48", warns=True).said


@pytest.mark.parametrize("form", [list, np.array, iter])
def test_rgb_arrays(tmp_path, form):
    video = fgs.encode(form([as_bars(BARS).astype(np.uint8)] * 3), tmp_path / "out.mp4", raw_fps=25, **QUICK)
    assert (video.frame_count, video.duration) == (3, 3 / 25)
    for frame in video.frames():
        assert np.abs(frame.to_rgb()[16, 8::16] - BARS).max() <= 2


def test_an_endless_generator_that_reuses_its_array(tmp_path):
    def pictures(canvas):
        for number in count():
            canvas[:] = 40 * number
            yield canvas

    video = fgs.encode(pictures(np.empty((17, 33), np.uint8)), tmp_path / "out.mp4", frames=4, **QUICK)
    assert [frame.to_rgb().mean() for frame in video.frames()] == pytest.approx([0, 40, 80, 120], abs=1.5)


def test_decoded_frames_keep_their_times(encode, tmp_path):
    first = encode(write(tmp_path / "uneven.mkv", steps(4), times=[0, 0.04, 0.2, 1]))
    video = fgs.encode(first.ours, tmp_path / "again.mp4", **QUICK)
    assert [(frame.time, frame.colour) for frame in video.frames()] == [(each.time, each.colour) for each in first.ours]


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ([], "no picture"),
        ([np.zeros((16, 16, 3))], "float64"),
        ([np.zeros((16, 16, 2), np.uint8)], "shape"),
        (np.zeros((16, 16, 3), np.uint8), "one picture"),
        ([fgs.Frame(*np.zeros((3, 16, 16), np.uint8))], "not 4:2:0"),
        (io.StringIO("text"), "binary mode"),
        (b"bytes", "not bytes"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_pictures(tmp_path, source, words):
    with pytest.raises(fgs.SourceError, match=words):
        fgs.encode(source, tmp_path / "out.mp4")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "name", ["talk", "talk.txt", "talk.jpg", "talk.m3u8", "concat:réunion 10:30 %03d.yuv", "http:x"]
)
def test_the_name_does_not_matter(encode, tmp_path, name):
    assert encode(write(tmp_path / "talk.mkv", steps(3)).rename(tmp_path / name)).video.frame_count == 3


def test_tags_and_other_tracks_are_not_carried(encode, tmp_path):
    place = "+48.8577+002.2950/"

    def prepare(container, video):
        container.metadata.update(location=place, title="Private")
        video.metadata["timecode"] = "01:00:00:00"

    source = write(tmp_path / "phone.mov", steps(3), "libx264", prepare=prepare)
    with av.open(str(source)) as container:
        assert container.streams.data
        assert container.metadata["location"] == place
    result = encode(source)
    assert not any(text in result.path.read_bytes() for text in (b"48.8577", b"Private", b"udta", b"tmcd"))


def test_a_subtitle_track_that_outlasts_the_pictures(encode, tmp_path):
    (tmp_path / "words.srt").write_text("1\n00:00:00,000 --> 00:00:09,000\nHello\n\n")
    parts = write(tmp_path / "talk.mkv", steps(3)), tmp_path / "words.srt"
    with (
        av.open(str(tmp_path / "both.mkv"), "w") as both,
        av.open(str(parts[1])) as words,
        av.open(str(parts[0])) as talk,
    ):
        copies = {part: both.add_stream_from_template(part.streams[0]) for part in (words, talk)}
        for part, copy in copies.items():
            for packet in filter(lambda packet: packet.size, part.demux()):
                packet.stream = copy
                both.mux(packet)
    assert encode(tmp_path / "both.mkv").video.duration == pytest.approx(0.1, abs=0.005)


def test_a_tag_that_is_not_utf8(encode, tmp_path):
    source = write(tmp_path / "old.avi", steps(3), prepare=lambda container, _: container.metadata.update(title="caf?"))
    source.write_bytes(source.read_bytes().replace(b"caf?", b"caf\xe9"))
    assert encode(source).video.frame_count == 3
