"""Damaged recordings give what is readable, and what is not video is refused by cause."""

import errno
import gc
import io
import re
import signal
import socket
import struct
from functools import partial
from itertools import product
from types import SimpleNamespace

import av
import av.logging
import numpy as np
import pytest

import fgs
from fgs.cli import main
from fgs.format.container.sound import SoundFormat
from fgs.options.reading import AS_IT_IS
from fgs.source import Source, decoders, files
from fgs.source.recording import Recording
from fgs.source.salvage import Damage
from tests.inputs.making import beep, played, read, record, remux, steps, tenths, tone, write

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


@pytest.mark.parametrize(("kind", "layout"), [("avi", "avi"), ("mkv", "matroska"), ("flv", "flv")])
def test_a_file_written_to_a_pipe_is_whole(tmp_path, kind, layout):
    whole, piped = record(tmp_path / f"whole.{kind}", tenths(0, 2), tone(2)), tmp_path / f"piped.{kind}"
    with piped.open("wb") as file:
        remux(SimpleNamespace(write=file.write), whole, format=layout)
    result = read(piped)
    assert (len(result.lumas), result.said) == (20, "")


@pytest.mark.parametrize(("seconds", "skipped", "numbers"), [(1, 0.5, 10), (9, 0.5, 25), (9, 0, 30)])
def test_an_edit_list_does_not_cut_a_file_short(tmp_path, seconds, skipped, numbers):
    data = bytearray((path := record(tmp_path / "edited.mp4", tenths(0, 3))).read_bytes())
    (timescale,) = struct.unpack_from(">I", data, data.index(b"mdhd") + 16)
    struct.pack_into(">2I", data, data.index(b"elst") + 12, 1000 * seconds, round(skipped * timescale))
    path.write_bytes(data)
    result = read(path)
    assert (len(result.lumas), result.said) == (numbers, "")


def test_an_encrypted_mp4(refusal, tmp_path):
    scheme = {"encryption_scheme": "cenc-aes-ctr", "encryption_key": "12" * 16, "encryption_kid": "34" * 16}
    assert "is encrypted" in refusal(record(tmp_path / "a.mp4", tenths(0, 1), container_options=scheme))


@pytest.mark.parametrize(
    ("name", "codec"),
    [("a.flv", "flv"), ("a.flv", "libx264"), ("a.mpg", "mpeg2video"), ("a.ts", "libx264"), ("a.mp4", "libx264")],
)
def test_the_limit_on_pixels(refusal, tmp_path, monkeypatch, name, codec):
    monkeypatch.setattr(decoders, "MAX_SOURCE_PIXELS", 10_000)
    monkeypatch.setitem(decoders.LIMITS, "max_pixels", "10000")
    assert "has pictures of 160×128" in refusal(write(tmp_path / name, steps(10, 160, 128), codec), "--size", "32")


@pytest.mark.parametrize("name", CODEC_BY_NAME)
@pytest.mark.parametrize("is_open", [False, True])
def test_a_failing_disk_is_not_taken_for_damage(recordings, tmp_path, monkeypatch, name, is_open):
    class Failing(io.FileIO):
        def read(self, size):
            if len(recordings[name]) // 2 < self.tell() < len(recordings[name]) * 3 // 4 or not is_open:
                raise OSError(errno.EIO, "Input/output error")
            return super().read(min(size, 1000))

    (path := tmp_path / name).write_bytes(recordings[name])
    file = files.SourceFile(path, None)
    monkeypatch.setattr(files, "Path", lambda name: SimpleNamespace(open=lambda *_, **__: Failing(name)))
    with pytest.raises(fgs.SourceError, match=f"cannot read {name}: Input/output error"):
        list(Recording(file, AS_IT_IS).pictures(Damage()))


def test_ctrl_c_stops_a_reading(tmp_path):
    pictures = [frame.reformat(format="yuvj420p") for frame in steps(100)] * 5
    source = Source(write(tmp_path / "a.avi", pictures, "mjpeg", sound=("pcm_s16le", tone(60))))
    assert len(list(source.frames())) == 500
    readings = source.frames, partial(source.sound, SoundFormat(44_100, 1), 60 * 44_100)
    previous, level = signal.signal(signal.SIGVTALRM, signal.default_int_handler), av.logging.get_level()
    gc.disable()  # Hypothesis has a callback there, in which Python would drop the interrupt
    try:
        for reading, delay in product(readings, np.random.default_rng(0).uniform(0.001, 0.01, 12)):
            items = reading()
            next(items)
            with pytest.raises(KeyboardInterrupt):
                signal.setitimer(signal.ITIMER_VIRTUAL, delay)
                list(items)
                while signal.getitimer(signal.ITIMER_VIRTUAL)[0]:
                    pass
    finally:
        gc.enable()
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)
        av.logging.set_level(level)
