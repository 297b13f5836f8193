"""Real `fgs serve` and `fgs worker` processes on loopback. Other tests and the benchmarks use them too."""

import json
import os
import re
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Self, TypeVar

import httpx

T = TypeVar("T")

PATIENCE_SECONDS = 120


def wait_for(condition: Callable[[], T | None], explanation: Callable[[], object] = str) -> T:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (result := condition()):
        assert time.monotonic() < deadline, explanation()
        time.sleep(0.05)
    return result


class Process:
    """Processes with the same folder have the same data folder. Settings are environment variables."""

    python = sys.executable
    program: tuple[str, ...] = "-m", "fgs"

    def __init__(self, folder: Path, command: str, *arguments: str, **settings: str) -> None:
        self.data = folder / "data %20?"
        self.settings = settings
        # No setting or credential of the machine's own may reach a test.
        inherited = {name: value for name, value in os.environ.items() if not re.match(r"(?i)FGS_|AWS_|.*_PROXY", name)}
        folder.mkdir(parents=True, exist_ok=True)
        self._log = folder / f"{command}-{time.monotonic_ns()}.log"
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(
                [self.python, *self.program, command, "--data-dir", self.data, *arguments],
                cwd=folder,
                env=inherited | {"FGS_ENCODE_THREADS": "1"} | settings,
                stdout=log,
                stderr=log,
            )

    @property
    def log(self) -> str:
        return self._log.read_text()

    def records(self, message: str) -> list[dict[str, Any]]:
        lines = (json.loads(line) for line in self.log.split("\n")[:-1] if line.startswith("{"))
        return [line for line in lines if line["message"].startswith(message)]

    def wait_for(self, condition: Callable[[], T | None]) -> T:
        return wait_for(condition, lambda: self.log[-4000:])

    def announcement(self, message: str) -> dict[str, Any]:
        self.wait_for(lambda: self.records(message) or self.process.poll() is not None)
        assert self.records(message), self.log
        return self.records(message)[0]

    def close(self) -> None:
        self.process.kill()
        self.process.wait()

    def children(self) -> list[int]:
        found = []
        for process in Path("/proc").glob("[0-9]*"):
            with suppress(OSError):
                if f"\nPPid:\t{self.process.pid}\n" in (process / "status").read_text():
                    found.append(int(process.name))
        return found

    def stored(self) -> list[str]:
        """Every folder and file of an upload, a job, a video or a render, and every temporary one."""
        while True:
            with suppress(FileNotFoundError):
                paths = [path for kind in ("objects", "scratch") for path in self.data.glob(f"{kind}/*/**/*")]
                return sorted(str(path.relative_to(self.data)) for path in paths)


class Worker(Process):
    def __init__(self, folder: Path, *arguments: str, **settings: str) -> None:
        super().__init__(folder, "worker", *arguments, **settings)

    def connect(self) -> Self:
        self.announcement("Working on")
        return self


class Server(Process):
    """Its client sends the first of FGS_API_KEYS, if there are any."""

    def __init__(self, folder: Path, *arguments: str, **settings: str) -> None:
        super().__init__(folder, "serve", "--port", "0", *arguments, **settings)
        self.key = settings.get("FGS_API_KEYS", "").split(",")[0].partition(":")[2]
        headers = {"Authorization": f"Bearer {self.key}"} if self.key else {}
        self.http = httpx.Client(trust_env=False, timeout=PATIENCE_SECONDS, headers=headers)
        self.url = ""

    def connect(self) -> Self:
        self.url = self.announcement("Serving on")["message"].split()[2]
        self.http.base_url = httpx.URL(self.url)
        self.http.get("/healthz").raise_for_status()
        return self

    def close(self) -> None:
        self.http.close()
        super().close()

    def upload(self, clip: Path, **options: Any) -> str:
        """Gives the path of the new video."""
        response = self.http.post("/v1/videos", params={"roi": "off", **options}, content=clip.read_bytes())
        assert response.status_code == 202, response.text
        return response.headers["location"]

    def status(self, path: str) -> Any:
        return self.http.get(path).json()

    def finished(self, path: str) -> Any:
        self.wait_for(lambda: self.status(path)["state"] not in ("queued", "encoding"))
        return self.status(path)

    def assert_problem(self, response: httpx.Response, status: int, cause: str) -> None:
        assert response.status_code == status, response.text
        assert response.headers["content-type"] == "application/problem+json"
        assert response.json()["status"] == status
        assert cause in response.json()["detail"]
        assert str(self.data.parent) not in response.text


@contextmanager
def embedded_server(folder: Path, *arguments: str, **settings: str) -> Iterator[Server]:
    server = Server(folder, *arguments, **settings)
    try:
        yield server.connect()
    finally:
        server.close()
