import os
import subprocess
import sys
from contextlib import ExitStack

import pytest

import fgs
from fgs.cli import main


@pytest.fixture(scope="session")
def encoded_clip(carphone, tmp_path_factory):
    path = tmp_path_factory.mktemp("cli") / "carphone.mp4"
    fgs.encode(carphone, path, frames=20, min_rate="100k", max_rate="600k", roi="off", threads=1).close()
    return path


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Runs a command in this process, in an empty folder. Gives the status, stdout and stderr."""
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: (main(list(map(str, arguments))), *capsys.readouterr())


@pytest.fixture
def start(tmp_path, pytestconfig):
    """Starts a command as a process of its own, in an empty folder."""
    with ExitStack() as stack:

        def start(*arguments, python_flags=(), stderr=subprocess.PIPE):
            process = subprocess.Popen(
                [sys.executable, *python_flags, "-m", "fgs", *map(str, arguments)],
                cwd=tmp_path,
                env=os.environ | {"PYTHONPATH": str(pytestconfig.rootpath), "TERM": "xterm"},
                stdout=subprocess.PIPE,
                stderr=stderr,
            )
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        yield start
