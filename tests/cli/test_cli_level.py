"""`fgs encode --level`, for a file and for a folder."""

from pathlib import Path

import av
import pytest


@pytest.mark.parametrize(("source", "output", "written"), [("in/a.mp4", "a.mp4", "a.mp4"), ("in", "out", "out/a.mp4")])
def test_the_level_is_kept_to_or_refused(run, carphone, source, output, written):
    Path("in").mkdir()
    Path("in/a.mp4").write_bytes(carphone.read_bytes())
    command = "encode", source, "-o", output, "--roi", "off", "--preset", "fast", "--frames", 3, "--level", 1

    status, _, errors = run(*command)
    assert status != 0
    assert "level 1.0 allows 15 frames a second at 176×144" in errors
    assert not Path(written).exists()

    assert run(*command, "--fps", 15)[0] == 0
    with av.open(written) as container:
        assert container.streams.video[0].codec_context.extradata[3] == 10
