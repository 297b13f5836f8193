"""Damaged recordings give what is readable, and what is not video is refused by cause."""

import re
import socket

import av
import numpy as np
import pytest

from fgs.cli import main
from tests.inputs.making import beep, played, steps, write

CODEC_BY_NAME = {"talk.mp4": "libx264", "talk.mkv": "libx264", "talk.ts": "libx264", "talk.avi": "mjpeg"}


@pytest.fixture(scope="module")
def recordings(tmp_path_factory, carphone):
    """Four seconds each."""
    folder, made = tmp_path_factory.mktemp("recordings"), {}
    for name, codec in (CODEC_BY_NAME | {"talk.y4m": "rawvideo"}).items():
        frames = [frame.reformat(64, 48, "yuvj420p" if codec == "mjpeg" else "yuv420p") for frame in played(carphone)]
        layout = (
            {"movflags": "faststart"} if name == "talk.mp4" else {"cluster_time_limit": "300"} if "mkv" in name else {}
        )
        options = {"g": "10", "qp": "10"} if codec == "libx264" else {}
        made[name] = write(folder / name, frames, codec, options=options, container_options=layout).read_bytes()
    return made


def first_time_in(message):
    return float(re.search(r"([0-9.]+) s", message)[1])


@pytest.mark.parametrize("name", [*CODEC_BY_NAME, "talk.y4m"])
def test_cut_short(encode, recordings, tmp_path, name):
    (path := tmp_path / name).write_bytes(recordings[name][: len(recordings[name]) // 2 + 7])
    result = encode(path, warns=True)
    assert 40 < result.video.frame_count < 75
    assert first_time_in(result.said) == pytest.approx(result.video.duration, abs=0.3)


@pytest.mark.parametrize("name", CODEC_BY_NAME)
def test_damaged_in_the_middle(encode, recordings, tmp_path, name):
    data, random = bytearray(recordings[name]), np.random.default_rng(0)
    middle, length = len(data) // 2, len(data) // 25
    data[middle : middle + length] = random.bytes(length)
    (path := tmp_path / name).write_bytes(data)
    result = encode(path, warns=True)
    assert "damaged at" in result.said
    assert first_time_in(result.said) == pytest.approx(2, abs=0.5)
    assert result.video.frame_count > 100
    assert result.video.duration == pytest.approx(4, abs=0.25 if name == "talk.avi" else 0.01)


@pytest.mark.parametrize("name", CODEC_BY_NAME)
def test_random_damage_never_gives_an_unexplained_error(recordings, tmp_path, capsys, name):
    random = np.random.default_rng(1)
    for _ in range(12):
        data = np.frombuffer(recordings[name][:9000], np.uint8).copy()
        data[random.integers(0, 2500, 12)] = random.integers(0, 256, 12)
        (tmp_path / name).write_bytes(data)
        main(["encode", str(tmp_path / name), "-o", str(tmp_path / "out.mp4"), "--preset", "fast", "--roi", "off"])
        assert "unexpected" not in capsys.readouterr().err


def test_an_mp4_whose_recording_was_not_finished(refusal, tmp_path):
    path = write(tmp_path / "talk.mp4", steps(30), "libx264")
    path.write_bytes(path.read_bytes().partition(b"moov")[0])
    assert "never finished" in refusal(path)


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.mp4", b"", "is empty"),
        ("a.txt", b"Minutes of the meeting\n" * 400, "is text"),
        ("a.mp4", "Réunion\r\n".encode("utf-16"), "is text"),
        ("a.srt", b"1\n00:00:00,000 --> 00:00:01,000\nHello\n\n", "is text"),
        ("a.mp4", np.random.default_rng(0).bytes(5000), "cannot be read as video"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_not_video(refusal, tmp_path, name, content, words):
    (tmp_path / name).write_bytes(content)
    assert words in refusal(tmp_path / name)


@pytest.mark.parametrize("has_cover", [False, True])
def test_only_sound(refusal, tmp_path, has_cover):
    def prepare(_, stream):
        stream.disposition = av.stream.Disposition.attached_pic

    sound = beep(0.5, 0)
    if has_cover:
        cover = av.VideoFrame.from_ndarray(np.zeros((16, 16, 3), np.uint8), "rgb24")
        write(tmp_path / "song.mp3", [cover], "png", sound=("libmp3lame", sound), prepare=prepare)
    else:
        with av.open(str(tmp_path / "song.mp3"), "w") as container:
            stream = container.add_stream("libmp3lame", 48_000)
            container.mux(stream.encode(sound) + stream.encode())
    assert ("only cover art" if has_cover else "only audio") in refusal(tmp_path / "song.mp3")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("list.m3u8", "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{}\n#EXT-X-ENDLIST\n"),
        ("list.mp4", "ffconcat version 1.0\nfile {}\n"),
        ("list.txt", "file '{}'\n"),
    ],
)
def test_playlists_open_nothing(refusal, tmp_path, monkeypatch, name, text):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "secret.ts", steps(3), "libx264")
    with socket.create_server(("127.0.0.1", 0)) as listener:
        for target in "secret.ts", f"http://127.0.0.1:{listener.getsockname()[1]}/secret.ts":
            (tmp_path / name).write_text(text.format(target))
            assert "playlist" in refusal(tmp_path / name)
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()


def test_the_output_may_not_be_the_input_under_another_name(tmp_path, capsys):
    source = write(tmp_path / "talk.mp4", steps(3), "libx264")
    before = source.read_bytes()
    (tmp_path / "link.mp4").symlink_to(source)
    assert main(["encode", str(source), "-o", str(tmp_path / "link.mp4")]) == 1
    assert "is the input" in capsys.readouterr().err
    assert source.read_bytes() == before
