"""Embedded servers that are stopped, that run out of disk, or that cannot start."""

import resource
import signal
import socket

import httpx
import pytest

from tests.service.processes import Server, Worker
from tests.service.rigging import (
    OPTIONS,
    PATCH,
    begin_post,
    begin_tus,
    finish_tus,
    is_running,
    offset_of,
    status_on,
    submit,
)


@pytest.mark.long
def test_a_job_an_upload_and_a_webhook_go_on_after_kills_and_an_orderly_stop(
    start, faults, receiver, clip, whole, monkeypatch
):
    settings = faults.settings | {
        "FGS_DEAD_AFTER_SECONDS": "3600",  # so long that only knowing of the restart can bring the work back in time
        "FGS_WORKER_TASKS": "1",
        "FGS_SHUTDOWN_SECONDS": "1",
        "FGS_WEBHOOKS": receiver.setting,
        "FGS_WEBHOOK_TIMEOUT_SECONDS": "3",
        "FGS_RETRY_SECONDS": "0.05",
    }
    faults.shut("held-stopped")
    monkeypatch.setattr(receiver, "status_for", lambda message: 503)
    server, data = start(Server, **settings).connect(), clip.read_bytes()
    path, upload = server.upload(clip, name="held-stopped", **OPTIONS), begin_tus(server, len(data))
    server.http.post(f"{(cancelled := server.upload(clip, backend='cuda'))}/cancel")
    server.http.patch(upload, content=data[:5000], headers=PATCH | {"Upload-Offset": "0"})
    # Three stops would fail the job if they all counted against it.
    for number, status in (signal.SIGKILL, -signal.SIGKILL), (signal.SIGTERM, 0), (signal.SIGKILL, -signal.SIGKILL):
        faults.waiting("held-stopped")
        progress, children = server.status(path)["progress"], server.children()
        with begin_post(server, "/v1/uploads", 9 << 20) as unfinished:
            unfinished.sendall(bytes(3 << 20))
            stop_in_order(server, path) if number == signal.SIGTERM else server.process.send_signal(number)
            assert server.process.wait(120) == status
        server.wait_for(lambda: not any(map(is_running, children)))  # noqa: B023
        assert "Traceback" not in server.log
        server = start(Server, **settings | {"FGS_DRAIN_SECONDS": "600"}).connect()
        assert server.status(path)["progress"] >= progress > 0
    faults.open("held-stopped")
    monkeypatch.undo()

    assert server.finished(path)["state"] == "ready"
    assert server.http.get(f"{path}/stream").content == whole
    faults.assert_nothing_was_coded_twice("held-stopped")
    assert offset_of(server, upload) == 5000
    batch = submit(server, [{"upload": finish_tus(server, upload, data)}], frames=2, roi="off")
    assert server.finished(batch)["counts"]["ready"] == 1
    server.http.delete(batch)
    server.wait_for(lambda: [name.rpartition("/")[2] for name in server.stored()[1:]] == ["index", "video.mp4"])
    assert receiver.delivered(cancelled)[0]["id"] == receiver.about(cancelled)[0]["id"]
    assert receiver.about(cancelled)[0]["status"] == 503
    assert {file.stat().st_mode & 0o777 for file in server.data.glob("*.sqlite*")} == {0o600}


def stop_in_order(server, path):
    """A second signal ends the draining."""
    with server.http.stream("GET", f"{path}/events") as events:
        server.process.terminate()
        assert "shutting down" in events.read().decode()
    server.assert_problem(httpx.get(f"{server.url}/readyz", trust_env=False, timeout=120), 503, "shutting down")
    server.process.terminate()


def test_a_disk_that_takes_no_more(start, faults, clip, whole):
    """The kernel refuses the writes, as it would on a full disk. The limit spares the test a mount."""

    def limit(process_id, size):
        resource.prlimit(process_id, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    faults.shut("held-full")
    server = start(Server, FGS_WORKER_TASKS="1", FGS_TASK_ATTEMPTS="1", **faults.settings).connect()
    with begin_post(server, "/v1/uploads", 1 << 60) as connection:
        assert status_on(connection) == 413
    limit(server.process.pid, 20 << 20)
    server.assert_problem(server.http.post("/v1/uploads", content=bytes(24 << 20)), 507, "disk is full")
    assert server.stored() == []

    path = server.upload(clip, name="held-full", **OPTIONS)
    faults.waiting("held-full")
    for child in server.children():
        limit(child, 5000)
    faults.open("held-full")
    video = server.finished(path)
    assert (video["state"], video["error"], video["retryable"]) == ("failed", "the server's disk is full", True)
    server.wait_for(lambda: all(name.startswith("objects/uploads/") for name in server.stored()))
    for child in server.children():
        limit(child, resource.RLIM_INFINITY)
    assert server.http.post(f"{path}/retry").status_code == 202
    assert server.finished(path)["state"] == "ready"
    assert server.http.get(f"{path}/stream").content == whole


def assert_refuses_to_start(process, cause):
    assert process.process.wait(120) == 1
    assert process.log.count("\n") == 1
    assert cause in process.log


def test_a_port_that_is_taken(start):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert_refuses_to_start(start(Server, "--port", str(taken.getsockname()[1])), "already in use")


def test_a_gpu_worker_needs_a_gpu(start):
    assert_refuses_to_start(start(Worker, "--queue", "gpu", CUDA_VISIBLE_DEVICES="-1"), "cuda")
