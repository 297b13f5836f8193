import os
import shutil
from pathlib import Path

import pytest

import fgs


@pytest.fixture
def files(run, carphone, encoded_clip):
    """Inputs in the working folder, and their contents."""
    shutil.copy(carphone, "source.mp4")
    shutil.copy(encoded_clip, "fgs.mp4")
    Path("link.mp4").symlink_to("fgs.mp4")
    Path("text.mp4").write_text("not a video\n" * 100)
    Path("kept.mp4").write_text("an earlier output")
    damaged = bytearray(encoded_clip.read_bytes())
    damaged[damaged.index(b"mdat") + 100] ^= 0xFF
    Path("damaged.mp4").write_bytes(damaged)
    return folder_contents()


def folder_contents():
    return {path: path.read_bytes() for path in Path().iterdir()}


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("transcode", 2, "transcode"),
        ("encode source.mp4", 2, "--output"),
        ("encode source.mp4 -o kept.mp4 --preset [bold]x[/]", 2, "[bold]x[/]"),
        ("encode source.mp4 -o kept.mp4 --quality 3", 2, "--quality"),
        ("encode source.mp4 -o kept.mp4 --shift many", 2, "--shift"),
        ("encode source.mp4 -o kept.mp4 --shift 9", 1, "shift"),
        ("encode source.mp4 -o kept.mp4 --min-rate fast", 1, "minimum rate"),
        ("encode source.mp4 -o kept.mp4 --roi nose", 1, "nose"),
        ("encode text.mp4 -o kept.mp4", 1, "text.mp4"),
        ("encode [/red].mp4 -o kept.mp4", 1, "[/red].mp4"),
        ("encode source.mp4 -o nowhere/out.mp4", 1, "nowhere/out.mp4"),
        ("encode source.mp4 -o -", 1, "standard output"),
        ("encode source.mp4 -o source.mp4", 1, "is the input"),
        ("cut fgs.mp4 --rate 1k -o kept.mp4", 1, "the lowest rate is"),
        ("cut fgs.mp4 --rate 300k -o link.mp4", 1, "is the input"),
        ("cut fgs.mp4 --rate 300k -o .", 1, "directory"),
        ("cut source.mp4 --rate 300k -o kept.mp4", 1, "ordinary MP4"),
        ("decode fgs.mp4 -o fgs.mp4", 1, "is the input"),
        ("decode fgs.mp4 -o out.avi", 1, ".y4m"),
        ("decode fgs.mp4 -o out.y4m --threads 0", 1, "threads"),
        ("decode damaged.mp4 -o out.y4m", 1, "segment 1"),
        ("decode damaged.mp4 -o kept.mp4", 1, "segment 1"),
        ("info missing.mp4", 1, "missing.mp4: No such file"),
        ("info two\nlines.mp4", 1, r"two\nlines.mp4"),
        ("roi source.mp4 -o map.txt", 1, ".npy"),
        ("roi source.mp4 -o source.mp4", 1, "is the input"),
        ("roi source.mp4 --method nose -o map.npy", 1, "nose"),
    ],
)
def test_an_error_is_one_line_and_changes_no_file(run, files, line, status, cause):
    actual_status, stdout, stderr = run(*line.split(" "))
    assert (actual_status, stdout) == (status, "")
    assert stderr.startswith("fgs: ")
    assert stderr.count("\n") == 1
    assert cause in stderr
    assert "unexpected" not in stderr
    assert folder_contents() == files


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
@pytest.mark.parametrize("name", ["full.y4m", "full.mp4"])
def test_a_full_disk(run, encoded_clip, name):
    Path(name).symlink_to("/dev/full")
    assert run("decode", encoded_clip, "-o", name) == (1, "", "fgs: No space left on device\n")


def test_a_device_is_written_in_place(run, encoded_clip):
    assert run("decode", encoded_clip, "-o", os.devnull) == (0, "", "")
    assert Path(os.devnull).is_char_device()


def test_a_bug_is_one_line_too(run, monkeypatch):
    monkeypatch.setattr(fgs, "open", lambda _: 1 // 0)
    status, _, stderr = run("info", "any.mp4")
    assert status == 1
    assert stderr.startswith("fgs: unexpected ZeroDivisionError")
