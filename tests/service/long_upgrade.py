"""Today's service takes over from a released one that was killed, in a folder and on Postgres and S3.

`make long` runs this. RELEASE_FOLDER is a checkout of the release, installed in its own .venv.
"""

import os
from pathlib import Path

import av
import numpy as np
import pytest

import fgs
from fgs.report.metrics import psnr
from fgs.source import Source
from tests.service.processes import Server
from tests.service.rigging import BRIEF, OPTIONS, add_source, is_running, submit

RELEASE = Path(os.environ["RELEASE_FOLDER"])


class ReleasedServer(Server):
    python = str(RELEASE / ".venv/bin/python")


def quality_of(data, clip):
    pairs = zip(Source(clip).frames(), fgs.open(data).frames(), strict=True)
    return np.array([psnr(source.y, frame.y) for source, frame in pairs])


@pytest.mark.parametrize("backing", ["folder", "cluster"])
def test_what_the_release_began_is_finished(request, start, faults, clip, whole, tmp_path, backing):
    settings = faults.settings | {"FGS_WORKER_TASKS": "1"}
    settings |= request.getfixturevalue("cluster").settings if backing == "cluster" else {}
    held = f"held-{backing}"
    old = start(ReleasedServer, **settings | {"PYTHONPATH": str(RELEASE / "tests/service/faults")}).connect()
    done = old.upload(clip, **OPTIONS)
    assert old.finished(done)["state"] == "ready"
    stored = {query: old.http.get(f"{done}/stream{query}").content for query in ("", "?rate=50k")}
    link = old.http.post(f"{done}/links", json={"max_rate": "50k"}).json()["token"]
    assert old.http.get(f"{done}/preview?end=1").status_code == 200
    waiting = add_source(old, clip.read_bytes())
    faults.shut(held)
    half_done = old.upload(clip, name=held, **OPTIONS)
    faults.waiting(held)
    queued = old.upload(clip, **OPTIONS)
    batch = submit(old, [{"upload": add_source(old, clip.read_bytes())}], **OPTIONS)
    assert [old.status(path)["state"] for path in (half_done, queued)] == ["encoding", "queued"]
    children = old.children()
    old.close()
    old.wait_for(lambda: not any(map(is_running, children)))
    assert len(faults.ledger(held)) == 2
    faults.open(held)

    new = start(Server, **settings).connect()
    assert [new.finished(path)["state"] for path in (half_done, queued)] == ["ready", "ready"], new.log
    assert new.finished(batch)["counts"]["ready"] == 1
    assert "Traceback" not in new.log
    faults.assert_nothing_was_coded_twice(held)
    assert {query: new.http.get(f"{done}/stream{query}").content for query in stored} == stored
    assert new.http.get(f"{queued}/stream").content == whole
    assert new.http.get(f"{done}/stream", params={"token": link}).content == stored["?rate=50k"]
    for route in "preview", "thumbnail", "hls.m3u8", "hls/base/0.ts":
        assert new.http.get(f"{done}/{route}", params={"token": link}).status_code == 200
    assert [upload["id"] for upload in new.status("/v1/uploads")["items"]] == [waiting]
    assert [each["id"] for each in new.status("/v1/batches")["items"]] == [batch[-32:]]
    assert new.finished(new.http.post("/v1/videos", params=BRIEF | {"upload": waiting}).headers["location"])["info"]
    assert {file.stat().st_mode & 0o077 for file in new.data.glob("*.sqlite*")} <= {0}

    mixed = new.http.get(f"{half_done}/stream").content
    quality = quality_of(mixed, clip)
    assert (quality > np.minimum(quality_of(stored[""], clip), quality_of(whole, clip)) - 2).all()
    (tmp_path / "mixed.mp4").write_bytes(mixed)
    with av.open(tmp_path / "mixed.mp4") as container:
        assert sum(not frame.is_corrupt for frame in container.decode(video=0)) == len(quality)

    for video in new.status("/v1/videos")["items"]:
        new.http.delete(f"/v1/videos/{video['id']}")
    new.wait_for(
        lambda: not (request.getfixturevalue("cluster").bucket.contents if backing == "cluster" else new.stored)()
    )
