"""Webhooks. test_service_restarts.py has one that outlasts its server."""

from itertools import pairwise

from tests.service.rigging import BRIEF, add_source, submit


def test_each_video_and_then_its_batch_is_announced(server, receiver, clip):
    sources = clip.read_bytes(), b"text"
    path = submit(server, [{"upload": add_source(server, data, name='"é"')} for data in sources], **BRIEF)
    (message,) = receiver.delivered(path)
    batch = server.status(path)
    videos = batch.pop("items")
    assert (message["type"], message["data"]) == ("batch.finished", batch)
    for video, event in zip(videos, ("video.ready", "video.failed"), strict=True):
        assert [(each["type"], each["data"]) for each in receiver.delivered(video["id"])] == [(event, video)]


def test_a_batch_also_ends_by_cancelling_and_deleting(server, receiver):
    path = submit(server, [{"upload": add_source(server, b"video")}] * 2, backend="cuda")
    cancelled, deleted = (f"/v1/videos/{video['id']}" for video in server.status(path)["items"])
    server.http.post(f"{cancelled}/cancel")
    assert receiver.delivered(cancelled)[0]["type"] == "video.cancelled"
    assert receiver.about(path) == []
    server.http.delete(deleted)
    assert receiver.delivered(path)[0]["data"]["counts"]["cancelled"] == 1
    assert receiver.about(deleted) == []


def test_a_refused_message_comes_again_later_and_later(server, receiver, monkeypatch):
    path = submit(server, [{"upload": add_source(server, b"video")}], backend="cuda")
    statuses = [500, 302, 204]
    monkeypatch.setattr(
        receiver, "status_for", lambda message: statuses.pop(0) if message["data"]["id"] in path else 204
    )
    server.http.post(f"{path}/cancel")
    receiver.delivered(path)
    attempts = receiver.about(path)
    assert len({(each["id"], each["timestamp"]) for each in attempts}) == 1
    first, second = (later["at"] - earlier["at"] for earlier, later in pairwise(attempts))
    assert first >= 0.2 and second >= 0.6
    assert "from=fgs" not in server.log
