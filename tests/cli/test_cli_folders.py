"""`fgs encode` on a folder."""

import os
import signal
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import fgs
from fgs.cli.folder.journal import Journal
from fgs.cli.folder.names import name_outputs
from fgs.cli.signals import Stopped


def write_clip(name, frames=2):
    """The number of frames tells which source an output came from."""
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    picture = b"FRAME\n" + np.random.default_rng(frames).bytes(384)
    Path(name).write_bytes(b"YUV4MPEG2 W16 H16 F30:1 Ip A1:1 C420mpeg2\n" + picture * frames)


def outputs(folder="out"):
    paths = (path for path in Path(folder).rglob("*.mp4") if path.is_file())
    return {str(path.relative_to(folder)): fgs.open(path).frame_count for path in paths}


@pytest.fixture
def encode(run):
    """Gives the last line: the summary, or an error."""

    def encode(*options, source="in", output="out"):
        status, printed, errors = run("encode", source, "-o", output, "--roi", "off", "--threads", 1, *options)
        encode.errors = errors
        return (errors if status else printed).splitlines()[-1]

    write_clip("in/a.y4m", 2)
    write_clip("in/deep/b.Y4M", 3)
    return encode


def test_the_tree_is_mirrored_with_the_bytes_of_single_encodes(encode, run):
    Path("in/notes.txt").write_text("no video")
    write_clip("in/.hidden/c.y4m")
    assert encode() == "2 encoded, 0 up to date, 0 failed"
    assert outputs() == {"a.mp4": 2, "deep/b.mp4": 3}
    run("encode", "in/a.y4m", "-o", "single.mp4", "--roi", "off")
    assert Path("out/a.mp4").read_bytes() == Path("single.mp4").read_bytes()


def test_only_what_has_changed_is_encoded_again(encode):
    encode()
    assert encode("--threads", 2) == "0 encoded, 2 up to date, 0 failed"
    write_clip("in/a.y4m", 4)
    assert encode() == "1 encoded, 1 up to date, 0 failed"
    Path("out/deep/b.mp4").unlink()
    assert encode() == "1 encoded, 1 up to date, 0 failed"
    os.truncate("out/a.mp4", 10)
    assert encode() == "1 encoded, 1 up to date, 0 failed"
    assert outputs() == {"a.mp4": 4, "deep/b.mp4": 3}
    assert encode("--frames", 1) == "2 encoded, 0 up to date, 0 failed"
    assert outputs() == {"a.mp4": 1, "deep/b.mp4": 1}


def test_a_changed_trace_counts_as_a_changed_option(encode):
    for text, summary in ("0,1M", "2 encoded"), (None, "0 encoded"), ("0,500k", "2 encoded"):
        if text:
            Path("trace.csv").write_text(text)
        assert encode("--expect-rate", "trace.csv").startswith(summary)


def test_a_bad_file_fails_alone_and_is_tried_again(encode):
    Path("in/0\x1b[2J.mov").write_bytes(b"no video")
    assert encode() == "fgs: 2 encoded, 0 up to date, 1 failed"
    assert encode.errors.startswith(r"fgs: in/0\x1b[2J.mov: ")
    assert encode() == "fgs: 0 encoded, 2 up to date, 1 failed"


def test_it_resumes_after_a_stop_and_leaves_the_culprit_until_last(encode, monkeypatch):
    write_clip("in/b.y4m", 4)
    real, order = fgs.encode, []

    def stop_at_b(source, *arguments, **options):
        order.append(source.name)
        if source.name == "b.y4m":
            raise Stopped(signal.SIGTERM)
        return real(source, *arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(fgs, "encode", stop_at_b)
        assert encode() == encode() == "fgs: terminated"
    assert order == ["a.y4m", "b.y4m", "b.Y4M", "b.y4m"]
    # What kill -9 or a power cut may leave.
    Path("out/.fgs/scratch").mkdir()
    Path("out/.fgs/scratch/half.part").touch()
    with Path("out/.fgs/journal.jsonl").open("a") as journal:
        journal.write('\n{"source": "../in/b.y')
    assert encode() == "1 encoded, 2 up to date, 0 failed"
    assert encode() == "0 encoded, 3 up to date, 0 failed"
    assert os.listdir("out/.fgs") == ["journal.jsonl"]  # noqa: PTH208


def test_names_that_clash():
    videos = list(map(Path, ["a.mov", "A.mkv", "a.mov.avi", "b.mov", "b.mp4/c.mov", "d.MOV", "d.mov"]))
    names = [str(name) for name in name_outputs(videos, {}, []).values()]
    assert names == ["a.mov.mp4", "A.mkv.mp4", "a.mov.avi.mp4", "b.mov.mp4", "b.mp4/c.mp4", "d.MOV.mp4", "d.mov.2.mp4"]


def test_an_output_keeps_its_name_and_is_never_given_to_another_source(encode):
    encode()
    write_clip("in/a.Y4M", 4)
    write_clip("other/a.y4m", 5)
    assert encode() == "1 encoded, 2 up to date, 0 failed"
    encode(source="other")
    assert outputs() == {"a.mp4": 2, "deep/b.mp4": 3, "a.Y4M.mp4": 4, "a.y4m.2.mp4": 5}


def test_a_source_folder_may_be_moved(encode):
    encode()
    Path("in").rename("moved")
    assert encode(source="moved") == "0 encoded, 2 up to date, 0 failed"


def test_outputs_inside_the_source_are_not_sources(encode):
    encode(output="in/out")
    assert encode(output="in/out") == "0 encoded, 2 up to date, 0 failed"


def test_a_file_of_the_users_is_not_overwritten(encode):
    Path("out").mkdir()
    Path("out/a.mp4").write_text("precious")
    assert encode() == "fgs: 1 encoded, 0 up to date, 1 failed"
    assert encode() == "fgs: 0 encoded, 1 up to date, 1 failed"
    assert "is in the way" in encode.errors
    assert Path("out/a.mp4").read_text() == "precious"


def test_refusals_come_before_any_work(encode):
    Path("empty").mkdir()
    assert "holds no file that is named as a video" in encode(source="empty")
    assert "must be another folder" in encode(output="in")
    assert "must be another folder" in encode(output="in/a.y4m")
    assert "minimum rate" in encode("--min-rate", "fast")
    assert "unknown region method" in encode("--roi", "noses")
    assert not Path("out").exists()
    with closing(Journal(Path("out"))):
        assert "another fgs encode is writing" in encode()
