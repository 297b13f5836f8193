"""Runs the examples of the README and the manual, each page from top to bottom in a folder of its own.

Python blocks share a namespace, in which `show` is given. Of a shell block, the lines that start with fgs or curl are
run, up to any pipe. A block that follows the line `<!-- not run -->` is skipped.
"""

import re
import shlex
import shutil
import subprocess
from pathlib import Path

import av
import pytest

from fgs.cli import main
from tests.service.processes import embedded_server

ROOT = Path(__file__).parents[2]
MANUAL = "command-line", "folders", "inputs", "library", "report", "streaming"
PAGES = ["README.md", *(f"docs/{name}.md" for name in MANUAL)]
BLOCK = re.compile(r"^(<!-- not run -->\n)?```(python|sh)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
SERVICE = re.compile(r"(http://)?(127\.0\.0\.1|localhost):8000")


@pytest.fixture(scope="module")
def service_url(tmp_path_factory):
    with embedded_server(tmp_path_factory.mktemp("docs")) as server:
        yield str(server.url).rstrip("/")


@pytest.fixture
def folder(carphone, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with av.open(carphone) as reader, av.open("talk.mov", "w") as writer:
        stream = writer.add_stream_from_template(reader.streams.video[0])
        for packet in reader.demux(video=0):
            if packet.size:
                packet.stream = stream
                writer.mux(packet)
    Path("talks").mkdir()
    shutil.copy("talk.mov", "talks")


def commands_of(block):
    for line in block.replace("\\\n", " ").splitlines():
        if line.startswith(("fgs ", "curl ")):
            words = shlex.split(line, comments=True)
            yield words[: words.index("|")] if "|" in words else words


def run_command(words, service_url):
    if words[0] == "curl":
        assert any(word.startswith(service_url) for word in words), "an example may reach only the service"
        subprocess.run([*words, "--fail", "--silent", "--show-error", "--noproxy", "*"], check=True, timeout=120)
    elif words[1] == "serve":
        # One is running already, so this only checks the options.
        assert main([*(word for word in words[1:] if word != "&"), "--help"]) == 0
    else:
        assert main(words[1:]) == 0, shlex.join(words)


@pytest.mark.usefixtures("folder", "capfdbinary")
@pytest.mark.parametrize("page", PAGES)
def test_the_examples_run(page, service_url):
    namespace, count = {"show": lambda picture: None}, 0
    for skip, language, text in BLOCK.findall((ROOT / page).read_text()):
        if skip:
            continue
        block = SERVICE.sub(service_url, text)
        examples = [block] if language == "python" else list(commands_of(block))
        assert not re.search(r"://|Client\(\)", str(examples).replace(service_url, "")), "only the service is reached"
        for example in examples:
            if language == "python":
                exec(compile(example, page, "exec"), namespace)
            else:
                run_command(example, service_url)
        count += len(examples)
    assert count
