"""Today's service takes over the data folder of a released one that was killed. `make long` runs this.

RELEASE_FOLDER is a checkout of the release, installed in its own .venv.
"""

import os
from pathlib import Path

import av
import numpy as np

import fgs
from fgs.report.metrics import psnr
from fgs.source import Source
from tests.service.processes import Server
from tests.service.rigging import OPTIONS, add_source, is_running, submit

RELEASE = Path(os.environ["RELEASE_FOLDER"])


class ReleasedServer(Server):
    python = str(RELEASE / ".venv/bin/python")


def quality_of(data, clip):
    pairs = zip(Source(clip).frames(), fgs.open(data).frames(), strict=True)
    return np.array([psnr(source.y, frame.y) for source, frame in pairs])


def test_what_the_release_began_is_finished(start, faults, clip, whole, tmp_path):
    settings = faults.settings | {"FGS_WORKER_TASKS": "1"}
    old = start(ReleasedServer, **settings | {"PYTHONPATH": str(RELEASE / "tests/service/faults")}).connect()
    done = old.upload(clip, **OPTIONS)
    assert old.finished(done)["state"] == "ready"
    stored = {query: old.http.get(f"{done}/stream{query}").content for query in ("", "?rate=50k")}
    faults.shut("held-upgraded")
    half_done = old.upload(clip, name="held-upgraded", **OPTIONS)
    faults.waiting("held-upgraded")
    queued = old.upload(clip, **OPTIONS)
    batch = submit(old, [{"upload": add_source(old, clip.read_bytes())}], **OPTIONS)
    assert [old.status(path)["state"] for path in (half_done, queued)] == ["encoding", "queued"]
    children = old.children()
    old.close()
    old.wait_for(lambda: not any(map(is_running, children)))
    assert len(faults.ledger("held-upgraded")) == 2
    faults.open("held-upgraded")

    new = start(Server, **settings).connect()
    assert [new.finished(path)["state"] for path in (half_done, queued)] == ["ready", "ready"], new.log
    assert new.finished(batch)["counts"]["ready"] == 1
    assert "Traceback" not in new.log
    faults.assert_nothing_was_coded_twice("held-upgraded")
    assert {query: new.http.get(f"{done}/stream{query}").content for query in stored} == stored
    assert new.http.get(f"{queued}/stream").content == whole

    mixed = new.http.get(f"{half_done}/stream").content
    quality = quality_of(mixed, clip)
    assert (quality > np.minimum(quality_of(stored[""], clip), quality_of(whole, clip)) - 2).all()
    (tmp_path / "mixed.mp4").write_bytes(mixed)
    with av.open(tmp_path / "mixed.mp4") as container:
        assert sum(not frame.is_corrupt for frame in container.decode(video=0)) == len(quality)
