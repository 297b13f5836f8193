"""What the service's tests share: quick settings, the other end of faults/sitecustomize.py, and some requests."""

import json
import os
import socket
from pathlib import Path

from tests.service.processes import wait_for

QUICK = {"FGS_HEARTBEAT_SECONDS": "1", "FGS_POLL_SECONDS": "0.2", "FGS_RETRY_SECONDS": "0.2"}
OPTIONS = {"min_rate": "20k", "max_rate": "120k", "preset": "fast", "roi": "off"}
BRIEF = {"frames": 2, "preset": "fast", "roi": "off"}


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


def begin_post(server, target, length, *headers):
    """A connection on which the head of a request has been sent, and none of its body."""
    url = server.http.base_url
    connection = socket.create_connection((url.host, url.port), timeout=120)
    lines = f"POST {target} HTTP/1.1", "Host: localhost", f"Content-Length: {length}", *headers
    connection.sendall("".join(f"{line}\r\n" for line in (*lines, "")).encode())
    return connection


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
