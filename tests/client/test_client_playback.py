"""Playback in real time. Only the order of events is asserted, and times that no load can shorten."""

import threading
import time

import pytest

import fgs
from fgs.format.container.storage import MemoryStorage
from fgs.streaming.client.layout import least_size, read_layout
from fgs.streaming.client.rule import Plan, Rule


def pictures(frames):
    return [(frame.time, frame.y.tobytes(), frame.cb.tobytes()) for frame in frames]


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.fixture
def plan(monkeypatch):
    """Fixes the rule's answer, which otherwise depends on how fast this machine is."""
    return lambda size, deadline: monkeypatch.setattr(Rule, "plan", lambda *_: Plan(size, 0, deadline))


@pytest.fixture
def places(static):
    return read_layout(MemoryStorage(static.data)).places


@pytest.fixture
def counts(quick_video):
    return [segment["frames"] for segment in quick_video.info()["segments"]]


def test_the_layout_agrees_with_the_index(static, places, quick_video):
    for place, segment in zip(places, quick_video.info()["segments"], strict=True):
        data = static.data[place.offset :][: place.size]
        assert (place.size, place.duration) == (segment["size"], segment["duration"])
        assert least_size(data) == segment["base_size"]
        assert all(size < least_size(data[:size]) <= segment["base_size"] for size in range(segment["base_size"]))


def test_every_frame_comes_and_none_early(client, static, quick_video):
    began, playback, times = time.monotonic(), client.play(static.url), []
    for frame in playback:
        assert time.monotonic() - began >= frame.time
        times.append(frame.time)
    assert times == [frame.time for frame in quick_video.frames()]
    assert playback.received_rate >= 8 * quick_video.cut("base").size / (time.monotonic() - began)


def test_with_time_enough_it_shows_the_whole_file(client, static, quick_video, plan):
    plan(1e9, 60)
    assert pictures(client.play(static.url)) == pictures(quick_video.frames())
    assert len(static.requests) == 1 + 3


def test_a_link_that_dies_after_the_base_layer_does_not_hold_up_the_picture(client, static, places, counts, plan):
    plan(1e9, 0.2)
    end = places[-1].offset + least_size(static.data[places[-1].offset :])
    static.before_sending, static.stops_by_hanging = lambda start, stop: min(stop, end), True
    shown = pictures(client.play(static.url))
    assert shown[-counts[-1] :] == pictures(fgs.open(static.data[:end]).frames())[-counts[-1] :]


def test_a_late_base_layer_is_a_stall(client, static, places, counts):
    def hold_the_second_segment(start, stop):
        static.released.wait(60 if start == places[1].offset else 0)
        return stop

    static.before_sending = hold_the_second_segment
    with client.play(static.url) as playback:
        for _ in range(counts[0]):
            next(playback)
        assert playback.stall_seconds == 0
        began = time.monotonic()
        threading.Timer(1, static.released.set).start()
        next(playback)
        assert 0 < playback.stall_seconds <= time.monotonic() - began


def test_what_was_fetched_plays_before_an_error(client, static, places, counts, monkeypatch):
    monkeypatch.setattr("fgs.streaming.client.remote._SECONDS_BEFORE_RETRIES", ())
    static.before_sending = lambda start, stop: start if start >= places[1].offset else stop
    shown = []
    with pytest.raises(fgs.RemoteError):
        shown.extend(client.play(static.url))
    assert len(shown) == counts[0]


def test_a_full_buffer_waits_and_closing_ends_the_fetching(client, static, places, monkeypatch):
    monkeypatch.setattr(Rule, "most_ahead", lambda _, duration: duration)
    playback = client.play(static.url)
    next(playback)
    wait_until(lambda: any(request["Range"].startswith(f"bytes={places[1].offset}-") for request in static.requests))
    playback.close()
    wait_until(lambda: "fgs-fetch" not in [thread.name for thread in threading.enumerate()])
    assert not any(request["Range"].startswith(f"bytes={places[2].offset}-") for request in static.requests)


def test_refusals(client, static, carphone, places):
    static.data = static.data[: places[0].offset + 100]
    with pytest.raises(fgs.FormatError, match="ends inside its base layer"):
        next(client.play(static.url))
    static.data = carphone.read_bytes()
    with pytest.raises(fgs.FormatError, match="ordinary MP4"):
        client.play(static.url)
    static.honours_ranges = False
    with pytest.raises(fgs.RemoteError, match="does not honour Range"):
        client.play(static.url)
