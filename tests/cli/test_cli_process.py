"""What shows only in a real process: imports, pipes, signals and terminals."""

import fcntl
import io
import os
import pty
import select
import signal
import time
from contextlib import suppress

import pytest

import fgs
from fgs.decoder.export import write_y4m

SLOW_TO_LOAD = {"av", "cv2", "matplotlib", "scipy", "fastapi", "pydantic", "dbos", "sqlalchemy", "fgs.service"}


@pytest.mark.parametrize(
    "line", ["info", "cut --rate 300k -o cut.mp4", "decode -o out.y4m --threads 1", "decode -o - --threads 1"]
)
def test_reading_an_encoded_file_imports_nothing_slow(start, encoded_clip, line):
    process = start(*line.split(), encoded_clip, python_flags=["-v"])
    log = process.communicate(timeout=120)[1].decode()
    imported = {row.split("'")[1] for row in log.splitlines() if row.startswith("import '")}
    assert process.returncode == 0
    assert "fgs.video" in imported
    assert not imported & SLOW_TO_LOAD


def test_standard_output_carries_only_the_video(start, encoded_clip):
    video, decoded = fgs.open(encoded_clip), io.BytesIO()
    write_y4m(video, decoded, threads=1)
    assert start("decode", encoded_clip, "-o", "-").communicate(timeout=120) == (decoded.getvalue(), b"")
    cut = b"".join(video.cut("300k").iter_bytes())
    assert start("cut", encoded_clip, "--rate", "300k", "-o", "-").communicate(timeout=120) == (cut, b"")


def test_a_closed_pipe(start, encoded_clip):
    process = start("decode", encoded_clip, "-o", "-")
    assert process.stdout.read(9) == b"YUV4MPEG2"
    process.stdout.close()
    assert process.wait(120) == 141
    assert process.stderr.read() == b"fgs: the output pipe was closed\n"


@pytest.mark.parametrize(("number", "word"), [(signal.SIGINT, "interrupted"), (signal.SIGTERM, "terminated")])
def test_a_signal_leaves_no_file(start, bunny, tmp_path, number, word):
    # A suite that is run in the background ignores SIGINT, and the command would inherit that.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    process = start("encode", bunny, "-o", "out.mp4", "--preset", "slow", "--threads", 2)
    signal.signal(signal.SIGINT, previous)
    for _ in range(6000):
        if any(tmp_path.iterdir()):
            break
        time.sleep(0.01)
    process.send_signal(number)
    assert process.communicate(timeout=120) == (b"", f"fgs: {word}\n".encode())
    assert process.returncode == 128 + number
    assert not any(tmp_path.iterdir())


def test_a_signal_stops_an_mp4_that_waits_for_its_reader(start, encoded_clip, tmp_path):
    os.mkfifo(tmp_path / "out.mp4")
    with os.fdopen(os.open(tmp_path / "out.mp4", os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        if hasattr(fcntl, "F_SETPIPE_SZ"):
            fcntl.fcntl(reader, fcntl.F_SETPIPE_SZ, 4096)
        process = start("decode", encoded_clip, "-o", "out.mp4", "--threads", 1)
        assert select.select([reader], [], [], 120)[0]
        process.terminate()
        assert process.communicate(timeout=120) == (b"", b"fgs: terminated\n")
    assert process.returncode == 128 + signal.SIGTERM


def test_a_terminal_gets_a_progress_bar_and_a_summary(start, carphone):
    screen, terminal = pty.openpty()
    process = start("encode", carphone, "-o", "out.mp4", "--frames", 3, "--roi", "off", stderr=terminal)
    os.close(terminal)
    shown = b""
    with suppress(OSError):  # how Linux reports that the other end has closed
        while piece := os.read(screen, 4096):
            shown += piece
    os.close(screen)
    assert process.wait(120) == 0
    assert all(text in shown for text in (b"Encoding", b"100%", b"3 frames in"))
    assert process.stdout.read() == b""
