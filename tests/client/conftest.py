from itertools import cycle, islice

import pytest
from static_server import StaticServer

import fgs
from fgs.source import Source


@pytest.fixture(scope="session")
def quick_video(carphone, tmp_path_factory):
    """Three segments that play in under a second, since their frames come 480 a second."""
    folder = tmp_path_factory.mktemp("client")
    corners = [
        (frame.y[32:80, 64:112], frame.cb[16:40, 32:56], frame.cr[16:40, 32:56]) for frame in Source(carphone).frames()
    ]
    pictures = (b"FRAME\n" + b"".join(plane.tobytes() for plane in planes) for planes in islice(cycle(corners), 300))
    (folder / "quick.y4m").write_bytes(b"YUV4MPEG2 W48 H48 F480:1 Ip A1:1 C420mpeg2\n" + b"".join(pictures))
    options = {"min_rate": "250k", "max_rate": "2M", "preset": "fast", "roi": "off", "threads": 1}
    with fgs.encode(folder / "quick.y4m", folder / "quick.mp4", **options) as video:
        assert len(video.info()["segments"]) == 3
        yield video


@pytest.fixture
def static(quick_video):
    server = StaticServer(b"".join(quick_video.iter_bytes()))
    yield server
    server.stop()


@pytest.fixture
def client():
    with fgs.Client() as client:
        yield client
