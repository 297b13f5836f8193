"""Thumbnails and the storyboard, read by Pillow and webvtt-py."""

import io
from urllib.parse import urljoin

import numpy as np
import pytest
import webvtt
from PIL import Image

import fgs
from fgs.report.metrics import psnr


def picture_in(answer):
    assert answer.headers["content-type"] == "image/jpeg", answer.text
    return Image.open(io.BytesIO(answer.content))


def most_like(picture, frames):
    shown = np.asarray(picture.resize((64, 48), Image.LANCZOS))
    return int(np.argmax([psnr(shown, frame.to_rgb()) for frame in frames]))


@pytest.fixture(scope="module")
def frames(whole):
    return list(fgs.open(whole).frames())


@pytest.mark.parametrize(("query", "number"), [("", 0), ("time=4", 32), ("time=5.74&width=128", 45)])
def test_a_thumbnail_is_the_frame_of_its_time_from_all_the_layers(server, ready, whole, frames, query, number):
    picture = picture_in(server.http.get(f"{ready}/thumbnail?{query}"))
    assert picture.size == ((128, 96) if "width" in query else (64, 48))
    base = list(fgs.open(whole).cut("base").frames())[number]
    # The intra picture gains less from its planes than JPEG takes away.
    assert most_like(picture, [*frames[:60], *[base] * (number > 0)]) == number


def test_the_limits_of_a_thumbnail(server, ready):
    duration = server.status(ready)["info"]["duration"]
    assert picture_in(server.http.get(f"{ready}/thumbnail?time={duration}&width=16")).size == (16, 12)
    for query, cause in (
        ("time=99", "past the end"),
        ("time=-1", "time"),
        ("width=5000", "4096"),
        ("widht=64", "'width'"),
    ):
        server.assert_problem(server.http.get(f"{ready}/thumbnail?{query}"), 422, cause)


def test_the_storyboard_covers_the_video_through_a_link(server, ready, stranger, frames):
    url = server.http.post(f"{ready}/links", json={"max_rate": "30k"}).json()["storyboard_url"]
    cues = list(webvtt.from_string(stranger.get(url).text))
    assert [cue.start for cue in cues] == ["00:00:00.000", *(cue.end for cue in cues[:-1])]
    assert cues[-1].end == "00:00:19.875"
    for cue in cues[:3]:
        sheet, _, place = urljoin(url, cue.text).partition("#xywh=")
        x, y, width, height = map(int, place.split(","))
        tile = picture_in(stranger.get(sheet)).crop((x, y, x + width, y + height))
        assert (tile.size, most_like(tile, frames[:80])) == ((160, 120), 8 * cue.start_in_seconds)
    server.assert_problem(server.http.get(f"{ready}/storyboard/1.jpg"), 404, "sheet")


def test_a_render_that_the_storage_has_lost_is_made_again(server, ready):
    first = server.http.get(url := f"{ready}/thumbnail?time=1")
    (server.data / "objects/renders" / first.headers["etag"].strip('"') / "render").unlink()
    assert server.http.get(url).content == first.content
