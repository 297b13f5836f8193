"""HLS, in m3u8's parser, FFmpeg, GStreamer and Chromium; and the example site, which shares the browser."""

import importlib
import io
import re
import subprocess
from collections import defaultdict
from itertools import pairwise
from pathlib import Path

import av
import m3u8
import numpy as np
import pytest
import webvtt

import fgs
from benchmarks.chromium import CHROMIUM, chromium
from fgs.hosting import hls
from fgs.hosting.cuts import StoredIndex, write_index
from fgs.report.metrics import psnr
from tests.inputs.making import beep, played, write
from tests.service.rigging import metric, needs, serving
from tests.service.test_service_cuts import bytes_of

CAPTIONS = "1\n00:00:03,000 --> 00:00:05,000\n<img src=x> & é\n"
FRAMES, SECONDS, BEEP_AT = 120, 7.5, 4.5


@pytest.fixture(scope="module")
def video(server, carphone, tmp_path_factory):
    """Four segments, with a beep in the third."""
    source, sound = tmp_path_factory.mktemp("hls") / "talk.mkv", ("pcm_s16le", beep(SECONDS, at=BEEP_AT))
    write(source, played(carphone), "ffv1", rate=16, sound=sound)
    path = server.upload(source, min_rate="50k", max_rate="600k", preset="fast")
    server.http.put(f"{path}/captions/en", params={"label": 'A "b", c'}, content=CAPTIONS).raise_for_status()
    assert server.finished(path)["state"] == "ready"
    return path


@pytest.fixture(scope="module")
def link(server, video):
    return server.http.post(f"{video}/links").json()


@pytest.fixture(scope="module")
def load(stranger):
    return lambda url: m3u8.loads(stranger.get(url).raise_for_status().text, uri=url)


@pytest.fixture(scope="module")
def variants(link, load):
    return load(link["hls_url"]).playlists


@pytest.fixture(scope="module")
def segments_of(load, stranger):
    def fetch(variant):
        return [
            stranger.get(each.absolute_uri).raise_for_status().content for each in load(variant.absolute_uri).segments
        ]

    return fetch


def lumas(data):
    with av.open(io.BytesIO(data)) as container:
        return [frame.to_ndarray()[:144] for frame in container.decode(video=0)]


def transcodes(server):
    return metric(server.http.get("/metrics").text, 'fgs_stage_seconds_count{outcome="done",stage="transcode"}')


def test_the_lowest_rendition_is_the_base_layer_and_higher_ones_are_made_ahead_and_once(
    server, video, variants, load, segments_of, stranger
):
    before, stored = transcodes(server), server.http.get(f"{video}/stream").content
    np.testing.assert_array_equal(lumas(b"".join(segments_of(variants[0]))), lumas(stored))
    assert transcodes(server) == before
    stranger.get(load(variants[-1].absolute_uri).segments[0].absolute_uri).raise_for_status()
    server.wait_for(lambda: transcodes(server) == before + 4)
    assert segments_of(variants[-1]) == segments_of(variants[-1])
    assert transcodes(server) == before + 4


def test_each_rendition_is_better_than_the_last_and_is_as_its_playlist_says(server, video, variants, load, segments_of):
    best = [frame.y for frame in fgs.open(server.http.get(f"{video}/stream").content).frames()]
    qualities = []
    for variant in variants:
        playlist, segments, said = load(variant.absolute_uri), segments_of(variant), variant.stream_info
        seconds = [each.duration for each in playlist.segments]
        assert (sum(seconds), playlist.target_duration, playlist.is_endlist) == (SECONDS, 2, True)
        assert (
            0.6 * said.bandwidth
            < max(8 * len(data) / each for data, each in zip(segments, seconds, strict=True))
            <= said.bandwidth
        )
        sequence_set = re.search(rb"\x00\x00\x01\x67(...)", segments[0], re.DOTALL)[1]
        assert (said.codecs, said.resolution) == (f"avc1.{sequence_set.hex()},mp4a.40.2", (176, 144))
        alone = [picture for data in segments for picture in lumas(data)]
        qualities.append(np.mean([psnr(*pair) for pair in zip(alone, best, strict=True)]))
    assert len(qualities) >= 3
    assert all(higher > lower + 1 for lower, higher in pairwise(qualities))


def test_switching_at_every_segment_leaves_no_gap_in_counters_pictures_or_sound(variants, segments_of):
    ladder = [segments_of(variants[0]), segments_of(variants[-1])]
    data = b"".join(ladder[number % 2][number] for number in range(4))
    counters = defaultdict(list)
    for packet in np.frombuffer(data, np.uint8).reshape(-1, 188).tolist():
        counters[packet[0], packet[1] & 31, packet[2]].append(packet[3] & 15)
    assert [own == [number % 16 for number in range(len(own))] for own in counters.values()] == [True] * 4
    with av.open(io.BytesIO(data)) as container:
        frames = list(container.decode())
    pictures, sound = ([each for each in frames if isinstance(each, kind)] for kind in (av.VideoFrame, av.AudioFrame))
    zero = pictures[0].time
    assert [each.time - zero for each in pictures] == pytest.approx(np.arange(FRAMES) / 16, abs=1e-4)
    assert np.diff([each.time for each in sound]) == pytest.approx(1024 / sound[0].sample_rate, abs=1e-4)
    samples = np.concatenate([each.to_ndarray()[0] for each in sound])
    onset = sound[0].time + np.argmax(np.abs(samples) > np.abs(samples).max() / 2) / sound[0].sample_rate
    assert onset - zero == pytest.approx(BEEP_AT, abs=0.01)


def test_captions_are_subtitles_on_the_clock_of_the_pictures(link, load, variants, segments_of, stranger):
    (track,) = load(link["hls_url"]).media
    assert (track.type, track.language, track.name) == ("SUBTITLES", "en", "A 'b', c")
    assert {each.stream_info.subtitles for each in variants} == {track.group_id}
    (segment,) = load(track.absolute_uri).segments
    text = stranger.get(segment.absolute_uri).text
    with av.open(io.BytesIO(segments_of(variants[0])[0])) as container:
        assert f"\nX-TIMESTAMP-MAP=MPEGTS:{next(container.decode(video=0)).pts},LOCAL:00:00:00.000\n" in text
    assert [(cue.start, cue.raw_text) for cue in webvtt.from_string(text)] == [
        ("00:00:03.000", "&lt;img src=x&gt; &amp; é")
    ]


def test_a_links_cap_holds(server, video, variants, load, stranger):
    cap = variants[1].stream_info.bandwidth + 1
    capped = server.http.post(f"{video}/links", json={"max_rate": cap}).json()
    assert [each.stream_info.bandwidth for each in load(capped["hls_url"]).playlists][1:] == [cap - 1]
    above, token = variants[2].uri.partition(".")[0], {"token": capped["token"]}
    for route in f"{above}.m3u8", f"{above}/0.ts":
        server.assert_problem(stranger.get(f"{video}/{route}", params=token), 403, "max_rate")
    for route, cause in ("hls/7k.m3u8", "rendition"), ("hls/base/4.ts", "segment"), ("hls/captions/fr.m3u8", "fr"):
        server.assert_problem(stranger.get(f"{video}/{route}", params=token), 404, cause)


@pytest.mark.parametrize(
    ("count", "times", "options"),
    [
        (1, None, {}),
        (40, None, {"structure": "low-delay"}),
        (5, [0, 0.04, 0.08, 90, 90.5], {}),
        (9, None, {"size": "2x2"}),
    ],
)
def test_awkward_videos_keep_their_times_in_every_rendition(carphone, tmp_path, monkeypatch, count, times, options):
    monkeypatch.chdir(tmp_path)
    source = write(
        tmp_path / "a.mkv", [each.reformat(48, 32) for each in played(carphone)[:count]], "ffv1", times=times
    )
    with fgs.encode(source, "a.mp4", roi="off", preset="fast", **options) as video:
        stored, expected = b"".join(video.iter_bytes()), [float(frame.time) for frame in video.frames()]
        index = StoredIndex.parse(write_index(video))
    cuts = [index.segment(number).cut(None, "average") for number in range(len(index.segments))]
    parts = [fgs.open(bytes(bytes_of(cut, stored))) for cut in cuts]
    for rate in 1000, 200_000:
        data = b"".join(hls.transcode(part, number, rate, 1, lambda: None) for number, part in enumerate(parts))
        with av.open(io.BytesIO(data), format="mpegts") as container:
            packets = [packet for packet in container.demux() if packet.size]
            assert all(packet.dts <= packet.pts for packet in packets)
            shown = [
                frame.pts - hls.first_timestamp(index.track)
                for packet in [*packets, None]
                for frame in container.streams[0].decode(packet)
            ]
        assert np.array(shown) / 90_000 == pytest.approx(expected, abs=1e-4)
    assert hls.renditions(index)[0].bandwidth >= 8 * len(hls.repackage(parts[0], 0)) / video.duration


def test_a_large_picture_fills_its_rendition_after_a_first_pass_at_half_its_size(bunny, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with fgs.encode(bunny, "a.mp4", size="362", frames=9, roi="off", preset="fast", audio_rate="off") as video:
        rate = hls.renditions(StoredIndex.parse(write_index(video)))[1].bandwidth
        data = hls.transcode(video, 0, rate, 1, lambda: None)
    assert data != hls.repackage(fgs.open("a.mp4"), 0)
    assert 0.7 * rate < 8 * len(data) / video.duration <= rate


def run(*command):
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True)
    return done.stdout, done.stderr


@needs("ffmpeg")
@pytest.mark.parametrize("rendition", [0, 2])
def test_ffmpeg_plays_and_seeks(link, rendition, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")

    def hashes(*seek):
        maps = "-map", f"0:v:{rendition}", "-map", f"0:a:{rendition}", "-fps_mode", "passthrough"
        lines, errors = run("ffmpeg", "-v", "error", *seek, "-i", link["hls_url"], *maps, "-f", "framecrc", "-")
        assert errors == ""
        assert re.search(r"^1,", lines, re.MULTILINE)
        return re.findall(r"^0,.*(0x\w+)", lines, re.MULTILINE)

    whole, end = hashes(), hashes("-ss", "3")
    assert len(whole) == FRAMES
    assert FRAMES - 4 * 16 <= len(end) <= FRAMES - 2 * 16
    assert end == whole[-len(end) :]


@needs("gst-play-1.0")
def test_gstreamer_plays_switches_and_seeks(server, link, tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.chdir(tmp_path)
    sinks = [f"{kind}-sink=filesink location={kind} sync=false" for kind in ("video", "audio", "text")]
    earlier, picture = len(server.records("request")), 176 * 144 * 3 // 2
    run("gst-launch-1.0", "-q", "playbin3", f"uri={link['hls_url']}", "flags=video+audio+text+native-video", *sinks)
    assert Path("video").stat().st_size == FRAMES * picture
    assert Path("audio").stat().st_size > 2 * 16_000 * (SECONDS - 1)
    assert Path("text").read_text().endswith(" é")
    assert len(renditions_fetched(server, earlier)) > 1

    sinks = "--videosink=filesink location=end", "--audiosink=fakesink", "--flags=video+audio+native-video"
    run("gst-play-1.0", "--use-playbin3", "--no-interactive", "--start-position=6", *sinks, link["hls_url"])
    assert Path("end").stat().st_size == (FRAMES - 6 * 16) * picture


def renditions_fetched(server, earlier):
    return {line["path"].split("/")[-2] for line in server.records("request")[earlier:] if line["path"].endswith(".ts")}


@pytest.fixture(scope="module")
def page():
    if CHROMIUM is None:
        pytest.skip("Chromium is not installed (apt install chromium)")
    with chromium() as browser:
        page = browser.new_page()
        page.set_default_timeout(120_000)
        yield page


PLAY = """async ([hls, captions]) => {
  document.body.innerHTML = `<video crossorigin><track default></video>`;
  const video = document.querySelector("video"), track = document.querySelector("track");
  const next = (name) => new Promise((done, fail) => {
    video.addEventListener(name, done, { once: true });
    video.onerror = () => fail(new Error(video.error.message));
  });
  [video.src, track.src, video.playbackRate] = [hls, captions, 4];
  await Promise.all([video.play(), next("ended")]);
  const played = [video.duration, video.videoWidth, video.webkitAudioDecodedByteCount > 0];
  video.currentTime = 4;
  await next("seeked");
  while (!track.track.activeCues?.length) await new Promise((done) => setTimeout(done, 20));
  const canvas = new OffscreenCanvas(video.videoWidth, video.videoHeight).getContext("2d");
  canvas.drawImage(video, 0, 0);
  const pixels = Array.from(canvas.getImageData(0, 0, video.videoWidth, video.videoHeight).data);
  return [played, track.track.activeCues[0].getCueAsHTML().textContent, pixels];
}"""


def test_a_browser_plays_switches_and_seeks_by_itself(server, video, link, page):
    page.goto(f"{server.url}/healthz")
    if not page.evaluate("document.createElement('video').canPlayType('application/vnd.apple.mpegurl')"):
        pytest.skip("this Chromium does not play HLS by itself")
    earlier = len(server.records("request"))
    played, caption, pixels = page.evaluate(PLAY, [link["hls_url"], link["captions"][0]["url"]])
    assert (played, caption) == ([pytest.approx(SECONDS, abs=0.5), 176, True], "<img src=x> & é")
    assert len(renditions_fetched(server, earlier)) > 1
    shown = np.array(pixels, np.uint8).reshape(144, 176, 4)[..., :3]
    frames = fgs.open(server.http.get(f"{video}/stream").content).frames()
    assert np.argmax([psnr(shown, frame.to_rgb()) for frame in frames]) == pytest.approx(4 * 16, abs=8)


def test_the_example_site_takes_an_upload_and_plays_it(server, page, carphone, tmp_path, monkeypatch):
    monkeypatch.setenv("FGS_URL", server.url)
    monkeypatch.setenv("FGS_KEY", server.key)
    source = write(tmp_path / "visitor.mp4", played(carphone)[:4], "libx264")
    with serving(importlib.import_module("examples.site").app) as site:
        page.goto(site)
        page.get_by_label("Your video").set_input_files(source)
        page.wait_for_function("document.querySelector('fgs-player')?.duration > 0")
        page.evaluate("document.querySelector('fgs-player').play()")
        page.wait_for_function("document.querySelector('fgs-player').currentTime > 0")
        assert server.key not in page.content()


def test_deleting_a_video_deletes_all_that_was_made_from_it(server, video, variants):
    routes = "thumbnail", "storyboard/0.jpg", "preview?end=1", variants[-1].uri.partition(".")[0] + "/0.ts"
    made = [server.http.get(f"{video}/{route}").headers["etag"].strip('"') for route in routes] + [video[-32:]]

    def left():
        return [name for name in made if any(name in path for path in server.stored())]

    assert left() == made
    assert server.http.delete(video).status_code == 204
    assert left() == []
    assert [server.http.get(f"{video}/{route}").status_code for route in (*routes, "captions/en")] == [404] * 5
