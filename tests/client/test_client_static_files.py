"""Downloading from a plain web server, from Python and from the command line."""

import json
import socket
import subprocess
import sys

import pytest

import fgs
from fgs.cli import main


@pytest.fixture(autouse=True)
def no_pauses(monkeypatch):
    monkeypatch.setattr("fgs.streaming.client.remote._SECONDS_BEFORE_RETRIES", (0, 0, 0))


@pytest.mark.parametrize("honours_ranges", [True, False])
@pytest.mark.parametrize("rate", [None, "base", "700k"])
def test_a_download_is_the_local_cut(client, static, quick_video, tmp_path, rate, honours_ranges):
    static.honours_ranges = honours_ranges
    wanted = quick_video.cut(rate) if rate else quick_video
    assert client.download(static.url, tmp_path / "got.mp4", rate=rate).size == wanted.size
    assert (tmp_path / "got.mp4").read_bytes() == b"".join(wanted.iter_bytes())


def test_a_low_rate_fetches_little(client, static, tmp_path):
    client.download(static.url, tmp_path / "got.mp4", rate="500k")
    assert static.sent < 0.5 * len(static.data)


def test_broken_transfers_go_on_from_where_they_were(client, static, tmp_path):
    static.before_sending = lambda start, stop: min(stop, start + 5000)
    client.download(static.url, tmp_path / "got.mp4")
    assert (tmp_path / "got.mp4").read_bytes() == static.data


def test_a_server_that_stops_sending_leaves_no_file(client, static, tmp_path):
    static.before_sending = lambda start, stop: start if stop - start > 10_000 else stop
    with pytest.raises(fgs.RemoteError, match=r"connection to http://.*/video\.mp4 failed"):
        client.download(static.url, tmp_path / "got.mp4")
    assert list(tmp_path.iterdir()) == []


def test_a_file_that_changes_is_not_spliced(client, static, tmp_path):
    def replace_file(start, stop):
        static.data = static.data[:-1] + bytes([len(static.requests)])
        return stop

    static.before_sending = replace_file
    with pytest.raises(fgs.RemoteError, match="changed while it was being read"):
        client.download(static.url, tmp_path / "got.mp4")


def test_silence_times_out(static, tmp_path):
    static.before_sending, static.stops_by_hanging = lambda start, stop: start, True
    with fgs.Client(timeout=0.1) as client, pytest.raises(fgs.RemoteError, match=r"did not answer for 0\.1 seconds"):
        client.download(static.url, tmp_path / "got.mp4")


def test_errors_do_not_show_secrets(client, static):
    with pytest.raises(fgs.RemoteError, match="answered 404 Not Found") as caught:
        client.play(static.url.replace("video", "other").replace("//", "//me:secret@") + "?token=secret")
    assert caught.value.status == 404
    assert "secret" not in str(caught.value)


def test_the_key_goes_to_the_service_only(static):
    with fgs.Client(static.url.removesuffix("/video.mp4") + "/video", key="secret") as client:
        client.play(static.url).close()
    with fgs.Client(static.url.removesuffix("/video.mp4"), key="secret\n") as client:
        client.play(static.url).close()
    assert [request["Authorization"] for request in static.requests] == [None, "Bearer secret"]


def test_a_service_that_is_not_running():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(fgs.RemoteError, match="refused") as caught:
            fgs.Client(f"http://127.0.0.1:{unused.getsockname()[1]}").wait("any")
    assert caught.value.status is None


@pytest.mark.parametrize(
    "arguments", [{"url": "localhost:8000"}, {"url": "http://"}, {"url": None}, {"key": "a\nb"}, {"timeout": 0}]
)
def test_bad_settings(arguments):
    with pytest.raises(fgs.OptionError):
        fgs.Client(**arguments)


@pytest.mark.parametrize("honours_ranges", [True, False])
def test_a_page_is_not_a_video(static, capsys, honours_ranges):
    static.data, static.honours_ranges = b"<!doctype html>" * 1000, honours_ranges
    assert main(["info", static.url]) == 1
    assert "not an fgs file" in capsys.readouterr().err


@pytest.mark.parametrize(("brand", "cause"), [(b"fgs9", "newer format version 9"), (b"isom", "an ordinary MP4")])
def test_playing_refuses_a_file_as_opening_does(client, static, brand, cause):
    static.data = static.data.replace(b"fgs ", brand, 1)
    for read in lambda: fgs.open(static.data), lambda: client.play(static.url):
        with pytest.raises(fgs.FormatError, match=cause):
            read()


def test_a_clip_of_a_url_is_the_local_one(static, quick_video, tmp_path):
    start = quick_video.duration * 0.9
    assert main(["cut", static.url, "--rate", "base", "--start", str(start), "-o", str(tmp_path / "a.mp4")]) == 0
    assert (tmp_path / "a.mp4").read_bytes() == b"".join(quick_video.clip(start).cut("base").iter_bytes())


def test_commands_take_a_url(static, quick_video, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    quick_video.save("local.mp4")
    for name, source in {"remote": static.url, "local": "local.mp4"}.items():
        assert main(["decode", source, "-o", f"{name}.y4m", "--key", "secret"]) == 0
        assert main(["cut", source, "--rate", "600k", "-o", f"{name}.cut"]) == 0
    for suffix in "y4m", "cut":
        assert (tmp_path / f"remote.{suffix}").read_bytes() == (tmp_path / f"local.{suffix}").read_bytes()
    assert static.requests[0]["Authorization"] == "Bearer secret"
    assert main(["info", static.url, "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == quick_video.info()


def test_files_need_no_heavy_package(quick_video, tmp_path):
    quick_video.save(tmp_path / "a.mp4")
    code = (
        "import sys; from fgs.cli import main\n"
        "assert main(['info', sys.argv[1]]) == main(['cut', sys.argv[1], '--rate', 'base', '-o', sys.argv[2]]) == 0\n"
        "print({'httpx', 'numpy', 'av', 'cv2', 'matplotlib', 'jinja2'} & set(sys.modules))"
    )
    printed = subprocess.check_output([sys.executable, "-c", code, tmp_path / "a.mp4", tmp_path / "b.mp4"], text=True)
    assert printed.endswith("set()\n")
