"""Live video through restarts, outages, a failing link, a proxy and a machine that is too slow. `make long` runs it."""

import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import pytest

import fgs
from benchmarks.chromium import CHROMIUM, chromium, static_server
from benchmarks.throttling_proxy import ThrottlingProxy
from tests.browser.watching import checked_page, until, watch
from tests.inputs.making import record, tenths, tone
from tests.live.senders import X264, Sender, await_segments, create, ffmpeg
from tests.service.backing import free_port, nginx
from tests.service.processes import Server
from tests.service.rigging import needs

pytestmark = [needs("ffmpeg"), pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")]

PATTERN = "-f", "lavfi", "-i", "testsrc2=s=256x144:r=30", "-f", "lavfi", "-i", "sine"


@contextmanager
def viewer(folder, source):
    page = f'<script type="module" src="/web/fgs-player.js"></script><fgs-player autoplay src="{source}"></fgs-player>'
    (folder / "page.html").write_text(page)
    with chromium() as browser, static_server(folder) as site, checked_page(browser) as tab:
        tab.goto(f"{site}/page.html")
        watch(tab)
        yield tab


def until_near_the_edge(page, server, path):
    until(page, lambda: server.status(path)["info"]["duration"] - page.evaluate("player.currentTime") < 2.5)


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGTERM])
def test_publish_and_its_viewers_outlast_a_restart_and_ctrl_c_ends_the_video(start, tmp_path, stop):
    port, source = str(free_port()), record(tmp_path / "talk.mkv", tenths(0, 90), tone(90))
    server = start(Server, "--port", port).connect()
    command = [sys.executable, "-m", "fgs", "publish", source, "--to", server.url]
    with (
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as sender,
        fgs.Client(server.url) as client,
        ThreadPoolExecutor(1) as thread,
    ):
        try:
            video = sender.stdout.readline().strip()
            path, times = f"/v1/videos/{video}", thread.submit(lambda: [frame.time for frame in client.play(video)])
            with viewer(tmp_path, server.http.post(f"{path}/links").json()["url"]) as page:
                await_segments(server, path, 4)
                before = server.http.get(f"{path}/stream?end=4").content
                server.process.send_signal(stop)
                server.process.wait()
                server = start(Server, "--port", port).connect()
                await_segments(server, path, 12)
                until_near_the_edge(page, server, path)
                assert server.http.get(f"{path}/stream?end=4").content == before
                sender.send_signal(signal.SIGINT)
                assert (sender.wait(), server.status(path)["state"]) == (130, "ready")
                until(page, "player.ended")
        finally:
            sender.kill()
        assert "connecting again" in sender.stderr.read()
        assert times.result()[-1] == pytest.approx(server.status(path)["info"]["duration"] - 0.1)


def test_viewers_catch_up_after_their_link_has_failed(start, tmp_path):
    server = start(Server).connect()
    path, url = create(server)
    source, failing = server.http.post(f"{path}/links").json()["url"], [(0, 2e6), (4, 8e3), (12, 2e6)]
    with (
        ffmpeg(url, "-re", *PATTERN, "-t", "32", *X264, "-f", "mpegts"),
        ThrottlingProxy(server.url, failing) as first,
        ThrottlingProxy(server.url, failing) as second,
        viewer(tmp_path, source.replace(server.url, first.address)) as page,
        fgs.Client() as client,
    ):
        playback, late = client.play(source.replace(server.url, second.address)), None
        for frame in playback:
            if late is None and frame.time >= 28:
                edge = server.status(path)["info"]["duration"]
                late = edge - frame.time, edge - page.evaluate("player.currentTime")
        assert playback.stall_seconds > 3
        assert page.evaluate("log.some(({type, clock}) => type === 'waiting' && clock > 1)")
        assert max(late) < 4


@pytest.mark.parametrize("kind", ["mpegts", "flv", "matroska", "webm"])
def test_all_of_what_ffmpeg_sends_through_nginx_is_kept_and_plays_as_hls(start, kind):
    server, port = start(Server).connect(), free_port()
    path, url = create(server)
    codec = ("-c:v", "libvpx", "-deadline", "realtime") if kind == "webm" else ("-c:v", "libx264")
    with nginx(port, server.http.base_url.port):
        outside = url.replace(server.url, f"http://127.0.0.1:{port}/video")
        with ffmpeg(outside, "-re", *PATTERN, "-t", "6", *codec, "-f", kind):
            await_segments(server, path, 1)
            playing = [
                "-live_start_index",
                "0",
                "-i",
                f"{server.url}{path}/hls/base.m3u8",
                "-map",
                "v",
                "-f",
                "framecrc",
            ]
            frames = subprocess.check_output(["ffmpeg", "-v", "error", *playing, "-"], text=True, timeout=100)
    assert sum(line.startswith("0,") for line in frames.splitlines()) == 180
    assert (server.status(path)["info"]["frames"], server.status(path)["warnings"]) == (180, [])


def test_go_live_works_through_nginx_and_goes_on_after_a_kill(start):
    port, own = free_port(), str(free_port())
    settings = {"FGS_PUBLIC_URL": f"http://127.0.0.1:{port}/video"}
    server = start(Server, "--port", own, **settings).connect()
    with nginx(port, own), chromium() as browser, checked_page(browser) as page:
        page.goto(f"{settings['FGS_PUBLIC_URL']}/")
        page.get_by_text("Encoding options").click()
        page.get_by_label("Size").fill("180")
        page.get_by_role("button", name="Go live").click()
        until(page, "location.hash.length", 33)
        await_segments(server, path := f"/v1/videos/{page.url[-32:]}", 2)
        server.close()
        server = start(Server, "--port", own, **settings).connect()
        await_segments(server, path, 6)
        page.get_by_role("button", name="End the live video").click()
        until(page, lambda: server.status(path)["state"], "ready")


def test_a_stream_outlasts_outages_of_the_database_and_the_storage(start, cluster, tmp_path):
    server = start(Server, FGS_QUEUES="none", **cluster.settings).connect()
    (path, url), data = create(server), record(tmp_path / "talk.flv", tenths(0, 12)).read_bytes()
    quarter = len(data) // 4
    with closing(Sender(url, data[: 2 * quarter])) as sender:
        await_segments(server, path, 1)
        pieces = data[2 * quarter : 3 * quarter], data[3 * quarter :]
        for relay, piece in zip((cluster.database, cluster.storage), pieces, strict=True):
            with relay.outage():
                sender.send(piece)
                time.sleep(5)
        sender.send(b"")
        status, video = sender.answer()
    assert (status, video["state"], video["info"]["duration"]) == (200, "ready", 12)


def test_a_machine_that_is_too_slow_gives_up_effort_and_frames_and_says_so(start, tmp_path):
    server = start(Server).connect()
    path, url = create(server, preset="medium", min_rate="3M")
    noise = "-f", "lavfi", "-i", "testsrc2=s=480x270:r=60:d=1,noise=alls=30:allf=t,scale=1280:720"
    subprocess.run(["ffmpeg", "-v", "error", *noise, *X264, "-crf", "35", tmp_path / "noise.mp4"], check=True)
    with ffmpeg(url, "-re", "-stream_loop", "60", "-i", str(tmp_path / "noise.mp4"), "-c", "copy", "-f", "flv"):
        server.wait_for(lambda: "frames a second, not 60" in str(server.status(path)["warnings"]))
    assert "less effort" in str(server.status(path)["warnings"])


def test_a_sender_gives_way_only_once_it_is_silent_and_a_long_silence_ends_the_video(start, tmp_path):
    server = start(Server, FGS_LIVE_RECONNECT_SECONDS="8", FGS_LIVE_WAIT_SECONDS="8").connect()
    (path, url), (unused, _) = create(server), create(server)
    data = record(tmp_path / "talk.flv", tenths(0, 3.5)).read_bytes()
    with closing(Sender(url, data)) as silent:
        await_segments(server, path, 3)
        with closing(Sender(url, data)) as second:
            assert silent.answer()[0] == 409
            status, video = second.answer()
    assert (status, video["state"], video["info"]["frames"]) == (200, "ready", 65)
    assert server.status(unused)["state"] == "failed"
    path, url = create(server)
    with ffmpeg(url, "-re", *PATTERN, *X264, "-f", "flv"):
        await_segments(server, path, 1)
        server.assert_problem(server.http.put(url, content=data), 409, "another sender")
        assert server.http.delete(url).json()["state"] == "ready"
