"""Live video in Chromium, against the real service."""

import statistics
from contextlib import ExitStack

import pytest
from playwright.sync_api import expect
from watching import checked_page, embed, events, until, until_ended, watch

import fgs
from benchmarks.chromium import CHROMIUM
from benchmarks.throttling_proxy import ThrottlingProxy
from tests.live.senders import X264, await_segments, create, ffmpeg
from tests.service.processes import embedded_server
from tests.service.rigging import needs

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs Chromium: apt-get install chromium")


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with embedded_server(tmp_path_factory.mktemp("service")) as running:
        yield running


@needs("ffmpeg")
def test_two_throttled_links_get_different_rates_and_a_viewer_seeks_back_and_returns(browser, site, server, carphone):
    path, url = create(server, min_rate="60k", max_rate="600k", audio_rate="16k", roi="off")
    source = server.http.post(f"{path}/links").json()["url"]
    filming = "-re", "-stream_loop", "-1", "-i", str(carphone), "-f", "lavfi", "-i", "sine", "-r", "15", "-t", "200"
    with ExitStack() as stack:
        slow, fast = (stack.enter_context(checked_page(browser)) for _ in range(2))
        for page, rate in (slow, 200_000), (fast, 2_000_000):
            proxy = stack.enter_context(ThrottlingProxy(server.url, [(0, rate)]))
            embed(page, site, src=source.replace(server.url, proxy.address), autoplay="")
        sender = stack.enter_context(ffmpeg(url, *filming, *X264, "-crf", "12", "-c:a", "aac", "-f", "mpegts"))
        await_segments(server, path, 7)
        for page, least in (slow, 60_000), (fast, 300_000):
            until(page, f"log.filter(({{time, rate}}) => time > 3 && rate > {least}).length > 15")
            assert page.evaluate("[player.duration === Infinity, player.playbackRate]") == [True, 1]
        assert statistics.median(each["rate"] for each in events(slow, "picture") if each["time"]) < 200_000
        server.wait_for(lambda: server.status(f"/v1/estimate?video={path[-32:]}")["reports"])

        badge = fast.get_by_role("button", name="Live")
        expect(badge).to_have_attribute("aria-disabled", "true")
        fast.evaluate("player.pause(); player.currentTime = 1.01")
        until(fast, "Math.round(10 * player.picture?.time)", 10)
        expect(badge).to_have_attribute("aria-disabled", "false")
        badge.click()
        until(fast, "player.status.isAtLiveEdge && player.picture?.time > 5")
        sender.terminate()
        until_ended(fast)
        assert fast.evaluate("player.duration") == pytest.approx(server.status(path)["info"]["duration"])
        expect(badge).to_be_hidden()


def test_go_live_sends_the_camera_and_the_microphone(page, server):
    page.goto(server.url)
    page.get_by_text("Encoding options").click()
    page.get_by_label("Size").fill("90")
    page.get_by_role("button", name="Go live").click()
    expect(page.locator("#viewer h2")).to_contain_text("Live, ")
    watch(page)
    until(page, "player.status.isAtLiveEdge && player.currentTime > 0.2")
    path = f"/v1/videos/{page.url[-32:]}"
    assert server.status(path)["state"] == "live"
    page.get_by_role("button", name="End the live video").click()
    expect(page.get_by_role("button", name="Go live")).to_be_visible()
    assert (server.status(path)["state"], page.locator("#problem").is_hidden()) == ("ready", True)
    video = fgs.open(server.http.get(f"{path}/stream").content)
    red, green, blue = next(video.frames(1)).to_rgb().mean(axis=(0, 1))
    assert (video.height, green > 2 * max(red, blue), page.evaluate("player.status.hasSound")) == (90, True, True)
