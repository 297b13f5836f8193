"""Live videos, from their senders to their viewers."""

import subprocess
import sys
from contextlib import closing
from itertools import islice

import m3u8
import pytest

import fgs
from fgs.cli import main
from tests.codec.picture_comparison import luma_psnrs
from tests.codec.synthetic_clips import filmed, write_y4m
from tests.inputs.making import beep, heard, luma_of, numbers_of, played, read, record, tenths
from tests.live.senders import X264, Sender, await_segments, create, ffmpeg
from tests.service.processes import Server
from tests.service.rigging import KEYS, OTHER, needs

PLAIN = {"roi": "off"}


@pytest.fixture(scope="module")
def settings():
    return {"FGS_API_KEYS": KEYS, "FGS_LIVE_STREAMS": "1", "FGS_MAX_LIVE_SECONDS": "20", "FGS_MAX_LIVE_RATE": "1000000"}


@pytest.fixture(scope="module")
def stream(tmp_path_factory):
    """35 numbered pictures in 3.5 seconds. Three segments are made of it while its sender is still there."""
    return record(tmp_path_factory.mktemp("stream") / "stream.flv", tenths(0, 3.5)).read_bytes()


def numbers_in(server, path, folder):
    """Of the base layer, as libavcodec plays it."""
    (folder / "got.mp4").write_bytes(server.http.get(f"{path}/stream").content)
    return numbers_of(map(luma_of, played(folder / "got.mp4")))


def ended(server, path):
    server.wait_for(lambda: server.status(path)["state"] != "live")
    return server.status(path)


def test_it_is_served_while_it_grows_and_ends_as_an_ordinary_video(server, stranger, stream, tmp_path):
    path, url = create(server, name="talk", **PLAIN)
    link = server.http.post(f"{path}/links").json()
    token = {"token": link["token"]}
    server.assert_problem(stranger.get(link["url"]), 409, "first segment")
    assert stranger.get(f"{path}/segments", params=token | {"wait": 0}).json()["segments"] == []
    with closing(Sender(url, stream)) as sender:
        await_segments(server, path, 3)
        so_far = stranger.get(link["url"])
        assert (so_far.headers["cache-control"], so_far.headers["fgs-live-end"]) == ("public, no-cache", "3.0")
        assert numbers_in(server, path, tmp_path) == list(range(30))
        assert server.status(path)["info"].items() <= fgs.open(so_far.content).info().items()
        assert len(stranger.get(link["manifest_url"]).json()["segments"]) == 3
        assert server.http.get(f"{path}/thumbnail").headers["content-type"] == "image/jpeg"
        server.assert_problem(server.http.get(f"{path}/storyboard"), 409, "once it is ready")
        ladder = [each.uri for each in m3u8.loads(stranger.get(link["hls_url"]).text).playlists]
        playlist = m3u8.loads(stranger.get(f"{path}/{ladder[0]}").text)
        assert (len(playlist.segments), playlist.is_endlist) == (3, False)
        newest = stranger.get(f"{path}/segments/2", params=token)
        assert newest.headers["cache-control"].startswith("public, max-age=3")
        assert so_far.content.endswith(newest.content)
        sender.send(b"")
        status, video = sender.answer()
    assert (status, video["state"], video["warnings"], video["info"]["frames"]) == (200, "ready", [], 35)
    assert numbers_in(server, path, tmp_path) == list(range(35))
    assert server.http.get(f"{path}/stream?end=3.0").content == so_far.content
    assert stranger.get(f"{path}/segments/2", params=token).content == newest.content
    assert [each.uri for each in m3u8.loads(stranger.get(link["hls_url"]).text).playlists] == ladder
    assert m3u8.loads(stranger.get(f"{path}/{ladder[0]}").text).is_endlist
    (tmp_path / "top.ts").write_bytes(stranger.get(f"{path}/{ladder[-1].replace('.m3u8', '/1.ts')}").content)
    assert numbers_of(map(luma_of, played(tmp_path / "top.ts"))) == list(range(10, 20))
    whole = fgs.open(server.http.get(f"{path}/stream").content)
    rate = (whole.base_rate + whole.rate) // 2
    assert server.http.get(f"{path}/stream?rate={rate}").content == b"".join(whole.cut(rate).iter_bytes())
    server.assert_problem(stranger.put(url, content=stream), 409, "its state is ready")
    assert server.http.delete(path).status_code == 204
    assert not [name for name in server.stored() if path[-32:] in name]


def test_a_sender_that_drops_goes_on_in_the_same_video_and_there_is_room_for_no_other(server, stream, tmp_path):
    (path, url), (_, other) = create(server, frames=60, **PLAIN), create(server)
    with closing(Sender(url, stream)):
        await_segments(server, path, 3)
        server.assert_problem(server.http.put(other, content=stream), 429, "no room for another live stream")
    assert server.http.put(url, content=stream).json()["state"] == "ready"
    assert numbers_in(server, path, tmp_path) == [*range(35), *range(25)]
    assert server.http.delete(other).json()["error"] == "it ended before any picture had been sent"


def test_each_link_opens_only_its_own_routes(server, stranger, stream):
    (path, url), (_, other) = create(server, **PLAIN), create(server)
    bare, viewing = url.partition("?")[0], server.http.post(f"{path}/links").json()["token"]
    assert stranger.put(bare, content=stream).status_code == 401
    for token in viewing, other.partition("=")[2]:
        assert stranger.put(bare, params={"token": token}, content=stream).status_code == 403
    assert stranger.get(f"{path}/segments?{url.partition('?')[2]}").status_code == 403
    for method, route in ("PUT", bare), ("DELETE", bare), ("GET", f"{path}/segments"), ("GET", f"{path}/segments/0"):
        assert stranger.request(method, route, headers=OTHER).status_code == 404
    with closing(Sender(url, stream)) as sender:
        await_segments(server, path, 1)
        cancelled = server.http.post(f"{path}/cancel").json()
        assert (cancelled["state"], cancelled["info"], sender.answer()[0]) == ("cancelled", None, 409)
    server.wait_for(lambda: server.http.get(f"{path}/segments/0").is_error)  # viewers share a look at the database
    server.assert_problem(server.http.get(f"{path}/segments/0"), 409, "its state is cancelled")


def test_bad_streams_are_refused_and_the_video_waits_for_a_good_one(server, carphone, tmp_path):
    for options, cause in ({"start": 3}, "takes no start"), ({"max_rate": "2M"}, "at most 1000000"):
        server.assert_problem(server.http.post("/v1/live", params=options), 422, cause)
    server.assert_problem(server.http.post("/v1/live", json={"max_rate": "1M"}), 422, "options go in the query")
    path, url = create(server, **PLAIN)
    for body, cause in (b"", "is empty"), (carphone.read_bytes(), "MPEG-TS, FLV, Matroska or WebM"):
        server.assert_problem(server.http.put(url, content=body), 422, cause)
    padding = (b"\x47\x1f\xff\x10" + bytes(184)) * 15_000
    server.assert_problem(server.http.put(url, content=padding), 413, "limit of 1000000 bits a second")
    assert (server.status(path)["state"], server.status(path)["warnings"]) == ("live", [])
    video = server.http.put(url, content=record(tmp_path / "long.ts", tenths(0, 24)).read_bytes()).json()
    assert (video["state"], video["info"]["duration"]) == ("ready", 20)
    assert video["warnings"] == ["the video was ended at this server's limit of 20 seconds"]


@needs("ffmpeg")
def test_reports_steer_the_references_and_a_link_caps_each_segment(server, stranger, carphone, tmp_path):
    pictures = filmed(carphone, 128, 96, 120)
    source = write_y4m(tmp_path / "source.y4m", pictures)
    data = subprocess.check_output(["ffmpeg", "-v", "error", "-i", source, *X264, "-crf", "14", "-f", "flv", "-"])
    qualities = []
    for reported in 1e6, 70_000:
        path, url = create(server, min_rate="40k", max_rate="320k", **PLAIN)
        with closing(Sender(url, data[: len(data) * 3 // 8])) as sender:
            await_segments(server, path, 1)
            server.http.post(f"{path}/reports", json={"rate": reported}).raise_for_status()
            sender.send(data[len(data) * 3 // 8 : len(data) * 5 // 8])
            await_segments(server, path, 2)
            sender.send(data[len(data) * 5 // 8 :])
            sender.send(b"")
            assert sender.answer()[0] == 200
        qualities.append(luma_psnrs(fgs.open(server.http.get(f"{path}/stream").content), pictures)[90:].mean())
    assert qualities[0] > qualities[1] + 1
    token = {"token": server.http.post(f"{path}/links", json={"max_rate": "80k"}).json()["token"]}
    assert stranger.get(f"{path}/segments", params=token).json()["segments"][1]["size"] == 10_000
    assert len(stranger.get(f"{path}/segments/1", params=token | {"rate": "1M"}).content) == 10_000


@needs("ffmpeg")
def test_ffmpeg_sends_and_the_client_joins_at_the_edge_or_goes_back(server, tmp_path):
    path, url = create(server, **PLAIN)
    data = record(tmp_path / "source.flv", tenths(0, 9.5)).read_bytes()
    copying = "-analyzeduration", "1", "-i", "-", "-c", "copy", "-flush_packets", "1", "-f", "flv"
    with fgs.Client(server.url, key=server.key) as client, ffmpeg(url, *copying, stdin=subprocess.PIPE) as sender:
        sender.stdin.write(data)
        sender.stdin.flush()
        await_segments(server, path, 9)
        with client.play(path[-32:], start=2.5) as earlier:
            assert numbers_of(frame.y for frame in islice(earlier, 2)) == [20, 21]
        assert client.download(path[-32:], tmp_path / "so-far.mp4").frame_count == 90
        playback = client.play(path[-32:])
        assert playback.is_live
        sender.stdin.close()
        numbers = numbers_of(frame.y for frame in playback)
        assert numbers == list(range(numbers[0], 95))
        assert (numbers[0] >= 70, playback.is_live, sender.wait()) == (True, False, 0)
    assert server.status(path)["state"] == "ready"


def test_publish_sends_a_file_with_its_sound_or_a_pipe(server, tmp_path, capsys):
    source = record(tmp_path / "talk.mp4", tenths(0, 2), beep(2, 1.2))
    assert (
        main(["publish", str(source), "--to", server.url, "--key", server.key, "--start", "0.5", "--roi", "off"]) == 0
    )
    path = f"/v1/videos/{capsys.readouterr().out.strip()}"
    assert (server.status(path)["name"], numbers_in(server, path, tmp_path)) == ("talk.mp4", list(range(5, 20)))
    result = read(tmp_path / "got.mp4")
    assert heard(result) == pytest.approx([0.7, 0.8], abs=0.01)
    path, url = create(server, **PLAIN)
    piped = record(tmp_path / "piped.mkv", tenths(0, 0.5)).read_bytes()
    subprocess.run([sys.executable, "-m", "fgs", "publish", "-", "--to", url], input=piped, check=True)
    assert numbers_in(server, path, tmp_path) == list(range(5))
    for arguments, cause in ([__file__, "--to", url], "cannot be read as video"), ([source, "--to", url], "is ready"):
        assert main(["publish", *map(str, arguments)]) == 1
        assert cause in capsys.readouterr().err


def test_another_node_serves_it_and_after_a_kill_it_resumes_and_then_ends_as_ready(start, cluster, stream, tmp_path):
    settings = cluster.settings | {"FGS_QUEUES": "none"}
    first = start(Server, **settings)
    second = start(Server, machine="two", FGS_LIVE_RECONNECT_SECONDS="3", **settings).connect()
    path, url = create(first.connect(), **PLAIN)
    with closing(Sender(url, stream)):
        await_segments(second, path, 3)
        first.close()
    assert numbers_in(second, path, tmp_path) == list(range(30))
    with closing(Sender(url.replace(first.url, second.url), stream)):
        await_segments(second, path, 6)
    assert ended(second, path)["state"] == "ready"
    assert numbers_in(second, path, tmp_path) == [*range(30), *range(35)]
    assert second.http.delete(path).status_code == 204
    assert cluster.bucket.contents() == []
