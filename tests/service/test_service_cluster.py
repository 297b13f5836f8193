"""An API node and workers, each a process with a data folder of its own, on Postgres and S3."""

import os
import signal

import httpx
import pytest

import fgs
from tests.service.processes import Server, Worker
from tests.service.rigging import BRIEF, OPTIONS, begin_patch, begin_tus, finish_tus, is_running, metric, offset_of

# Short, so that a lost worker is replaced soon, but long enough for a heartbeat on a busy machine.
DEAD_AFTER = {"FGS_DEAD_AFTER_SECONDS": "5"}


@pytest.fixture(scope="module")
def settings(cluster):
    return cluster.settings | {"FGS_QUEUES": "none"}


@pytest.fixture
def start_worker(start, server, cluster, faults):
    workers = []

    def begin(machine, *arguments, **more):
        settings = cluster.settings | faults.settings | DEAD_AFTER | {"FGS_WORKER_TASKS": "1"} | more
        workers.append(start(Worker, *arguments, machine=machine, **settings))
        return workers[-1]

    yield begin
    for worker in workers:
        worker.process.terminate()
    server.wait_for(lambda: metric(server.http.get("/metrics").text, "fgs_workers{") == 0)


def assert_ends_as(server, cluster, path, expected, renders=0):
    assert server.finished(path)["state"] == "ready", server.status(path)
    assert server.http.get(f"{path}/stream").content == expected
    server.wait_for(
        lambda: (
            [key.rpartition("/")[2] for key in cluster.bucket.contents()]
            == ["render"] * renders + ["index", "video.mp4"]
        )
    )
    assert server.http.delete(path).status_code == 204
    assert cluster.bucket.contents() == []


def test_workers_share_a_job_and_take_over_from_one_that_is_killed(server, cluster, start_worker, faults, clip, whole):
    faults.shut("held-shared")
    path = server.upload(clip, name="held-shared", **OPTIONS)
    assert (server.status(path)["state"], server.status(path)["waiting_for"]) == ("queued", "a CPU worker")
    # The first also has the job's own workflow.
    doomed = start_worker("doomed").connect()
    faults.waiting("held-shared")
    survivor = start_worker("survivor", FGS_METRICS_PORT="0").connect()
    faults.waiting("held-shared", 2)
    doomed.close()
    faults.open("held-shared")

    assert_ends_as(server, cluster, path, whole)
    faults.assert_nothing_was_coded_twice("held-shared")
    assert {entry["worker"] for entry in faults.ledger("held-shared")} == {doomed.process.pid, survivor.process.pid}
    port = survivor.announcement("Working on")["metrics_port"]
    text = httpx.get(f"http://127.0.0.1:{port}/metrics", trust_env=False, timeout=120).text
    assert metric(text, "fgs_recovered_workflows_total") >= 2
    assert 0 < metric(text, "fgs_source_read_bytes_total") <= clip.stat().st_size
    survivor.wait_for(lambda: survivor.stored() == [])
    survivor.process.terminate()
    assert survivor.process.wait(120) == 0
    assert "Traceback" not in survivor.log


def test_a_killed_worker_and_api_node_go_on_after_a_restart(server, cluster, start, start_worker, faults, clip, whole):
    faults.shut("held-restart")
    node = start(Server, machine="api", **server.settings)
    # So long that only knowing of the restart can bring the work back in time.
    first = start_worker("same", FGS_DEAD_AFTER_SECONDS="3600")
    data = clip.read_bytes()
    upload, link = begin_tus(node.connect(), len(data)), node.http.post("/v1/upload-links").json()["url"]
    with begin_patch(node, upload, 0, len(data)) as unfinished:
        unfinished.sendall(data[:300_000])
        server.wait_for(lambda: offset_of(server, upload) == 300_000)
        node.close()
    assert server.http.options(httpx.URL(link).path).status_code == 204
    query = OPTIONS | {"upload": finish_tus(server, upload, data), "name": "held-restart"}
    path = server.http.post("/v1/videos", params=query).headers["location"]
    link = server.http.post(f"{path}/links").json()["token"]
    (child,) = faults.waiting("held-restart")
    first.close()
    first.wait_for(lambda: not is_running(child))
    faults.open("held-restart")
    second = start_worker("same")

    assert server.finished(path)["state"] == "ready"
    second.announcement("video ready")  # it has removed its work from the bucket
    before = cluster.storage.bytes_returned
    cut = server.http.get(f"{path}/stream", params={"token": link, "rate": "30k"}).content
    assert cut == b"".join(fgs.open(whole).cut("30k").iter_bytes())
    assert len(cut) < len(whole) / 2
    assert cluster.storage.bytes_returned - before < 1.2 * len(cut)
    assert server.http.get(f"{path}/preview?end=1").status_code == 200
    server.wait_for(lambda: second.records("render done"))
    assert_ends_as(server, cluster, path, whole, renders=1)
    faults.assert_nothing_was_coded_twice("held-restart")
    second.wait_for(lambda: second.stored() == [])


def test_gpu_and_cpu_workers_share_what_either_can_do(server, cluster, start_worker, faults, clip, whole):
    def backends(name):
        return {(entry["backend"], entry["worker"]) for entry in faults.ledger(name)}

    cpu = start_worker("cpu").connect()
    demanding = server.upload(clip, name="demanding", backend="cuda", **BRIEF)
    assert (server.status(demanding)["state"], server.status(demanding)["waiting_for"]) == ("queued", "a GPU worker")
    gpu = start_worker("gpu", "--queue", "gpu", PRETEND_GPU="1", FGS_SHUTDOWN_SECONDS="0").connect()
    on_gpu, on_cpu = ("cuda", gpu.process.pid), ("cpu", cpu.process.pid)
    for path in demanding, server.upload(clip, name="declining", backend="cpu", **BRIEF):
        assert server.finished(path)["state"] == "ready"
        server.http.delete(path)
    assert (backends("demanding"), backends("declining")) == ({on_gpu}, {on_cpu})

    # A frozen worker is a lost one, until it wakes and finds its task done by another.
    faults.shut("gated-willing")
    path = server.upload(clip, name="gated-willing", **OPTIONS)
    (child,) = set(faults.waiting("gated-willing", 2)) & set(gpu.children())
    for process_id in gpu.process.pid, child:
        os.kill(process_id, signal.SIGSTOP)
    try:
        faults.open("gated-willing")
        assert server.finished(path)["state"] == "ready"
        assert backends("gated-willing") == {on_cpu}
    finally:
        for process_id in gpu.process.pid, child:
            os.kill(process_id, signal.SIGCONT)
    gpu.wait_for(lambda: gpu.stored() == [])
    assert_ends_as(server, cluster, path, whole)
