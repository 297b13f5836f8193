"""Clips in the player: one that is rebased, and a stored one that is not."""

import pytest
from native_hashes import native_hashes
from watching import embed, until, until_shown

import fgs
from tests.format.stored_videos import STORED


@pytest.mark.parametrize(("name", "start"), [("sound.mp4", 2.2), ("sound-clip.mp4", None)])
def test_a_clip_plays_from_zero_to_its_end(page, site, name, start):
    with fgs.open(STORED / name) as video:
        clip = video.clip(start) if start else video
        clip.save(site.folder / name)
        expected = native_hashes(clip)
    embed(page, site, src=name)
    until_shown(page, expected[0])
    page.evaluate("player.play()")
    until(page, "log.some(({type}) => type === 'ended')")
    until_shown(page, expected[-1])
    assert page.evaluate("player.duration") == pytest.approx(clip.duration)
