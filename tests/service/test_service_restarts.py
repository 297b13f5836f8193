"""Embedded servers that are stopped, that run out of disk, or that cannot start."""

import resource
import signal
import socket

from tests.service.processes import Server, Worker
from tests.service.rigging import OPTIONS, add_source, begin_post, is_running, status_on, submit


def test_a_job_goes_on_after_a_kill_and_after_orderly_stops(start, faults, clip, whole):
    # So long that only knowing of the restart can bring the work back in time.
    settings = faults.settings | {
        "FGS_DEAD_AFTER_SECONDS": "3600",
        "FGS_WORKER_TASKS": "1",
        "FGS_SHUTDOWN_SECONDS": "1",
    }
    faults.shut("held-stopped")
    server = start(Server, **settings).connect()
    path, upload = server.upload(clip, name="held-stopped", **OPTIONS), add_source(server, clip.read_bytes())
    # Three stops would fail the job if they all counted against it.
    for number, status in (signal.SIGKILL, -signal.SIGKILL), (signal.SIGTERM, 0), (signal.SIGKILL, -signal.SIGKILL):
        faults.waiting("held-stopped")
        progress, children = server.status(path)["progress"], server.children()
        with begin_post(server, "/v1/uploads", 9 << 20) as unfinished:
            unfinished.sendall(bytes(3 << 20))
            server.process.send_signal(number)
            assert server.process.wait(120) == status
        server.wait_for(lambda: not any(map(is_running, children)))  # noqa: B023
        assert "Traceback" not in server.log
        server = start(Server, **settings).connect()
        assert server.status(path)["progress"] >= progress > 0
    faults.open("held-stopped")

    assert server.finished(path)["state"] == "ready"
    assert server.http.get(f"{path}/stream").content == whole
    faults.assert_nothing_was_coded_twice("held-stopped")
    batch = submit(server, [{"upload": upload}], frames=2, roi="off")
    assert server.finished(batch)["counts"]["ready"] == 1
    server.http.delete(batch)
    server.wait_for(lambda: [name.rpartition("/")[2] for name in server.stored()[1:]] == ["index", "video.mp4"])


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
