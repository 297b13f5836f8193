"""What the coding tools are there for. The benchmarks give the figures; these notice when one stops working."""

import cv2
import numpy as np
import pytest
from picture_comparison import luma_psnrs
from synthetic_clips import filmed, write_y4m

from benchmarks import curves, lectures
from fgs.encoder.analysis.lookahead import divide
from fgs.encoder.gop import FULL_DPB_FRAMES, GOP_LENGTH, Gop
from fgs.frame import Frame
from fgs.runtime.tasks import TaskPool


def text(seed, top=140):
    """A corner of a slide."""
    return list(lectures.planes_of(cv2.cvtColor(lectures.page(seed)[top : top + 128, 48:240], cv2.COLOR_RGB2YUV_I420)))


def segments_of(pictures):
    frames = ((Frame(*planes), np.zeros((1, 1), np.uint8)) for planes in pictures)
    return [each.result()[0] for each in divide(frames, 64, Gop(GOP_LENGTH, FULL_DPB_FRAMES), TaskPool(1))]


def test_every_cut_is_near_x264_at_that_rate(talking, tmp_path, monkeypatch):
    monkeypatch.setattr(curves, "OUTPUT", tmp_path)
    clip = curves.Clip(write_y4m(tmp_path / "talking.y4m", talking))
    base, *cuts = curves.extra_rates(clip.peer_curve(), clip.our_curve(4))
    assert base < 30
    assert max(cuts) < 15
    assert np.mean(cuts) < 6


@pytest.mark.parametrize("preset", ["fast", "medium"])
def test_the_default_range_is_about_sevenfold(encode, talking, bunny, preset):
    for source in talking[:33], filmed(bunny, 320, 176, 33):
        video = encode(source, preset=preset)
        assert 4.5 < video.rate / video.base_rate < 9


def test_a_still_slide_is_coded_once(encode):
    def quality_for_the_same_bytes(count):
        source, rate = [text(0)] * count, 8 * 30 * (9000 + 40 * count) // count  # a skipped picture has its headers
        return luma_psnrs(encode(source, min_rate=rate * 2 // 3, max_rate=rate), source).mean()

    assert quality_for_the_same_bytes(64) > quality_for_the_same_bytes(8) - 1.5 > 40


def test_a_new_slide_starts_a_segment_late_in_one_but_not_early():
    first, second = text(0), text(0)
    second[0][40:] = text(1)[0][40:]
    for shown_for, lengths in (10, [60]), (48, [48, 12]):
        segments = segments_of([first] * shown_for + [second] * (60 - shown_for))
        assert [len(each.mb_stats) for each in segments] == lengths


def test_repeated_pictures_are_no_scene_cuts(bikes):
    jerky = [same for picture in filmed(bikes, 160, 64, 30)[::3] for same in [picture] * 6]
    assert len(segments_of(jerky)) == 1


def test_the_look_ahead_follows_a_scroll_across_a_gop():
    """Lines of text look alike, so a search from nothing settles on the wrong one."""
    (stats,) = segments_of([text(0, 140 + 2 * number) for number in range(33)])
    vectors = stats.mb_stats[32]["mv"][:4, :, 0].reshape(-1, 2)
    assert np.median(vectors, axis=0).tolist() == [0, 4 * 2 * 32]
