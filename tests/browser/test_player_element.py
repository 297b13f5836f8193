"""<fgs-player> in Chromium, on one file from a static server."""

import io
from dataclasses import replace

import av
import numpy as np
import pytest
from native_hashes import native_hashes
from watching import embed, events, until, until_shown

import fgs
from benchmarks.chromium import WEB, static_server
from tests.codec.synthetic_clips import filmed, write_y4m

WHOLLY_BUFFERED = "player.status.buffered + player.currentTime > player.duration - 0.01"


@pytest.fixture(scope="module")
def video(site, carphone):
    """Three segments, five seconds."""
    source = write_y4m(site.folder / "source.y4m", filmed(carphone, 96, 80, 75), 15)
    options = {"min_rate": "24k", "max_rate": "240k", "roi": "rect:32,16,64,48", "preset": "fast", "threads": 1}
    with fgs.encode(source, site.folder / "video.mp4", **options) as encoded:
        assert len(encoded.info()["segments"]) == 3
        yield encoded


def screenshot(locator):
    with av.open(io.BytesIO(locator.screenshot())) as image:
        return next(image.decode(video=0)).to_ndarray(format="rgb24").astype(int)


def test_it_plays_to_the_end_then_seeks_to_the_native_pictures_of_three_rates(page, site, video):
    embed(page, site, src="video.mp4")
    until(page, "Boolean(player.picture)")
    page.get_by_role("button", name="Play").click()
    until(page, "log.some(({type}) => type === 'ended')")
    times = [event["time"] for event in events(page, "picture") if event["time"] is not None]
    assert times == sorted(times)
    assert {time // (video.duration / 3) for time in times} == {0, 1, 2}
    for rate, places in ("50k", (70, 3)), ("base", (3, 40)), ("0.15M", (41, 32)), ("auto", (31, 74, 0)):
        expected = native_hashes(video if rate == "auto" else video.cut(rate, "constant"))
        page.evaluate("(rate) => player.rate = rate", rate)
        for place in places:
            page.evaluate("(time) => player.currentTime = time", expected[place][0])
            until_shown(page, expected[place])


def test_the_keyboard_works_it(page, site, video):
    expected = native_hashes(video)
    embed(page, site, src="video.mp4")
    until_shown(page, expected[0])
    page.keyboard.press("Tab")
    for key, place in (".", 1), (".", 2), (",", 1), ("End", -1), ("Home", 0), ("ArrowRight", -1), ("ArrowLeft", 0):
        page.keyboard.press(key)
        until_shown(page, expected[place])
    page.keyboard.press("m")
    page.keyboard.press("ArrowDown")
    assert page.evaluate("[player.muted, player.volume]") == [True, 0.9]
    page.evaluate("player.setAttribute('loop', '')")
    page.keyboard.press("Space")
    until(page, "player.currentTime > 0.1 && !player.paused")
    page.keyboard.press("k")
    assert page.evaluate("player.paused")


@pytest.mark.parametrize("matrix", [1, 6], ids=["BT.709", "BT.601"])
def test_colours_and_aspect_are_right(page, site, matrix):
    planes = np.repeat([[81, 145, 41, 180], [110, 105, 150, 128], [200, 60, 110, 128]], 16, axis=1).astype(np.uint8)
    with av.open(str(site.folder / "bars.mkv"), "w") as container:
        stream = container.add_stream("ffv1", rate=25, width=64, height=32, pix_fmt="yuv444p")
        context = stream.codec_context
        context.colorspace, context.color_primaries, context.color_trc, context.color_range = matrix, 1, 1, 1
        frame = av.VideoFrame.from_ndarray(np.repeat(planes[:, None], 32, axis=1), "yuv444p")
        container.mux([*stream.encode(frame), *stream.encode()])
    with fgs.encode(site.folder / "bars.mkv", site.folder / "bars.mp4", base_qp=10, roi="off") as bars:
        (frame,) = bars.frames()
    assert frame.colour.matrix == matrix
    other = replace(frame, colour=replace(frame.colour, matrix=7 - matrix))

    embed(page, site, src="bars.mp4")
    until(page, "Boolean(player.picture)")
    seen = screenshot(page.locator("#picture"))
    assert seen.shape[:2] == (200, 400)
    assert abs(seen[100, 50::100] - frame.to_rgb()[16, 8::16]).max() <= 3
    assert abs(seen[100, 50::100] - other.to_rgb()[16, 8::16]).max() > 10


def test_wide_pixels_are_drawn_wide(page, site, video):
    square = (site.folder / "source.y4m").read_bytes()
    (site.folder / "wide.y4m").write_bytes(square.replace(b"A1:1", b"A4:3", 1))
    fgs.encode(site.folder / "wide.y4m", site.folder / "wide.mp4", frames=1, roi="off").close()
    embed(page, site, src="wide.mp4")
    until(page, "Boolean(player.picture)")
    box = page.locator("#picture").bounding_box()
    assert (box["width"], box["height"]) == pytest.approx((400, 250), abs=0.1)


def test_the_base_layer_and_the_shifted_macroblocks_can_be_shown(page, site, video):
    embed(page, site, src="video.mp4")
    until_shown(page, native_hashes(video)[0])
    shifts = np.reshape(page.evaluate("Array.from(player.picture.shifts)"), (5, 6))
    assert shifts[1:3, 2:4].min() == shifts.max() > shifts[4].max()
    plain = screenshot(page.locator("#cut"))
    page.evaluate("player.toggleAttribute('regions')")
    tinted = abs(screenshot(page.locator("#cut")) - plain).max(axis=2) > 3
    assert (tinted[33::66, 33::66][:5, :6] == (shifts > 0)).all()

    page.evaluate("player.toggleAttribute('compare')")
    base, cut = page.locator("video").bounding_box(), page.locator("#picture").bounding_box()
    assert (base["x"], base["width"], cut["x"], cut["width"]) == pytest.approx((0, 200, 200, 200), abs=0.1)
    until(page, "player.shadowRoot.querySelector('video').videoWidth", 96)


def test_another_site_can_embed_it(page, site, video):
    with static_server(site.folder) as elsewhere:
        embed(page, site, f"{elsewhere}/web/fgs-player.js", src=f"{elsewhere}/video.mp4")
        until_shown(page, native_hashes(video)[0])


def test_it_plays_on_after_failed_requests(page, site, video):
    faults = [lambda route: route.abort(), lambda route: route.fulfill(status=503), lambda route: route.continue_()]
    page.route("**/video.mp4", lambda route: (faults.pop() if faults else lambda route: route.continue_())(route))
    embed(page, site, src="video.mp4", autoplay="")
    until(page, WHOLLY_BUFFERED)
    assert not faults
    assert not events(page, "error")


def test_a_file_that_ends_inside_an_enhancement_is_a_shorter_video(page, site, video):
    stopped = (site.folder / "video.mp4").read_bytes()[: video.size // 3]
    (site.folder / "stopped.mp4").write_bytes(stopped)
    embed(page, site, src="stopped.mp4", autoplay="")
    until(page, "log.some(({type}) => type === 'ended')")
    until_shown(page, native_hashes(fgs.open(stopped))[-1])


def test_what_cannot_be_played_is_said_in_words(page, site, video, carphone):
    whole = (site.folder / "video.mp4").read_bytes()
    place = whole.index(b"mdat") + 40
    (site.folder / "damaged.mp4").write_bytes(whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :])
    (site.folder / "short.mp4").write_bytes(whole[:place])
    (site.folder / "ordinary.mp4").write_bytes(carphone.read_bytes())
    page.route("**/rangeless.mp4", lambda route: route.fulfill(body=whole))
    embed(page, site)
    for name, words in {
        "missing.mp4": "the server answered 404 Not Found",
        "blank.html": "it is not an MP4",
        "ordinary.mp4": "an ordinary MP4, not an fgs file; encode it first",
        "damaged.mp4": "segment 1 cannot be decoded: its checksum does not match",
        "short.mp4": "segment 1 cannot be decoded: it is cut short inside its base layer",
        "rangeless.mp4": "the server ignores Range requests",
    }.items():
        page.evaluate("(name) => player.src = name", name)
        until(page, "Boolean(player.error)")
        assert words in page.get_by_role("alert").inner_text()
    page.evaluate("player.src = 'video.mp4'; player.setAttribute('rate', '<b>fast</b>')")
    assert 'the rate "<b>fast</b>" is not written like' in page.get_by_role("alert").inner_text()
    page.evaluate("player.rate = 'auto'")
    until_shown(page, native_hashes(video)[0])


def test_without_webassembly_it_plays_the_base_layer(page, site, video):
    page.add_init_script("delete globalThis.WebAssembly")
    embed(page, site, src="video.mp4", autoplay="")
    until(page, f"{WHOLLY_BUFFERED} && player.currentTime > 0.2")
    assert page.evaluate("player.picture") is None
    assert page.locator("#picture").is_hidden()
    assert screenshot(page.locator("video")).std() > 30


def test_without_media_source_it_plays_by_its_own_clock(page, site, video):
    expected = native_hashes(video)
    page.add_init_script("delete globalThis.MediaSource")
    embed(page, site, src="video.mp4")
    until_shown(page, expected[0])
    page.evaluate("player.currentTime = 3.8; player.play()")
    until(page, "log.some(({type}) => type === 'ended')")
    until_shown(page, expected[-1])


def test_it_lets_go_of_its_worker_when_it_is_removed(page, site, video):
    embed(page, site, src="video.mp4", autoplay="")
    until(page, "Boolean(player.picture)")
    (worker,) = page.workers
    with worker.expect_event("close"):
        page.evaluate("player.remove()")


def test_the_scripts_name_no_other_host():
    for path in (path for path in WEB.rglob("*") if path.suffix in (".js", ".css", ".html")):
        assert "://" not in path.read_text(), path
