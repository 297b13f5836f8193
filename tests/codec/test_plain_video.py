"""No rate that we choose starves the base layer. A rate of the user's that does is warned of."""

import subprocess

import numpy as np
import pytest
from picture_comparison import luma_psnrs
from synthetic_clips import flat, panning, write_y4m

import fgs
from fgs.encoder.rate.starvation import STARVED_BASE, BaseCeiling
from fgs.report.metrics import psnr

pytestmark = pytest.mark.filterwarnings("error::fgs.Notice")


def camera_off(width=160, height=96, count=34):
    ((y, cb, cr),) = flat(width, height, 1)
    y[:] = 44
    y[height // 3 : height // 2, width // 3 : width // 2] = 96
    return [[y, cb, cr]] * count


def lettered(ground, ink, rows):
    ((y, cb, cr),) = flat(160, 96, 1)
    strokes = (np.random.default_rng(0).random((48, 80)) < 0.3).repeat(2, 0).repeat(2, 1)
    y[:] = ground
    for row in rows:
        y[row : row + 8, 30:130][strokes[row : row + 8, 30:130]] = ink
    return [[y, cb, cr]] * 34


PLAIN = {
    "camera off": camera_off(),
    "black": flat(160, 96, 34, [16]),
    "title": lettered(16, 235, [44]),
    "slide": lettered(235, 40, [12, 36, 60]),
    "one picture": camera_off(count=1),
    "tiny": camera_off(16, 16, 5),
}


@pytest.mark.parametrize("options", [{}, {"structure": "low-delay"}, {"max_rate": "2M"}], ids=str)
@pytest.mark.parametrize("name", PLAIN)
def test_rates_that_we_choose_show_the_picture(encode, name, options):
    video = encode(PLAIN[name], preset="fast", **options)
    assert luma_psnrs(video.cut("base"), PLAIN[name]).min() > 33


@pytest.mark.parametrize("structure", ["hierarchical", "low-delay"])
@pytest.mark.parametrize("end", ["min_rate", "max_rate"])
@pytest.mark.parametrize("room", [1.02, 1.5])
def test_a_rate_that_is_just_enough_shows_the_picture(encode, room, end, structure):
    source, options = PLAIN["camera off"], {"preset": "fast", "structure": structure}
    rate = round(room * encode(source, **options).base_rate)
    video = encode(source, **options, **{end: rate})
    assert video.base_rate <= rate
    assert luma_psnrs(video.cut("base"), source).min() > 33


def test_ordinary_video_keeps_its_margin_under_the_minimum_rate():
    """Its bits halve every six QPs. A ceiling that spent the margin would often cost a second round."""
    for base in np.arange(30, STARVED_BASE, 0.25):
        limit = 2 ** (-base / 6) / 0.86
        assert not BaseCeiling(limit, limit).lower(base, lambda level: 2 ** (-level / 6))


def test_sound_takes_nothing_from_a_plain_picture(encode, tmp_path):
    silent = write_y4m(tmp_path / "silent.y4m", PLAIN["camera off"])
    tone = ["-f", "lavfi", "-i", "sine=duration=1.6", "-c:v", "ffv1", "-c:a", "flac"]
    subprocess.run(["ffmpeg", "-v", "error", "-i", silent, *tone, tmp_path / "loud.mkv"], check=True)
    for rates in {}, {"max_rate": "40k"}:
        video = encode(tmp_path / "loud.mkv", preset="fast", **rates)
        assert luma_psnrs(video.cut("base"), PLAIN["camera off"]).min() > 33


@pytest.mark.parametrize(("end", "name"), [("min_rate", "minimum"), ("max_rate", "maximum")])
def test_a_rate_that_starves_the_picture_is_warned_of_once(encode, end, name):
    with pytest.warns(fgs.Notice, match=f"the {name} rate 14k leaves the base layer too few bits") as caught:
        video = encode(PLAIN["slide"], preset="fast", **{end: "14k"})
    assert len(caught) == 1
    assert video.base_rate <= 14_000


def live_base_psnrs(source, **rates):
    encoder, decoder = fgs.LiveEncoder(frame_rate=30, roi="off", preset="fast", **rates), fgs.LiveDecoder()
    return [psnr(planes[0], decoder.decode(encoder.encode(fgs.Frame(*planes)).cut(0)).y) for planes in source]


def test_the_live_encoder_shows_a_plain_picture_at_a_low_rate():
    assert min(live_base_psnrs(camera_off(640, 368, 24), min_rate="9k", max_rate="100k", idr_interval=20)) > 33


def test_the_live_encoder_warns_once_of_a_rate_that_starves():
    with pytest.warns(fgs.Notice, match="the minimum rate 6k leaves") as caught:
        live_base_psnrs(panning(160, 96, 60, grain=8), min_rate="6k", max_rate="100k", idr_interval=20)
    assert len(caught) == 1
