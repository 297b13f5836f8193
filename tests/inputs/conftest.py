import warnings
from types import SimpleNamespace

import pytest

import fgs
from fgs.cli import main
from tests.inputs.making import luma_of, played


@pytest.fixture
def encode(tmp_path, capsys):
    """Runs `fgs encode`. Gives what our decoder and an ordinary player show, and the warnings if they are expected."""

    def encode(source, *flags, warns=False):
        path = tmp_path / "encoded.mp4"
        fine = [] if "--min-rate" in flags else ["--base-qp", "10"]
        status = main(["encode", str(source), "-o", str(path), "--preset", "fast", "--roi", "off", *fine, *flags])
        said = capsys.readouterr().err
        assert (status, bool(said)) == (0, warns), said
        with warnings.catch_warnings(action="error", category=fgs.Notice):
            video = fgs.open(path.read_bytes())
            ours, theirs = list(video.frames(1)), played(path)
        assert [float(frame.time) for frame in ours] == pytest.approx([frame.time for frame in theirs], abs=1e-4)
        lumas = [frame.y for frame in ours], [luma_of(frame) for frame in theirs]
        return SimpleNamespace(path=path, video=video, ours=ours, theirs=theirs, lumas=lumas, said=said)

    return encode


@pytest.fixture
def refusal(tmp_path, capsys):
    def refusal(source, *flags):
        before = set(tmp_path.iterdir())
        assert main(["encode", str(source), "-o", str(tmp_path / "encoded.mp4"), *flags]) == 1
        assert set(tmp_path.iterdir()) == before
        (line,) = capsys.readouterr().err.splitlines()
        return line

    return refusal
