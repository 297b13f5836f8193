"""The H.264 level, and the warning of a starved base layer, through the service."""

import av

QUICK = {"preset": "fast", "roi": "off"}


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
