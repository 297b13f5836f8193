"""The storage or the database goes away, under a server that also encodes."""

import time

import pytest

from tests.service.rigging import BRIEF, OPTIONS, add_source, begin_post, events_of


@pytest.fixture(scope="module")
def settings(cluster, faults):
    return cluster.settings | faults.settings | {"FGS_WORKER_TASKS": "1", "FGS_TASK_ATTEMPTS": "1"}


@pytest.fixture(autouse=True)
def nothing_is_left(server, cluster):
    yield
    server.wait_for(lambda: server.http.get("/readyz").is_success)
    for video in server.status("/v1/videos")["items"]:
        server.http.delete(f"/v1/videos/{video['id']}")
    server.wait_for(lambda: cluster.bucket.contents() == server.stored() == [])


def test_requests_during_an_outage_of_the_storage(server, cluster, clip):
    path = server.upload(clip, **BRIEF)
    assert server.finished(path)["state"] == "ready"
    with cluster.storage.outage():
        upload = server.http.post("/v1/videos", params=BRIEF, content=clip.read_bytes())
        for answer in upload, server.http.get(f"{path}/stream"), server.http.get("/readyz"):
            server.assert_problem(answer, 503, "the storage is not available")
            assert "retry-after" in answer.headers
            assert "127.0.0.1" not in answer.text
        assert server.http.get("/healthz").status_code == 200
        assert len(server.status("/v1/videos")["items"]) == 1
        assert server.http.delete(path).status_code == 202


def test_an_outage_of_the_storage_uses_up_no_attempts(server, cluster, faults, clip, whole):
    faults.shut("held-outage")
    path = server.upload(clip, name="held-outage", **OPTIONS)
    faults.waiting("held-outage")
    with cluster.storage.outage():
        faults.open("held-outage")
        server.wait_for(lambda: len(server.records("task failed")) >= 3)
        assert server.status(path)["waiting_for"] == "another try, as the storage is not available"
    assert server.finished(path)["state"] == "ready"
    assert server.http.get(f"{path}/stream").content == whole


def test_an_encode_outlasts_an_outage_of_the_database(server, cluster, faults, clip, whole):
    faults.shut("held-database")
    path = server.upload(clip, name="held-database", **OPTIONS)
    faults.waiting("held-database")
    with server.http.stream("GET", f"{path}/events") as events:
        with cluster.database.outage():
            for answer in (
                server.http.get(path),
                server.http.get("/readyz"),
                server.http.post("/v1/uploads", content=b"x"),
            ):
                server.assert_problem(answer, 503, "the database is not available")
            assert server.http.get("/metrics").status_code == 200
            faults.open("held-database")
            server.wait_for(lambda: len(faults.ledger("held-database")) > 2)
            time.sleep(1)  # the task ends while the database is still away
        assert list(events_of(events))[-1]["state"] == "ready"
    assert server.finished(path)["state"] == "ready"
    assert server.http.get(f"{path}/stream").content == whole
    faults.assert_nothing_was_coded_twice("held-database")


def test_a_large_upload_goes_in_parts_and_an_aborted_one_not_at_all(server, cluster):
    upload = add_source(server, bytes(11 << 20))
    assert cluster.bucket.contents() == [f"under/uploads/{upload}/source"]
    assert server.http.delete(f"/v1/uploads/{upload}").status_code == 204
    with begin_post(server, "/v1/uploads", 20 << 20) as connection:
        connection.sendall(bytes(11 << 20))
        server.wait_for(server.stored)
