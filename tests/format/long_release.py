"""The released command line on files of today's format. `make long` runs this.

RELEASE_FOLDER is a checkout of the release, installed in its own .venv.
"""

import os
import subprocess
from pathlib import Path

import pytest

from fgs.format.versions import newest_version
from tests.format.stored_videos import FOLDERS


@pytest.mark.parametrize("command", ["info", "cut --rate base -o out.mp4", "decode -o out.y4m"])
def test_the_release_refuses_them_as_newer(command, tmp_path):
    program, number = Path(os.environ["RELEASE_FOLDER"], ".venv/bin/fgs"), newest_version().number
    name, *options = command.split()
    arguments = [program, name, FOLDERS[number] / "hierarchical.mp4", *options]
    done = subprocess.run(arguments, cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert done.returncode == 1
    assert f"newer format version {number}" in done.stderr
    assert list(tmp_path.iterdir()) == []
