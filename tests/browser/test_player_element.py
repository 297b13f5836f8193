"""<fgs-player> as a viewer works it, in Chromium."""

import numpy as np
import pytest
from axe_playwright_python.sync_playwright import Axe
from native_hashes import native_hashes
from playwright.sync_api import expect
from watching import embed, events, screenshot, until, until_ended, until_shown

import fgs
from benchmarks.chromium import WEB

TRACKS = """<track kind="captions" srclang="en" src="one.vtt"><track kind="subtitles" label="<b>Two" src="two.vtt">
<track kind="metadata" label="thumbnails" src="board/tiles.vtt">"""
SHEET = """<svg xmlns="http://www.w3.org/2000/svg" width="120" height="40">
<rect width="60" height="40" fill="#f00"/><rect x="60" width="60" height="40" fill="#00f"/></svg>"""
RECORD_ACTIONS = """window.actions = {};
navigator.mediaSession.setActionHandler = new Proxy(navigator.mediaSession.setActionHandler, {
  apply: (set, session, [name, handler]) => set.call(session, name, actions[name] = handler),
});"""


@pytest.fixture
def tracks(site):
    for name in "one", "two":
        (site.folder / f"{name}.vtt").write_text(f"WEBVTT\n\n00:00.000 --> 00:09.000\nCue {name}\n")
    (site.folder / "board").mkdir(exist_ok=True)
    (site.folder / "board/sheet.svg").write_text(SHEET)
    cues = [f"00:0{start}.000 --> 00:0{start + 2}.000\nsheet.svg#xywh={30 * start},0,60,40" for start in (0, 2)]
    (site.folder / "board/tiles.vtt").write_text("\n\n".join(["WEBVTT", *cues]))
    return TRACKS


def test_it_plays_to_the_end_then_seeks_to_the_native_pictures_of_three_rates(page, site, video):
    embed(page, site, src="video.mp4")
    until(page, "Boolean(player.picture)")
    page.get_by_label("Speed").select_option("2×")
    page.get_by_role("button", name="Play").click()
    until_ended(page)
    assert page.evaluate("player.playbackRate") == 2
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
    for key in "m", "ArrowDown", ">", "<", "<", "<", "<":
        page.keyboard.press(key)
    assert page.evaluate("[player.muted, player.volume, player.playbackRate]") == [True, 0.9, 0.5]
    page.evaluate("player.setAttribute('loop', '')")
    page.keyboard.press("Space")
    until(page, "player.currentTime > 0.1 && !player.paused")
    page.keyboard.press("k")
    assert page.evaluate("player.paused")


def test_wide_pixels_are_drawn_wide(page, site, video):
    square = (site.folder / "source.y4m").read_bytes()
    (site.folder / "wide.y4m").write_bytes(square.replace(b"A1:1", b"A4:3", 1))
    fgs.encode(site.folder / "wide.y4m", site.folder / "wide.mp4", frames=1, roi="off").close()
    embed(page, site, src="wide.mp4")
    until(page, "Boolean(player.picture)")
    until(page, "[part('#picture').offsetWidth, part('#picture').offsetHeight]", [400, 250])


def test_the_base_layer_and_the_shifted_macroblocks_can_be_shown(page, site, video):
    embed(page, site, src="video.mp4", nocontrols="")
    until_shown(page, native_hashes(video)[0])
    until(page, "player.videoWidth", 96)
    shifts = np.reshape(page.evaluate("Array.from(player.picture.shifts)"), (5, 6))
    assert shifts[1:3, 2:4].min() == shifts.max() > shifts[4].max()
    plain = screenshot(page.locator("#cut"))
    page.evaluate("player.toggleAttribute('regions')")
    tinted = abs(screenshot(page.locator("#cut")) - plain).max(axis=2) > 3
    assert (tinted[33::66, 33::66][:5, :6] == (shifts > 0)).all()

    page.evaluate("player.toggleAttribute('compare')")
    base, cut = page.locator("video").bounding_box(), page.locator("#picture").bounding_box()
    assert (base["x"], base["width"], cut["x"], cut["width"]) == pytest.approx((0, 200, 200, 200), abs=0.1)


def test_the_wipe_parts_the_base_layer_from_the_cut_and_zooms_to_one_to_one(page, site, video):
    embed(page, site, src="video.mp4", compare="wipe")
    until(page, "player.status.isWhole && player.readyState > 1")
    page.get_by_role("button", name="Zoom to 1:1").click()
    box = page.locator("#picture").bounding_box()
    assert (box["width"], box["height"]) == (96, 80)
    cut = np.array(page.evaluate("Array.from(player.picture.samples.subarray(0, 96 * 80))")).reshape(80, 96)
    base = next(video.cut("base").frames()).planes[0]

    def shown():
        top, left = round(box["y"]), round(box["x"])
        luma = screenshot(page)[top : top + 80, left : left + 96] @ [0.257, 0.504, 0.098] + 16
        return "cut" if abs(luma - cut).mean() < abs(luma - base).mean() else "base"

    page.mouse.move(200, 100)
    page.mouse.down()
    page.mouse.move(40, 100)
    page.mouse.up()
    expect(page.get_by_role("slider", name="Wipe")).to_have_attribute("aria-valuenow", "10")
    assert shown() == "cut"
    page.get_by_role("slider", name="Wipe").press("End")
    assert shown() == "base"
    assert page.evaluate("[player.paused, player.currentTime]") == [True, 0]


def test_a_mouse_works_the_poster_the_menus_the_volume_and_the_thumbnails(page, site, talk, tracks):
    page.set_viewport_size({"width": 640, "height": 480})
    embed(page, site, children=tracks, src="talk.mp4", poster="board/sheet.svg", loop="", style="width: 640px")
    until(page, "player.readyState > 1")
    until(page, lambda: screenshot(page)[190, [100, 540]].tolist(), [[255, 0, 0], [0, 0, 255]])
    assert not any("tiles" in request.url.path for request in site.requests)
    seek = page.get_by_label("Position")
    for x, time, colour in (50, "0:00", [255, 0, 0]), (550, "0:02", [0, 0, 255]):
        seek.hover(position={"x": x, "y": 12})
        expect(page.locator("#preview")).to_have_text(time)
        assert screenshot(page.locator("#tile"))[2:-2, 2:-2].mean(axis=(0, 1)).tolist() == colour

    captions = page.get_by_label("Captions")
    expect(captions.locator("option")).to_have_text(["Off", "English", "<b>Two"])
    page.get_by_label("Volume").fill("0.4")
    page.get_by_role("button", name="Mute").click()
    assert page.evaluate("[player.volume, player.muted]") == [0.4, True]
    page.locator("#big-play").click()
    captions.select_option("<b>Two")
    expect(page.locator("#cues")).to_have_text("Cue two")
    expect(page.locator("#poster")).to_be_hidden()
    for cue in "", "Cue two":
        page.keyboard.press("c")
        expect(page.locator("#cues")).to_have_text(cue)

    page.mouse.move(320, 460)
    expect(page.locator("#controls")).to_have_css("opacity", "0")
    page.mouse.click(320, 100)
    expect(page.locator("#controls")).to_have_css("opacity", "1")
    assert page.evaluate("player.paused")
    assert Axe().run(page, "fgs-player").response["violations"] == []


@pytest.mark.parametrize("page", [{"has_touch": True}], indirect=True)
def test_a_finger_works_it_at_the_width_of_a_phone(page, site, talk, tracks):
    embed(page, site, children=tracks, src="talk.mp4", loop="", style="width: 300px")
    until(page, "player.readyState > 1")
    boxes = [each.bounding_box() for each in page.locator("#controls :is(button, select):visible").all()]
    assert len(boxes) == 5
    assert all(box["x"] + box["width"] <= 300 and min(box["width"], box["height"]) >= 40 for box in boxes)
    assert page.evaluate("part('#time').scrollWidth <= part('#time').clientWidth")
    page.touchscreen.tap(150, 70)
    until(page, "player.currentTime > 0")
    page.touchscreen.tap(30, 30)
    expect(page.locator("#controls")).to_have_css("opacity", "0")
    page.touchscreen.tap(30, 30)
    assert not page.evaluate("player.paused")
    page.locator("#big-play").tap()
    assert page.evaluate("player.paused")


def test_picture_in_picture_and_media_keys_work_it_and_it_lets_go_when_it_is_removed(page, site, talk):
    embed(page, site, before=RECORD_ACTIONS, src="talk.mp4", autoplay="", loop="", title="On bit planes")
    until(page, "navigator.mediaSession.metadata?.title", "On bit planes")
    page.evaluate("() => { actions.pause(); actions.seekto({seekTime: 2.5}); actions.seekbackward({seekOffset: 1}); }")
    until_shown(page, native_hashes(talk)[45])
    for is_open in True, False:
        page.get_by_role("button", name="Picture in picture").click()
        until(page, "[document.pictureInPictureElement === player, !player.picture]", [is_open, is_open])
    page.evaluate("actions.play()")
    page.evaluate("player.remove()")
    until(page, "[navigator.mediaSession.metadata, actions.play]", [None, None])
    until(page, lambda: page.workers, [])


def test_the_scripts_name_no_other_host():
    for path in (path for path in WEB.rglob("*") if path.suffix in (".js", ".css", ".html")):
        assert "://" not in path.read_text(), path
