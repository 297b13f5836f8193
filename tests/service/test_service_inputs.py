"""Awkward sources give the same bytes and warnings as they do in one process, and H.264 levels hold."""

import warnings

import av
import pytest

import fgs
from tests.inputs.making import beep, played, steps, with_matrix, write

QUICK = {"preset": "fast", "roi": "off"}


def turned(folder, pictures):
    return with_matrix(write(folder / "phone.mp4", pictures, "libx264", rate=8), 0, 1, -1, 0), {"size": "32x32"}


def uneven_with_sound(folder, pictures):
    times = [5 + number / 8 + max(number - 30, 0) / 4 for number in range(len(pictures))]
    sound = "libopus", beep(15, at=7, start=5)
    return write(folder / "call.webm", pictures, "libvpx", times=times, sound=sound), {"start": "1.5", "end": "14"}


def interlaced_and_joined(folder, pictures):
    part = write(folder / "part.ts", pictures, "libx264", rate=25, options={"x264-params": "tff=1"}).read_bytes()
    (folder / "joined.ts").write_bytes(2 * part)
    return folder / "joined.ts", {"fps": "8"}


def cut_short(folder, pictures):
    path = write(folder / "réunion 10:30.txt", pictures, "libx264", rate=8, options={"qp": "20"}, format="matroska")
    path.write_bytes(path.read_bytes()[:-2500])
    return path, {}


def raw(folder, _):
    (folder / "talk.yuv").write_bytes(b"".join(frame.to_ndarray().tobytes() for frame in steps(40)))
    return folder / "talk.yuv", {"raw_size": "32x32", "raw_fps": "8"}


@pytest.mark.parametrize("make", [turned, uneven_with_sound, interlaced_and_joined, cut_short, raw])
def test_the_service_gives_what_the_library_does(server, carphone, tmp_path, make):
    source, options = make(tmp_path, [frame.reformat(48, 32) for frame in played(carphone)[:60]])
    with warnings.catch_warnings(record=True, action="always") as caught:
        fgs.encode(source, tmp_path / "out.mp4", **QUICK, **options).close()
    path = server.upload(source, name=source.name, **QUICK, **options)
    video = server.finished(path)
    assert video["state"] == "ready", video["error"]
    assert server.http.get(f"{path}/stream").content == (tmp_path / "out.mp4").read_bytes()
    notices = [str(each.message) for each in caught if each.category is fgs.Notice]
    assert [text.split(" is ")[1] for text in video["warnings"]] == [text.split(" is ")[1] for text in notices]
    assert notices or make is not cut_short


def test_the_level_and_the_warning_reach_the_video(server, carphone, tmp_path):
    path = server.upload(carphone, **QUICK, frames=33, fps=15, level="1", min_rate="9k")
    video = server.finished(path)
    assert video["state"] == "ready", video["error"]
    (warning,) = video["warnings"]
    assert warning.startswith("the minimum rate 9k leaves the base layer too few bits")
    (tmp_path / "out.mp4").write_bytes(server.http.get(f"{path}/stream").content)
    with av.open(tmp_path / "out.mp4") as container:
        assert container.streams.video[0].codec_context.extradata[3] == 10


def test_a_level_that_cannot_fit_is_refused_at_once(server, carphone):
    for level, cause in ("1", "allows 15 frames a second"), ("7", "level must be one of"):
        answer = server.http.post("/v1/videos", params={"level": level}, content=carphone.read_bytes())
        assert answer.status_code in (400, 422)
        assert cause in answer.text
