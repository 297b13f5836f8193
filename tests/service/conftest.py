from contextlib import ExitStack, closing
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import av
import httpx
import pytest

import fgs
from tests.service.backing import Bucket, Relay, connect, postgres_server, s3_server
from tests.service.processes import Server, Worker, embedded_server
from tests.service.receiver import Receiver
from tests.service.rigging import FRIEND, KEYS, OPTIONS, QUICK, Faults


@pytest.fixture(scope="session")
def clip(tmp_path_factory, carphone):
    """Real pictures, small enough to encode in a moment and slow enough to make several segments."""
    path = tmp_path_factory.mktemp("clip") / "clip.y4m"
    with av.open(carphone) as container, path.open("wb") as file:
        file.write(b"YUV4MPEG2 W64 H48 F8:1 Ip A1:1 C420mpeg2\n")
        pictures = [frame.reformat(64, 48).to_ndarray().tobytes() for frame in container.decode(video=0)]
        file.writelines(b"FRAME\n" + picture for picture in pictures + pictures[:-40:-1])
    return path


@pytest.fixture(scope="session")
def whole(clip):
    """What a single process makes of the clip."""
    with fgs.encode(clip, clip.with_suffix(".mp4"), threads=1, **OPTIONS) as video:
        assert len(video.info()["segments"]) > 4
        return b"".join(video.iter_bytes())


@pytest.fixture(scope="session")
def faults(tmp_path_factory):
    if not Path("/proc/self").exists():
        pytest.skip("needs /proc")
    return Faults(tmp_path_factory.mktemp("faults"))


@pytest.fixture(scope="session")
def receiver():
    with closing(Receiver()) as started:
        yield started


@pytest.fixture(scope="session")
def shared_server(tmp_path_factory, receiver):
    """Starting one takes seconds. Tests leave the key `other` without videos, and `ready` as they found it."""
    settings = {"FGS_API_KEYS": KEYS, "FGS_CORS_ORIGINS": FRIEND, "FGS_MAX_PREVIEW_SECONDS": "10"}
    settings["FGS_WEBHOOKS"] = f"first:{receiver.setting}"
    with embedded_server(tmp_path_factory.mktemp("service"), **QUICK | settings) as started:
        yield started


@pytest.fixture(scope="module")
def settings():
    """A module that overrides this gets a `server` of its own."""
    return


@pytest.fixture(scope="module")
def server(request, tmp_path_factory, settings):
    """Tests leave it running and with no encode under way."""
    with ExitStack() as stack:
        if settings is None:
            started = request.getfixturevalue("shared_server")
        else:
            started = stack.enter_context(embedded_server(tmp_path_factory.mktemp("service"), **QUICK | settings))
        yield started
        assert not [record for record in started.records("") if "exception" in record and record["level"] == "error"]


@pytest.fixture(scope="module")
def stranger(server):
    with httpx.Client(base_url=server.url, trust_env=False, timeout=120) as client:
        yield client


@pytest.fixture(scope="module")
def ready(server, clip):
    """The path of a video of the clip."""
    return _ready_on(server, clip)


@cache
def _ready_on(server, clip):
    before = server.stored()
    path = server.upload(clip, name='a/clip; "one" é.y4m', **OPTIONS)
    assert server.finished(path)["state"] == "ready", server.log
    server.wait_for(lambda: all(name in before or name.startswith("objects/videos/") for name in server.stored()))
    return path


@pytest.fixture
def start(tmp_path):
    """Starts a Server or a Worker. Those on the same `machine` have the same data folder."""
    with ExitStack() as stack:

        def begin(kind: type[Server | Worker], *arguments, machine="one", **settings):
            return stack.enter_context(closing(kind(tmp_path / machine, *arguments, **QUICK | settings)))

        yield begin


@pytest.fixture(scope="session")
def postgres_port():
    with postgres_server() as port:
        yield port


@pytest.fixture(scope="session")
def s3_port(postgres_port):
    with s3_server() as port:
        yield port


@pytest.fixture(scope="module")
def cluster(request, postgres_port, s3_port):
    """An empty database and bucket, each behind a relay, and the settings that lead to them."""
    name = request.path.stem.replace("_", "")
    with connect(postgres_port) as connection:
        connection.execute(f"CREATE DATABASE {name}")
    with closing(Relay(postgres_port)) as database, closing(Relay(s3_port)) as storage:
        settings = {
            "FGS_DATABASE_URL": f"postgresql://fgs@127.0.0.1:{database.port}/{name}",
            "FGS_STORAGE_URL": f"s3://{name}/under",
            "FGS_S3_ENDPOINT": f"http://127.0.0.1:{storage.port}",
            "FGS_S3_ACCESS_KEY_ID": "dummy",
            "FGS_S3_SECRET_ACCESS_KEY": "dummy",
        }
        yield SimpleNamespace(settings=settings, database=database, storage=storage, bucket=Bucket(s3_port, name))
