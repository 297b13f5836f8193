"""<fgs-player> on files, hosts, networks and pages that are less than it would like."""

import re
from dataclasses import replace
from itertools import chain, repeat
from pathlib import Path

import av
import numpy as np
import pytest
from faulty_site import CUT_OFF
from native_hashes import native_hashes
from starlette.responses import JSONResponse, Response
from watching import ENGINE, HIDE, WHOLLY_BUFFERED, embed, events, screenshot, until, until_ended, until_shown

import fgs

pytestmark = pytest.mark.any_engine

MANUAL = (Path(__file__).parents[2] / "docs/player.md").read_text()


def stated_policy(origin):
    (policy,) = re.findall(r"^Content-Security-Policy:(.*?)```", MANUAL, re.MULTILINE | re.DOTALL)
    return " ".join(policy.split()).replace("https://video.example.com", origin)


def assert_the_browser_shows_it(page):
    page.evaluate("() => { player.controls = false; return player.play(); }")
    until(page, "player.currentTime > 0.1")
    assert page.evaluate("[Boolean(player.picture), player.error?.message]") == [False, None]
    until(page, lambda: screenshot(page)[:200, :400].std() > 30)


def interfere_with(site, name, answer):
    site.interfere = lambda request: answer(request) if request.url.path.endswith(name) else None


def test_it_goes_on_after_failed_requests_at_the_start_and_in_the_middle(page, site, video):
    faults = chain([Response(status_code=503), None, CUT_OFF, Response(status_code=429), None, CUT_OFF], repeat(None))
    interfere_with(site, "video.mp4", lambda _: next(faults))
    embed(page, site, src="video.mp4", preload="auto")
    until(page, WHOLLY_BUFFERED)
    until_shown(page, native_hashes(video)[0])
    assert len(site.ranges("video.mp4")) > 6
    assert not events(page, "error")


def test_it_waits_out_an_outage_where_it_was(page, site, video):
    embed(page, site, src="video.mp4")
    until(page, "player.status.isWhole")
    interfere_with(site, "video.mp4", lambda _: Response(status_code=502))
    page.evaluate("() => { player.currentTime = 4.6; player.play(); }")
    until(page, "part('#notice').textContent", "Reconnecting…")
    assert page.evaluate("[player.currentTime, player.paused]") == [pytest.approx(4.6), False]
    site.reset()
    page.evaluate("dispatchEvent(new Event('online'))")
    until_ended(page)
    until_shown(page, native_hashes(video)[-1])
    assert page.evaluate("part('#notice').textContent") == ""


def test_the_page_can_renew_a_link_that_has_expired(page, site, video, talk):
    valid, refusal = ["first"], JSONResponse({"detail": "the link has expired"}, 403)
    interfere_with(site, ".mp4", lambda request: None if request.url.query in valid else refusal)
    embed(page, site)
    renew = """(links) => {
      window.asked = [];
      player.renewSrc = async (expired) => {
        if (asked.push(expired.split("/").pop()) === 1) throw new Error("the site is busy");
        return links.pop();
      };
      player.src = "video.mp4?first";
    }"""
    for links, error in (
        (["video.mp4?second"], None),
        (["video.mp4?second", "video.mp4?stale"], "the link has expired"),
        (["talk.mp4?second"], "the renewed link is to another file, or another cut of it"),
    ):
        valid[:] = ["first"]
        page.evaluate(renew, links)
        until(page, "player.status.isWhole && player.readyState > 0")
        valid[:] = ["second"]
        page.evaluate("player.currentTime = 3")
        if error:
            until(page, "[player.error?.message, player.error?.code]", [error, 2])
        else:
            until_shown(page, native_hashes(video)[45])
            assert page.evaluate("player.currentSrc").endswith("video.mp4?second")
        assert page.evaluate("asked") == ["video.mp4?first"] * 2


def test_another_site_can_embed_it_under_the_policy_of_the_manual(page, site, elsewhere, video):
    (site.folder / "empty.vtt").write_text("WEBVTT\n")
    embed(
        page,
        site,
        f"{elsewhere}/web/fgs-player.js",
        policy=stated_policy(elsewhere),
        children=f'<track default src="{elsewhere}/empty.vtt">',
        crossorigin="",
        poster=f"{elsewhere}/web/icon.svg",
        src=f"{elsewhere}/video.mp4",
    )
    until_shown(page, native_hashes(video)[0])
    until(page, "[player.readyState > 1, player.querySelector('track').readyState]", [True, 2])
    assert page.evaluate("violations") == []


@pytest.mark.parametrize(
    "setting",
    [
        {"before": "delete window.WebAssembly;"},
        {"policy": "worker-src 'none'"},
        {"policy": "require-trusted-types-for 'script'; trusted-types 'none'"},
        pytest.param(
            {"policy": "media-src 'self'"}, marks=pytest.mark.skipif(ENGINE == "firefox", reason="it allows blobs")
        ),
        {"broken": "worker.js"},
        {"broken": "decoder.wasm"},
    ],
    ids=lambda setting: next(iter(setting.values())),
)
def test_where_our_decoder_cannot_run_the_base_layer_plays(page, site, video, setting):
    interfere_with(site, setting.get("broken", "nothing"), lambda _: Response("}{", media_type="text/javascript"))
    embed(page, site, before=setting.get("before", ""), policy=setting.get("policy"), src="video.mp4")
    assert_the_browser_shows_it(page)


def test_what_it_cannot_take_apart_plays_as_in_a_video(page, site, elsewhere, video, carphone):
    whole = (site.folder / "video.mp4").read_bytes()
    (site.folder / "ordinary.mp4").write_bytes(carphone.read_bytes())
    (site.folder / "newer-boxes.mp4").write_bytes(whole.replace(b"fgs ", b"fgs9", 1))
    (site.folder / "newer-segments.mp4").write_bytes(re.sub(rb"(?s)(uuidfgs-.{12}).", rb"\1~", whole))
    embed(page, site)
    names = "ordinary.mp4", "newer-boxes.mp4", "newer-segments.mp4", "video.mp4?rangeless"
    for url in *names, f"{elsewhere}/video.mp4?private":
        page.evaluate("(url) => player.src = url", url)
        assert_the_browser_shows_it(page)


def test_what_cannot_be_played_is_said_in_words(page, site, video):
    whole = (site.folder / "video.mp4").read_bytes()
    place = whole.index(b"mdat") + 40
    (site.folder / "damaged.mp4").write_bytes(whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :])
    (site.folder / "short.mp4").write_bytes(whole[:place])
    embed(page, site)
    for name, words in {
        "missing.mp4": "the server answered 404 Not Found",
        "page.html": "the browser cannot play it, and this is not an fgs file: it is not an MP4",
        "damaged.mp4": "segment 1 cannot be decoded: its checksum does not match",
        "short.mp4": "segment 1 cannot be decoded: it is cut short inside its base layer",
    }.items():
        refusal = page.evaluate("(name) => { player.src = name; return player.play().catch(({name}) => name); }", name)
        assert refusal == "NotSupportedError"
        assert words in page.evaluate("part('[role=alert]').innerText")
    page.evaluate("() => { player.src = 'video.mp4'; player.setAttribute('rate', '<b>fast</b>'); }")
    assert 'the rate "<b>fast</b>" is not written like' in page.evaluate("part('[role=alert]').innerText")
    page.evaluate("player.rate = 'auto'")
    until_shown(page, native_hashes(video)[0])
    assert page.evaluate("part('[role=alert]').innerText") == ""


@pytest.mark.filterwarnings("ignore::fgs.Notice")
def test_a_file_that_ends_inside_an_enhancement_is_a_shorter_video(page, site, video):
    stopped = (site.folder / "video.mp4").read_bytes()[: video.size // 3]
    (site.folder / "stopped.mp4").write_bytes(stopped)
    embed(page, site, src="stopped.mp4#t=1.7", autoplay="")
    until_ended(page)
    until_shown(page, native_hashes(fgs.open(stopped))[-1])


def test_without_media_source_it_plays_the_pictures_and_waits_for_them(page, site, video):
    expected = native_hashes(video)
    embed(page, site, before="delete window.MediaSource; delete window.ManagedMediaSource;", src="video.mp4", muted="")
    until_shown(page, expected[0])
    until(page, "[player.videoWidth, player.duration]", [96, 5])
    interfere_with(site, "video.mp4", lambda _: Response(status_code=502))
    page.evaluate("() => { player.currentTime = 4.4; player.play(); }")
    until(page, "log.some(({type}) => type === 'stalled')")
    page.wait_for_timeout(700)
    assert not page.evaluate("player.ended")
    site.reset()
    until_ended(page)
    until_shown(page, expected[-1])


def test_a_hidden_page_fetches_only_the_base_layer(page, site, video):
    embed(page, site, before=f"({HIDE})(true);", src="video.mp4", preload="auto")
    until(page, WHOLLY_BUFFERED)
    assert sum(end - start for start, end in site.ranges("video.mp4")) < video.cut("base").size + 8192 < video.size / 3
    page.evaluate(HIDE, False)
    until_shown(page, native_hashes(video)[0])


@pytest.mark.parametrize(
    ("tag", "matrix", "size"), [(1, 1, (64, 32)), (6, 6, (64, 32)), (2, 1, (1280, 256))], ids=["709", "601", "untagged"]
)
def test_the_canvas_and_the_video_have_the_same_right_colours(page, site, tag, matrix, size):
    (width, height), path = size, site.folder / "bars.mp4"
    planes = np.repeat([[81, 145, 41, 180], [110, 105, 150, 128], [200, 60, 110, 128]], width // 4, axis=1)
    with av.open(str(site.folder / "bars.mkv"), "w") as container:
        stream = container.add_stream("ffv1", rate=25, width=width, height=height, pix_fmt="yuv444p")
        context, other_tags = stream.codec_context, 2 if tag == 2 else 1
        context.colorspace, context.color_primaries, context.color_trc = tag, other_tags, other_tags
        frame = av.VideoFrame.from_ndarray(np.repeat(planes[:, None], height, axis=1).astype(np.uint8), "yuv444p")
        container.mux([*stream.encode(frame), *stream.encode()])
    with fgs.encode(site.folder / "bars.mkv", path, base_qp=10, roi="off", preset="fast") as bars:
        (frame,) = bars.frames()
    assert frame.colour.matrix == tag
    right, wrong = (
        replace(frame, colour=replace(frame.colour, matrix=each)).to_rgb()[16, width // 8 :: width // 4]
        for each in (matrix, 7 - matrix)
    )
    assert abs(right.astype(int) - wrong).max() > 20

    embed(page, site, src=path.name, nocontrols="")
    until(page, "Boolean(player.picture) && player.readyState > 1")
    until(page, lambda: abs(screenshot(page)[40, 50:400:100] - right).max() <= 6)
    page.evaluate(HIDE, True)
    assert page.evaluate("player.picture") is None
    until(page, lambda: abs(screenshot(page)[40, 50:400:100] - right).max() <= 6)
