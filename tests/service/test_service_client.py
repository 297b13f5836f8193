"""The client against a real `fgs serve` that wants a key."""

import shutil
from contextlib import closing

import pytest

import fgs
from fgs.cli import main
from tests.service.backing import Relay

KEY = "e" * 16
OPTIONS = {"min_rate": "100k", "max_rate": 600e3, "frames": 12, "roi": "off", "preset": "fast", "shift": None}
AUTHORISED = {"Authorization": f"Bearer {KEY}"}


@pytest.fixture(scope="module")
def client(server):
    with fgs.Client(str(server.url), key=KEY, timeout=120) as client:
        yield client


@pytest.fixture(scope="module")
def ready(client, carphone, tmp_path_factory):
    source = shutil.copy(carphone, tmp_path_factory.mktemp("upload") / "naïve &?#.mp4")
    sent, encoded = [], []
    video_id = client.upload(source, progress=sent.append, **OPTIONS)
    description = client.wait(video_id, timeout=120, progress=encoded.append)
    assert (sent[-1], encoded[-1], description["name"]) == (1, 1, "naïve &?#.mp4")
    return video_id


def reports(server, video_id):
    return server.http.get("/v1/estimate", params={"video": video_id}, headers=AUTHORISED).json()["reports"]


def test_a_download_is_the_cut_of_a_local_encode(client, ready, carphone, tmp_path):
    local = fgs.encode(carphone, tmp_path / "local.mp4", **OPTIONS)
    for rate in None, "base", "300k":
        client.download(ready, tmp_path / "got.mp4", rate=rate).close()
        assert (tmp_path / "got.mp4").read_bytes() == b"".join((local.cut(rate) if rate else local).iter_bytes())
    with pytest.raises(fgs.RateError) as caught:
        client.download(ready, tmp_path / "low.mp4", rate="1k")
    assert caught.value.lowest_rate == local.base_rate


def test_playback_reports_its_rate(client, server, ready):
    before = reports(server, ready)
    assert len(list(client.play(ready))) == 12
    assert reports(server, ready) == before + 1


def test_a_signed_link_needs_no_key(client, server, ready, tmp_path):
    link = client.link(ready, max_rate="200k")["url"]
    before = reports(server, ready)
    with fgs.Client(str(server.url)) as stranger:
        assert len(list(stranger.play(link))) == 12
        assert 190_000 < stranger.download(link, tmp_path / "got.mp4", rate="1M").rate <= 200_000
    assert reports(server, ready) == before + 1
    assert main(["info", link]) == 0


def test_refusals_come_in_the_services_words(client, server, carphone, tmp_path):
    (tmp_path / "text.mov").write_text("no video")
    attempts = [
        (lambda: client.upload(carphone, preset="quick"), 422, "preset"),
        (lambda: client.upload(tmp_path / "text.mov"), 422, "video"),
        (lambda: client.wait("no such"), 404, "video"),
        (lambda: fgs.Client(str(server.url)).upload(carphone), 401, "key"),
    ]
    for attempt, status, cause in attempts:
        with pytest.raises(fgs.RemoteError, match=f"answered {status}: .*{cause}") as caught:
            attempt()
        assert caught.value.status == status
    assert server.http.get("/v1/uploads", headers=AUTHORISED).json()["items"] == []
    with pytest.raises(fgs.SourceError, match="no ordinary file"):
        client.upload(tmp_path / "missing.mov")
    with pytest.raises(fgs.OptionError, match="text or a number as roi"):
        client.upload(carphone, roi=[(0, 0, 16, 16)])


def test_waiting_ends_with_its_time_or_with_the_encode(client, server, bunny):
    video_id = client.upload(bunny, preset="slow")
    with pytest.raises(TimeoutError, match="still"):
        client.wait(video_id, timeout=0)
    server.http.post(f"/v1/videos/{video_id}/cancel", headers=AUTHORISED).raise_for_status()
    with pytest.raises(fgs.RemoteError, match="not encoded: cancelled"):
        client.wait(video_id)
    client.delete(video_id)
    with pytest.raises(fgs.RemoteError, match="404"):
        client.wait(video_id)


def test_waiting_outlasts_an_outage(client, ready, monkeypatch):
    answers = [{"state": "encoding", "progress": 0}, fgs.RemoteError("refused"), fgs.RemoteError("busy", 503)]
    real = client.describe

    def describe(*arguments):
        answer = answers.pop(0) if answers else real(*arguments)
        if isinstance(answer, Exception):
            raise answer
        return answer

    monkeypatch.setattr(client, "describe", describe)
    assert client.wait(ready)["state"] == "ready"


def test_an_upload_goes_on_after_a_broken_connection_and_in_a_later_call(server, carphone):
    def give_up(done):
        raise KeyboardInterrupt

    with (
        closing(Relay(server.http.base_url.port)) as relay,
        fgs.Client(f"http://127.0.0.1:{relay.port}", key=KEY) as client,
    ):
        with pytest.raises(KeyboardInterrupt):
            client.upload(carphone, progress=give_up)
        server.wait_for(lambda: server.http.get("/v1/uploads", headers=AUTHORISED).json()["items"][0]["received"])
        relay.break_after = relay.bytes_sent + 200_000
        video_id = client.upload(carphone, frames=2, roi="off")
        assert relay.break_after is None
        assert relay.bytes_sent < 1.2 * carphone.stat().st_size
        assert client.wait(video_id)["info"]["frames"] == 2


def test_what_an_application_needs(client, ready, stranger, tmp_path):
    (tmp_path / "a.srt").write_text("1\n00:00:00,000 --> 00:00:01,000\né\n", "utf-16")
    client.add_captions(ready, "fr", tmp_path / "a.srt", label="Français")
    assert client.describe(ready)["captions"] == [{"language": "fr", "label": "Français"}]
    assert stranger.get(client.link(ready, expires_in=60)["captions"][0]["url"]).text.endswith("\né\n")
    assert client.describe(ready) in client.videos(state="ready")
    assert list(client.videos(state="failed")) == []
    assert client.upload_link(max_bytes=1000, min_rate=1e5)["max_bytes"] == 1000
    with pytest.raises(fgs.RemoteError, match="preset"):
        client.upload_link(preset="quick")
