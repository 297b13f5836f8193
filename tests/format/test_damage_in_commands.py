"""What the command line does with damaged, foreign and newer files."""

import pytest

from fgs.cli import main
from tests.codec.file_anatomy import boxes_of
from tests.format.stored_videos import STORED

DATA = (STORED / "hierarchical.mp4").read_bytes()
*_, LAST_MDAT, LAST_UUID = boxes_of(DATA)


@pytest.fixture
def run(tmp_path, monkeypatch, capfd):
    """Gives the exit status and what was said on stderr."""
    monkeypatch.chdir(tmp_path)

    def run(data, command):
        (tmp_path / "in.mp4").write_bytes(data)
        name, *options = command.split()
        return main([name, "in.mp4", *options]), capfd.readouterr().err

    return run


def test_a_damaged_segment_is_a_warning(run, tmp_path):
    damaged = DATA[: LAST_MDAT.end - 4] + b"oops" + DATA[LAST_MDAT.end :]
    assert run(DATA, "decode -o whole.y4m")[0] == 0
    status, said = run(damaged, "decode -o damaged.y4m")
    assert status == 0 and "warning: segment 2 cannot be decoded at 2.13 s" in said
    whole, found = ((tmp_path / name).read_bytes().split(b"FRAME\n") for name in ("whole.y4m", "damaged.y4m"))
    assert found == whole[:33] + 4 * whole[32:33]


@pytest.mark.parametrize("command", ["info", "cut --rate base -o out.mp4", "decode -o out.y4m", "decode -o out.mp4"])
def test_every_command_says_what_is_wrong(run, command):
    status, said = run(DATA[: LAST_UUID.end - 9], command)
    assert status == 0 and "warning" not in said
    status, said = run(DATA[: LAST_MDAT.end - 9], command)
    assert status == 0 and "segment 2 of 2 (2.13 s to 2.40 s) is missing" in said
    status, said = run(DATA.replace(b"moof", b"oops", 1), command)
    assert status == 0 and "segment 1 of 2 (0.00 s to 2.13 s) is damaged and left out" in said
    for brand, words in (b"isom", "ordinary MP4"), (b"fgs9", "newer format version 9"):
        status, said = run(DATA.replace(b"fgs ", brand, 1), command)
        assert status == 1 and words in said
