"""<fgs-player> against the <video> of the same browser."""

import shutil
from pathlib import Path

import pytest
from native_hashes import native_hashes
from watching import WHOLLY_BUFFERED, embed, events, screenshot, until, until_ended, until_shown

import fgs
from tests.format.stored_videos import STORED

pytestmark = pytest.mark.any_engine

EXERCISE = """([tag, url]) => exercise(document.body.appendChild(document.createElement(tag)), url)"""
SET_BEFORE_IT_IS_DEFINED = """document.addEventListener("readystatechange", () => {
  document.querySelector("fgs-player").volume = 0.25;
}, { once: true });"""
CAPTIONS = "WEBVTT\n\n00:00.000 --> 00:02.000\n<b>WWWW</b> &lt;img src=x&gt;\n\n00:02.000 --> 00:05.000 line:0\nAbove\n"


def test_one_script_finds_the_same_values_and_events_as_on_a_video(page, site, talk):
    shutil.copy(Path(__file__).with_name("media_script.js"), site.folder)
    embed(page, site, before="import('./media_script.js').then((script) => Object.assign(window, script));")
    until(page, "'exercise' in window")
    expected = page.evaluate(EXERCISE, ["video", "talk.mp4"])
    assert {"loadedmetadata", "seeked", "playing", "ended", "emptied", "error"} <= set(map(str, expected))
    found = page.evaluate(EXERCISE, ["fgs-player", "talk.mp4"])
    assert [note for note in found if isinstance(note, str)] == [note for note in expected if isinstance(note, str)]
    assert found == expected


@pytest.mark.parametrize("managed", [False, True], ids=["MediaSource", "ManagedMediaSource"])
def test_a_default_encode_plays_with_its_base_layer_in_step(page, site, talk, managed):
    only_managed = "window.ManagedMediaSource ??= MediaSource; delete window.MediaSource;"
    embed(page, site, before=only_managed * managed, src="talk.mp4", preload="auto", nocontrols="")
    expected, base = native_hashes(talk), [frame.to_rgb() for frame in talk.cut("base").frames()]
    until_shown(page, expected[0])
    until(page, "player.buffered.length && player.buffered.end(0) > 2.9")
    assert page.evaluate("[player.buffered.start(0), player.status.hasSound]") == [pytest.approx(0, abs=1e-3), True]

    page.evaluate(
        "() => { player.currentTime = 75.5 / 30; part('#cut').hidden = true; player.setAttribute('compare', 'wipe'); }"
    )

    def nearest_base_picture():
        seen = screenshot(page)[61:240:5, 1:180:5]
        return min(range(len(base)), key=lambda place: abs(seen - base[place][24::2, :72:2]).mean())

    until(page, nearest_base_picture, 75)
    page.evaluate("player.play()")
    until_ended(page)
    until_shown(page, expected[-1])


@pytest.mark.parametrize(("name", "start"), [("sound.mp4", 2.2), ("sound-clip.mp4", None)], ids=["rebased", "stored"])
def test_a_clip_plays_from_zero_to_its_end(page, site, name, start):
    with fgs.open(STORED / name) as video:
        clip = video.clip(start) if start else video
        clip.save(site.folder / name)
        expected = native_hashes(clip)
    embed(page, site, src=name)
    until_shown(page, expected[0])
    page.evaluate("() => { player.playbackRate = 2; return player.play(); }")
    until_ended(page)
    until_shown(page, expected[-1])
    assert page.evaluate("player.duration") == pytest.approx(clip.duration)


def test_a_fragment_says_where_to_start_and_stop(page, site, video):
    expected = native_hashes(video)
    embed(page, site)
    for fragment, place in {"t=3": 45, "t=9,2": 0, "t=npt:0:00:01.0": 15, "t=soon": 0, "x=1&t=00:04,4.3": 60}.items():
        page.evaluate("(url) => player.src = url", f"video.mp4#{fragment}")
        until(page, "player.readyState > 1 && !player.seeking")
        until_shown(page, expected[place])
    page.evaluate("player.play()")
    until(page, "player.paused")
    assert page.evaluate("player.currentTime") >= 4.3
    assert not events(page, "ended")


def test_it_plays_on_when_it_is_moved_and_waits_when_it_is_taken_out(page, site, video):
    embed(page, site, src="video.mp4", loop="", autoplay="")
    until(page, f"player.currentTime > 0.2 && Boolean(player.picture) && {WHOLLY_BUFFERED}")
    move = """() => {
      const before = player.currentTime;
      document.body.appendChild(document.createElement("div")).append(player);
      return new Promise((go) => setTimeout(() => go([player.paused, player.currentTime >= before]), 50));
    }"""
    assert page.evaluate(move) == [False, True]
    page.evaluate("player.remove()")
    until(page, "player.paused && !player.picture")
    stopped_at = page.evaluate("() => { document.body.append(player); return player.currentTime; }")
    until(page, "Boolean(player.picture)")
    assert page.evaluate("player.picture.time") == pytest.approx(stopped_at, abs=0.2)
    assert stopped_at > 0.2
    assert not events(page, "emptied")


def test_preload_says_how_much_is_fetched_before_playing(page, site, video):
    embed(page, site, before=SET_BEFORE_IT_IS_DEFINED, src="video.mp4", preload="none")
    page.wait_for_timeout(200)
    assert page.evaluate("[player.networkState, player.readyState, part('video').volume]") == [1, 0, 0.25]
    assert not site.ranges("video.mp4")
    page.evaluate("player.preload = 'metadata'")
    until(page, "player.status.isWhole")
    assert max(end for _, end in site.ranges("video.mp4")) == video._index.segments[1].offset
    page.evaluate("player.preload = 'auto'")
    until(page, WHOLLY_BUFFERED)


def test_a_track_child_is_shown_over_the_canvas_as_text(page, site, video):
    (site.folder / "en.vtt").write_text(CAPTIONS)
    track = '<track kind="captions" srclang="en" src="en.vtt">'
    embed(page, site, children=track, src="video.mp4", nocontrols="")
    until(page, "player.status.isWhole")
    plain = screenshot(page)[:333, :400]
    assert page.evaluate("player.textTracks[0] === player.querySelector('track').track")
    page.evaluate("player.querySelector('track').track.mode = 'showing'")
    until(page, "player.querySelector('track').readyState", 2)
    page.evaluate("player.currentTime = 0.01")
    until(page, "part('#cues').textContent", "WWWW <img src=x>")
    assert page.evaluate("[part('#cues b').textContent, part('#cues img')]") == ["WWWW", None]
    changed_rows = (abs(screenshot(page)[:333, :400] - plain).max(axis=(1, 2)) > 60).nonzero()[0]
    assert 280 < changed_rows.min() < changed_rows.max() - 10

    page.evaluate("player.currentTime = 3")
    until(page, "part('#cues').textContent", "Above")
    assert page.evaluate("part('#cues span').getBoundingClientRect().top") < 20
    page.evaluate("player.querySelector('track').remove()")
    until(page, "[player.textTracks.length, part('#cues').textContent]", [0, ""])
