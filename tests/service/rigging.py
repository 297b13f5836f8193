"""What the service's tests share: quick settings, the other end of faults/sitecustomize.py, and some requests."""

import json
import os
import shutil
import socket
import threading
from contextlib import contextmanager
from pathlib import Path

import pytest
import uvicorn

from tests.service.processes import wait_for

QUICK = {"FGS_HEARTBEAT_SECONDS": "1", "FGS_POLL_SECONDS": "0.2", "FGS_RETRY_SECONDS": "0.2", "FGS_DRAIN_SECONDS": "0"}
OPTIONS = {"min_rate": "20k", "max_rate": "120k", "preset": "fast", "roi": "off"}
BRIEF = {"frames": 2, "preset": "fast", "roi": "off"}
KEYS = f"first:{'a' * 16}, other:{'b' * 16},first:{'c' * 16},client:{'e' * 16}"
OTHER = {"Authorization": "Bearer " + "b" * 16}
FRIEND = "https://friend.example"
TUS = {"Tus-Resumable": "1.0.0"}
PATCH = TUS | {"Content-Type": "application/offset+octet-stream"}


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed")


@contextmanager
def serving(app):
    """Gives the address of an ASGI application."""
    server = uvicorn.Server(uvicorn.Config(app, log_config=None, timeout_graceful_shutdown=1))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        (thread := threading.Thread(target=server.run, args=[[listener]])).start()
        try:
            yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        finally:
            server.should_exit = True
            thread.join()


class Faults:
    def __init__(self, folder):
        self._folder = folder
        paths = [str(Path(__file__).with_name("faults")), *filter(None, [os.environ.get("PYTHONPATH")])]
        self.settings = {"PYTHONPATH": os.pathsep.join(paths), "FAULTS_FOLDER": str(folder)}

    def shut(self, name):
        (self._folder / f"{name}.shut").touch()

    def open(self, name):
        (self._folder / f"{name}.shut").unlink()

    def waiting(self, name, count=1):
        """The ids of the children that wait at that gate, once there are so many."""
        wait_for(lambda: len(self.waiting_now(name)) >= count)
        return self.waiting_now(name)

    def waiting_now(self, name):
        marked = (int(path.name.rpartition("-")[2]) for path in self._folder.glob(f"{name}.waiting-*"))
        return list(filter(is_running, marked))

    def ledger(self, name):
        """An entry for each time that a segment was coded to its end."""
        path = self._folder / f"{name}.ledger"
        return [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []

    def assert_nothing_was_coded_twice(self, name):
        tasks = [entry["task"] for entry in self.ledger(name)]
        assert len(tasks) == len(set(tasks)) > 3


def is_running(process_id):
    try:
        return "State:\tZ" not in Path(f"/proc/{process_id}/status").read_text()
    except OSError:
        return False


def begin_post(server, target, length, *headers, method="POST"):
    """A connection on which the head of a request has been sent, and none of its body."""
    url = server.http.base_url
    connection = socket.create_connection((url.host, url.port), timeout=120)
    lines = f"{method} {target} HTTP/1.1", "Host: localhost", f"Content-Length: {length}", *headers
    connection.sendall("".join(f"{line}\r\n" for line in (*lines, "")).encode())
    return connection


def begin_tus(client, length, at="/v1/tus", **headers):
    """Gives the path of the upload."""
    answer = getattr(client, "http", client).post(at, headers=TUS | {"Upload-Length": str(length)} | headers)
    assert answer.status_code == 201, answer.text
    return answer.headers["location"]


def begin_patch(server, path, offset, length):
    headers = PATCH | {"Upload-Offset": offset, "Authorization": f"Bearer {server.key}"}
    return begin_post(server, path, length, *(f"{name}: {value}" for name, value in headers.items()), method="PATCH")


def offset_of(server, path):
    return int(server.http.head(path, headers=TUS).headers["upload-offset"])


def finish_tus(server, path, data):
    offset = offset_of(server, path)
    server.http.patch(path, content=data[offset:], headers=PATCH | {"Upload-Offset": str(offset)}).raise_for_status()
    return path[-32:]


def status_on(connection):
    with connection.makefile("rb") as answer:
        return int(answer.readline().split()[1])


def add_source(server, data, **query):
    response = server.http.post("/v1/uploads", params=query, content=data)
    assert response.status_code == 201, response.text
    return response.json()["id"]


def submit(server, items, **options):
    response = server.http.post("/v1/batches", json={"items": items, "options": options})
    assert response.status_code == 202, response.text
    return response.headers["location"]


def events_of(response):
    return (json.loads(line.removeprefix("data: ")) for line in response.iter_lines() if line.startswith("data: "))


def metric(text, name):
    return sum(float(line.rpartition(" ")[2]) for line in text.splitlines() if line.startswith(name))
