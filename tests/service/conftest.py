import os
import re
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import httpx
import pytest

ROOT = Path(__file__).parents[2]


class Server:
    """A real `fgs serve` process on loopback, with a client for it."""

    def __init__(self, folder, *arguments, **settings):
        self.data = folder / "data %20?"
        # Registers this checkout's service, so that the tests run whether or not it is installed.
        plugin = folder / "checkout-0.dist-info"
        plugin.mkdir(exist_ok=True)
        (plugin / "METADATA").write_text("Name: checkout\nVersion: 0\n")
        (plugin / "entry_points.txt").write_text("[fgs.commands]\nserve = service.command:serve\n")
        environment = {"PYTHONPATH": f"{folder}{os.pathsep}{ROOT}", "FGS_ENCODE_THREADS": "1", **settings}
        self._log = folder / f"{time.monotonic_ns()}.log"
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-m", "fgs", "serve", "--port", "0", "--data-dir", self.data, *arguments],
                cwd=folder,
                env=os.environ | environment,
                stdout=log,
                stderr=log,
            )
        self.http = httpx.Client(trust_env=False, timeout=120)

    @property
    def log(self):
        return self._log.read_text()

    def connect(self):
        self.wait_for(lambda: "Serving on" in self.log or self.process.poll() is not None)
        announced = re.search(r"Serving on (\S+) ", self.log)
        assert announced, self.log
        self.http.base_url = announced[1]
        return self

    def close(self):
        self.http.close()
        self.process.kill()
        self.process.wait()

    def wait_for(self, condition):
        deadline = time.monotonic() + 120
        while not (result := condition()):
            assert time.monotonic() < deadline, self.log
            time.sleep(0.03)
        return result

    def upload(self, clip, **options):
        """Gives the path of the new video."""
        response = self.http.post("/v1/videos", params={"roi": "off", **options}, content=clip.read_bytes())
        assert response.status_code == 202, response.text
        return response.headers["location"]

    def status(self, path):
        return self.http.get(path).json()

    def finished(self, path):
        self.wait_for(lambda: self.status(path)["state"] not in ("queued", "encoding"))
        self.wait_for(lambda: not (self.data / path.removeprefix("/v1/") / "upload").exists())
        return self.status(path)

    def wait_until_encoding(self, path):
        self.wait_for(lambda: self.status(path)["progress"] > 0)

    def stored(self):
        """Every folder and file of every video."""
        return sorted(str(path.relative_to(self.data)) for path in (self.data / "videos").rglob("*"))

    def children(self):
        """The ids of the processes that this server has started for encodes and checks."""
        if not Path("/proc/self").exists():
            pytest.skip("needs /proc")
        found = []
        for process in Path("/proc").glob("[0-9]*"):
            with suppress(OSError):
                is_child = f"\nPPid:\t{self.process.pid}\n" in (process / "status").read_text()
                if is_child and b"child_main" in (process / "cmdline").read_bytes():
                    found.append(int(process.name))
        return found

    def assert_problem(self, response, status, cause):
        assert response.status_code == status, response.text
        assert response.headers["content-type"] == "application/problem+json"
        assert response.json()["status"] == status
        assert cause in response.json()["detail"]
        assert str(self.data.parent) not in response.text


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """Shared by the tests that leave it running, and with no encode under way."""
    started = Server(tmp_path_factory.mktemp("service"), FGS_MAX_UPLOAD_BYTES="2000000")
    try:
        yield started.connect()
    finally:
        started.close()


@pytest.fixture
def start_server(tmp_path):
    """Every server that a test starts has the same data folder."""
    servers = []

    def start(*arguments, **settings):
        servers.append(Server(tmp_path, *arguments, **settings))
        return servers[-1]

    yield start
    for started in servers:
        started.close()


@pytest.fixture(scope="session")
def ready(server, carphone):
    """The path of a video of two segments."""
    path = server.upload(carphone, frames=80, min_rate="60k", max_rate="500k", preset="fast")
    assert server.finished(path)["state"] == "ready", server.log
    return path
