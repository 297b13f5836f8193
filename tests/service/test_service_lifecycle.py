"""Encodes that are interrupted, and servers that cannot start."""

import os
import signal
import socket
from pathlib import Path

import pytest

import fgs


def is_running(process_id):
    try:
        return "State:\tZ" not in Path(f"/proc/{process_id}/status").read_text()
    except OSError:
        return False


def test_delete_stops_an_encode_and_the_queue_moves_on(server, bunny, carphone):
    before = server.stored()
    running = server.upload(bunny, preset="slow")
    queued, following = server.upload(bunny, preset="slow"), server.upload(carphone, frames=2)
    server.wait_until_encoding(running)
    server.assert_problem(server.http.get(f"{running}/stream"), 409, "encoding")
    assert server.status(queued)["state"] == "queued"
    (encoder,) = server.children()

    assert [server.http.delete(path).status_code for path in (queued, running)] == [204, 204]
    assert not is_running(encoder)
    assert server.finished(following)["state"] == "ready"
    server.http.delete(following)
    assert server.stored() == before


def test_a_dead_encoder_fails_only_its_video(server, bunny):
    before = server.stored()
    path = server.upload(bunny, preset="slow")
    server.wait_until_encoding(path)
    (encoder,) = server.children()
    os.kill(encoder, signal.SIGKILL)
    video = server.finished(path)
    assert video["state"] == "failed"
    assert "ended unexpectedly" in video["error"]
    assert server.stored() == before


@pytest.mark.parametrize(("number", "status"), [(signal.SIGTERM, 0), (signal.SIGKILL, -signal.SIGKILL)])
def test_an_encode_goes_on_after_a_restart(start_server, carphone, tmp_path, number, status):
    first = start_server().connect()
    path = first.upload(carphone, frames=60)
    (encoder,) = first.wait_for(first.children)
    # Held still, so that it cannot finish before the server stops.
    os.kill(encoder, signal.SIGSTOP)
    queued = first.upload(carphone, frames=2)
    assert first.status(path)["state"] == "encoding"
    first.process.send_signal(number)
    assert first.process.wait(60) == status
    if number == signal.SIGKILL:
        os.kill(encoder, signal.SIGCONT)
    first.wait_for(lambda: not is_running(encoder))
    assert not any(name.endswith("video.mp4") for name in first.stored())
    assert "Traceback" not in first.log
    for leftover in "0" * 32, "not-ours":
        (first.data / "videos" / leftover).mkdir()

    second = start_server().connect()
    assert [second.finished(each)["state"] for each in (path, queued)] == ["ready", "ready"]
    with fgs.encode(carphone, tmp_path / "own.mp4", frames=60, roi="off", threads=1) as video:
        assert second.http.get(f"{path}/stream").content == b"".join(video.iter_bytes())
    folders = [each.removeprefix("/v1/") for each in (path, queued)]
    expected = sorted([*folders, *(f"{folder}/video.mp4" for folder in folders), "videos/not-ours"])
    assert second.stored() == expected


def assert_refuses_to_start(server, cause):
    assert server.process.wait(120) == 1
    assert server.log.count("\n") == 1
    assert cause in server.log


def test_a_port_that_is_taken(start_server):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert_refuses_to_start(start_server("--port", str(taken.getsockname()[1])), "already in use")


def test_a_data_folder_that_is_taken(start_server, server):
    assert_refuses_to_start(start_server("--data-dir", server.data), "another server")
