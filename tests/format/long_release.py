"""The release and today's fgs, each on what the other writes. `make long` runs this.

RELEASE_FOLDER is a checkout of the release, installed in its own .venv.
"""

import os
import subprocess
from pathlib import Path

import av
import numpy as np
import pytest

import fgs
from fgs.format.versions import newest_version
from tests.format.stored_videos import FOLDERS, packets_of

pytestmark = pytest.mark.filterwarnings("error::fgs.Notice")

PROGRAMS = Path(os.environ["RELEASE_FOLDER"], ".venv/bin")
ENCODES = {
    "defaults": ("carphone", ""),
    "low delay": ("carphone", "--structure low-delay --frames 40 --min-rate 60k --max-rate 500k"),
    "open loop": ("carphone", "--loop open --base-qp 36 --frames 40 --preset slow"),
    "shifts": ("carphone", "--roi rect:48,16,128,112 --shift 4 --expect-rate 150k --frames 40"),
    "scene cuts at an odd size": ("bikes", "--size 150 --preset fast"),
    "slices and sound": ("bunny", "--frames 20 --preset fast"),
}
SEND_LIVE = """
import sys, fgs
encoder, decoder = fgs.LiveEncoder(frame_rate=30, min_rate="50k", max_rate="400k", idr_interval=25), fgs.LiveDecoder()
with open("sent.live", "wb") as sent, open("shown.yuv", "wb") as shown:
    for number, frame in enumerate(fgs.open(sys.argv[1]).frames()):
        packet = encoder.encode(frame)
        part = packet.cut(len(packet.data) // (1 + number % 3))
        sent.write(len(part).to_bytes(2) + part)
        shown.writelines(plane.tobytes() for plane in decoder.decode(part).planes)
"""


@pytest.fixture
def released(tmp_path, monkeypatch):
    """Runs one of its programs, away from today's source."""
    monkeypatch.chdir(tmp_path)

    def run(program, *arguments, status=0):
        done = subprocess.run([PROGRAMS / program, *map(str, arguments)], capture_output=True, text=True, timeout=300)
        assert done.returncode == status, done.stderr
        return done.stderr

    return run


def samples_of(frame):
    return np.concatenate(frame.planes, axis=None).tobytes()


@pytest.mark.parametrize("case", ENCODES)
def test_what_the_release_encodes_is_cut_and_decoded_the_same_today(case, released, request):
    clip, options = ENCODES[case]
    released("fgs", "encode", request.getfixturevalue(clip), "-o", "whole.mp4", *options.split())
    with fgs.open("whole.mp4") as whole:
        assert whole.info()["format_version"] == 1
        span, different = whole.rate - whole.base_rate, set()
        rates = "base", whole.base_rate + span // 7, whole.base_rate + span // 2, whole.rate
        for rate, mode in zip(rates, ("average", "average", "constant", "average"), strict=True):
            released("fgs", "cut", "whole.mp4", "--rate", rate, "--mode", mode, "-o", "cut.mp4")
            released("fgs", "decode", "cut.mp4", "-o", "cut.y4m")
            with av.open("cut.y4m") as container:
                expected = [frame.to_ndarray().tobytes() for frame in container.decode(video=0)]
            cut = whole.cut(rate, mode)
            assert b"".join(cut.iter_bytes()) == Path("cut.mp4").read_bytes()
            pairs = zip(map(samples_of, cut.frames()), expected, strict=True)
            assert [number for number, (today, then) in enumerate(pairs) if today != then] == []
            different.add(hash(tuple(expected)))
    assert len(different) == len(rates)


def test_live_packets_of_the_release_decode_the_same_today(released, carphone):
    released("fgs", "encode", carphone, "-o", "camera.mp4", "--frames", 60, "--preset", "fast")
    released("python", "-c", SEND_LIVE, "camera.mp4")
    frames = list(map(fgs.LiveDecoder().decode, packets_of(Path("sent.live").read_bytes())))
    assert len(frames) == 60
    assert b"".join(map(samples_of, frames)) == Path("shown.yuv").read_bytes()


@pytest.mark.parametrize("command", ["info", "cut --rate base -o out.mp4", "decode -o out.y4m"])
def test_the_release_refuses_todays_files_as_newer(command, released, carphone, tmp_path):
    number, (name, *options) = newest_version().number, command.split()
    fgs.encode(carphone, fresh := tmp_path / "fresh.mp4", frames=3).close()
    for file in fresh, FOLDERS[number] / "hierarchical.mp4":
        assert f"newer format version {number}" in released("fgs", name, file, *options, status=1)
    assert list(tmp_path.iterdir()) == [fresh]
