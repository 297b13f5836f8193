"""Jobs on the embedded server: following them, stopping them, their faults and their turns."""

import os
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.service.rigging import BRIEF, KEYS, OPTIONS, OTHER, add_source, begin_tus, events_of, is_running, submit


@pytest.fixture(scope="module")
def settings(faults):
    times = {"FGS_STALL_SECONDS": "10", "FGS_UPLOAD_KEEP_SECONDS": "8", "FGS_PREVIEW_KEEP_SECONDS": "3"}
    return faults.settings | times | {"FGS_WORKER_TASKS": "1", "FGS_TASK_ATTEMPTS": "2", "FGS_API_KEYS": KEYS}


@pytest.fixture(autouse=True)
def nothing_is_left(server):
    yield
    for video in server.status("/v1/videos")["items"]:
        assert server.http.delete(f"/v1/videos/{video['id']}").status_code == 204
    server.wait_for(lambda: server.stored() == [])


def test_events_follow_an_encode_to_its_end(server, faults, clip):
    faults.shut("held-events")
    path, seen = server.upload(clip, name="held-events", **OPTIONS), []
    with server.http.stream("GET", f"{path}/events") as response:
        assert response.headers["content-type"].startswith("text/event-stream")
        for video in events_of(response):
            if video["progress"] > 0.3 >= max(seen, default=0):
                assert video["state"] == "encoding"
                faults.open("held-events")
            seen.append(video["progress"])
    assert (video, seen) == (server.status(path), sorted(seen))
    assert (video["state"], seen[-1]) == ("ready", 1)


@pytest.mark.parametrize("name", ["held-cancel", "held-delete"])
def test_cancel_and_delete_stop_the_work(server, faults, clip, name):
    faults.shut(name)
    path = server.upload(clip, name=name, **OPTIONS)
    (child,) = faults.waiting(name)
    server.assert_problem(server.http.get(f"{path}/stream"), 409, "encoding")
    if name == "held-cancel":
        assert [server.http.post(f"{path}/cancel").json()["state"] for _ in range(2)] == ["cancelled"] * 2
    else:
        assert server.http.delete(path).status_code == 204
    server.wait_for(lambda: not is_running(child) and server.stored() == [])
    assert len(faults.ledger(name)) == 2


@pytest.fixture
def abandoned_things_expire(server, clip):
    """During another test that takes as long."""
    uploads, path = [add_source(server, b"video"), begin_tus(server, 5)[-32:]], server.upload(clip, **BRIEF)
    server.finished(path)
    preview = server.http.get(f"{path}/preview")
    yield
    server.wait_for(
        lambda: not any(name.startswith("objects/renders/") or uploads[0] in name for name in server.stored())
    )
    assert [server.http.get(f"/v1/uploads/{upload}").status_code for upload in uploads] == [404, 404]
    assert (preview.status_code, server.http.get(f"{path}/preview").content) == (200, preview.content)


def test_a_crash_or_a_hang_fails_one_item_with_its_reason(server, clip, abandoned_things_expire):
    upload = add_source(server, clip.read_bytes())
    path = submit(server, [{"upload": upload, "name": name} for name in ("crash", "hang", "sound")], **BRIEF)
    with server.http.stream("GET", f"{path}/events") as response:
        *_, batch = events_of(response)
    crashed, hung, sound = batch["items"]
    assert "ended unexpectedly (Segmentation fault)" in crashed["error"]
    assert "no progress for 10 seconds" in hung["error"]
    assert [item["retryable"] for item in batch["items"]] == [True, True, False]
    server.assert_problem(server.http.post(f"/v1/videos/{sound['id']}/cancel"), 409, "ready")

    server.http.delete(f"/v1/videos/{hung['id']}")
    assert server.http.post(f"{path}/retry").json()["counts"]["failed"] == 0
    assert [item["error"] for item in server.finished(path)["items"]] == [crashed["error"], None]


def test_a_killed_child_is_replaced_only_so_often(server, faults, clip):
    faults.shut("held-killed")
    path, killed = server.upload(clip, name="held-killed", **OPTIONS), 0

    def kill_any():
        nonlocal killed
        for child in faults.waiting_now("held-killed"):
            os.kill(child, signal.SIGKILL)
            server.wait_for(lambda: not is_running(child))  # noqa: B023
            killed += 1
        return server.status(path)["error"]

    assert "ended unexpectedly (Killed)" in server.wait_for(kill_any)
    # Two tasks take turns at the one place, and the first to use up its attempts ends the job.
    assert 2 <= killed <= 4


def test_a_large_batch_does_not_hold_up_a_single_upload(server, clip):
    batch = submit(server, [{"upload": add_source(server, clip.read_bytes())}] * 300, **BRIEF)
    server.wait_for(lambda: server.status(batch)["state"] == "encoding")
    single = server.upload(clip, **BRIEF)
    before = server.status(batch)["counts"]["ready"]
    assert server.finished(single)["state"] == "ready"
    counts = server.http.post(f"{batch}/cancel").json()["counts"]
    assert counts["ready"] - before < 10
    assert counts["ready"] + counts["cancelled"] == 300
    server.http.delete(batch)


def test_one_viewers_previews_hold_up_neither_another_key_nor_thumbnails(server, faults, clip):
    greedy = server.upload(clip, **BRIEF | {"frames": 3, "min_rate": "100k", "max_rate": "400k"})
    theirs = server.http.post("/v1/videos", params=BRIEF, content=clip.read_bytes(), headers=OTHER).headers["location"]
    lowest = server.finished(greedy)["info"]["base_rate"]
    server.wait_for(lambda: server.http.get(theirs, headers=OTHER).json()["state"] == "ready")
    faults.shut("previews")
    with ThreadPoolExecutor(40) as pool:
        answers = [pool.submit(server.http.get, f"{greedy}/preview?rate={lowest + 50 * step}") for step in range(40)]
        (child,) = faults.waiting("previews")
        assert server.http.get(f"{theirs}/preview", headers=OTHER).status_code == 200
        assert server.http.get(f"{greedy}/thumbnail").status_code == 200
        server.wait_for(lambda: any(answer.done() for answer in answers))
        server.http.delete(greedy)
        assert {answer.result().status_code for answer in answers} == {404, 429}
    server.wait_for(lambda: not is_running(child))
    server.http.delete(theirs, headers=OTHER)
