"""Long outages, a slow link and four workers, on Postgres and S3 with the default timeouts. `make long` runs this."""

import subprocess
import time

import httpx
import pytest

import fgs
from tests.service.processes import Worker
from tests.service.rigging import BRIEF, OPTIONS, add_source, events_of, metric, submit

STALL_SECONDS = 75
IN_ROUNDS = OPTIONS | {"min_rate": "40k", "expect_rate": "60k"}
"""The search for a reference depth codes segments several times."""


@pytest.fixture(scope="module")
def settings(cluster):
    return cluster.settings | {"FGS_QUEUES": "none"}


@pytest.fixture
def start_workers(start, server, cluster):
    workers = []

    def begin(count, **more):
        settings = cluster.settings | {"FGS_METRICS_PORT": "0", "FGS_POLL_SECONDS": "0.5"} | more
        workers.extend([start(Worker, machine=f"worker{len(workers) + each}", **settings) for each in range(count)])
        return [worker.connect() for worker in workers]

    yield begin
    for worker in workers:
        worker.process.terminate()
    server.wait_for(lambda: metric(server.http.get("/metrics").text, "fgs_workers{") == 0)


@pytest.mark.parametrize("part", ["database", "storage"])
def test_a_long_stall_fails_no_video(server, cluster, start_workers, clip, part):
    workers = start_workers(2, FGS_TASK_ATTEMPTS="1", FGS_WORKER_TASKS="4")
    path = submit(server, [{"upload": add_source(server, clip.read_bytes())}] * 28, **BRIEF | {"frames": 40})
    server.wait_for(lambda: server.status(path)["counts"]["ready"])
    with server.http.stream("GET", f"{path}/events") as events:
        with getattr(cluster, part).stall():
            deadline = time.monotonic() + STALL_SECONDS
            server.assert_problem(server.http.get("/readyz"), 503, f"the {part} is not available")
            server.assert_problem(server.http.post("/v1/uploads", content=b"x"), 503, f"the {part} is not available")
            assert server.http.get("/healthz").status_code == 200
            time.sleep(max(deadline - time.monotonic(), 0))
        *_, batch = events_of(events)
    assert [(video["state"], video["error"]) for video in batch["items"]] == [("ready", None)] * 28
    assert not any("a task raised an error" in worker.log for worker in workers)
    server.http.delete(path)
    server.wait_for(lambda: cluster.bucket.contents() == [])


def test_transfers_at_a_megabit_a_second_outlast_the_timeout(server, cluster, start_workers, clip, tmp_path):
    """Each way takes about a minute."""
    header, _, pictures = clip.read_bytes().partition(b"\n")
    (tmp_path / "long.y4m").write_bytes(header + b"\n" + pictures * 10)
    start_workers(1)
    cluster.storage.rate = 1e6
    try:
        path = server.upload(tmp_path / "long.y4m", **BRIEF)
        assert server.finished(path)["state"] == "ready"
    finally:
        cluster.storage.rate = None
    server.http.delete(path)


@pytest.mark.parametrize("keyint", [30, 64, 250, 10_000])
def test_four_workers_read_a_source_less_than_three_times(server, start_workers, bikes, tmp_path, keyint):
    source = tmp_path / "source.mp4"
    inputs = "-stream_loop", "3", "-i", bikes, "-f", "lavfi", "-i", "sine", "-shortest", "-s", "96x48", "-crf", "4"
    subprocess.run(
        ["ffmpeg", "-v", "error", *inputs, "-x264-params", f"keyint={keyint}:scenecut=0", source], check=True
    )
    workers, options = start_workers(4), IN_ROUNDS
    path = server.upload(source, **options)
    assert server.finished(path)["state"] == "ready"
    with fgs.encode(source, tmp_path / "local.mp4", **options):
        assert server.http.get(f"{path}/stream").content == (tmp_path / "local.mp4").read_bytes()
    ports = [worker.announcement("Working on")["metrics_port"] for worker in workers]
    texts = [httpx.get(f"http://127.0.0.1:{port}/metrics", trust_env=False, timeout=120).text for port in ports]
    shares = [metric(text, "fgs_source_read_bytes_total") / source.stat().st_size for text in texts]
    rounds = sum(line["stage"] == "review" for worker in workers for line in worker.records("task done"))
    print(f"\nkeyint {keyint}: {sum(shares):.2f} times in {rounds} rounds, as", *(f"{each:.2f}" for each in shares))
    assert 1 <= sum(shares) < 3
    assert rounds > 1
    assert keyint > 250 or sum(map(bool, shares)) > 1
    server.http.delete(path)


def test_a_segment_is_coded_again_elsewhere_if_its_worker_has_gone(server, start_workers, faults, clip, tmp_path):
    """The worker is killed in the second round, while the others still take it for alive."""
    faults.shut("held-gone")
    (first,) = start_workers(1, FGS_WORKER_TASKS="1", FGS_DEAD_AFTER_SECONDS="20", **faults.settings)
    path = server.upload(clip, name="held-gone", **IN_ROUNDS)
    faults.waiting("held-gone")
    *_, second = start_workers(1, FGS_WORKER_TASKS="1", FGS_DEAD_AFTER_SECONDS="20", **faults.settings)
    faults.waiting("held-gone", 2)
    faults.open("held-gone")
    first.wait_for(
        lambda: any(line["task"].endswith("round-1") for each in (first, second) for line in each.records("task"))
    )
    second.close()
    assert server.finished(path)["state"] == "ready"
    with fgs.encode(clip, tmp_path / "local.mp4", **IN_ROUNDS):
        assert server.http.get(f"{path}/stream").content == (tmp_path / "local.mp4").read_bytes()
    server.http.delete(path)
