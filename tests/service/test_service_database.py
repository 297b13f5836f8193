"""The database, the data folder and the settings, without a server."""

import re
import socket
from contextlib import closing
from pathlib import Path

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

import fgs
from service.database import garbage, jobs, nodes, videos
from service.database.connection import REVISION, Database, new_id
from service.database.tables import METADATA
from service.failures import Unavailable
from service.node import Node
from service.server import run_server
from service.settings import Settings, load_settings
from service.storage.bucket import BucketStore
from tests.service.backing import connect


@pytest.fixture(params=["sqlite", "postgres"])
def settings(request, tmp_path):
    if request.param == "sqlite":
        return load_settings(data_dir=tmp_path)
    port, name = request.getfixturevalue("postgres_port"), f"d{new_id()}"
    with connect(port) as connection:
        connection.execute(f"CREATE DATABASE {name}")
    return load_settings(database_url=f"postgres://fgs@127.0.0.1:{port}/{name}")


@pytest.fixture
def database(settings):
    with closing(Database(settings)) as opened:
        yield opened


def test_the_migrations_build_the_schema_that_the_code_uses_and_a_newer_one_is_refused(settings, database):
    def differences(connection):
        context = MigrationContext.configure(connection)
        return compare_metadata(context, METADATA), context.get_current_revision()

    assert database.run(differences) == ([], REVISION)
    database.run(lambda connection: connection.execute(sa.text("UPDATE alembic_version SET version_num = 'later'")))
    with pytest.raises(fgs.Error, match="newer version"):
        Database(settings)


def test_each_owner_and_each_batch_gets_a_turn(database):
    def add(owner, count, batch=None, **options):
        new = [videos.NewVideo(new_id(), f"{owner} {batch} {number}", options) for number in range(count)]
        database.change(videos.add, owner, "request", new, batch)

    add("a", 50, "large")
    add("a", 3, backend="cuda")
    add("a", 1, "small")
    add("b", 3)
    assert database.change(jobs.admit, 1) == []
    database.run(nodes.beat, new_id(), ["cpu"], 1000)
    names = [job["name"] for job in database.change(jobs.admit, 1)]
    assert names == ["a large 0", "a small 0", "b None 0", "b None 1"]
    assert database.change(jobs.admit, 1) == []


def test_an_upload_that_a_dead_node_was_storing_is_garbage_and_cannot_be_acknowledged(database):
    database.run(nodes.beat, "alive", [], 1000)
    database.run(nodes.beat, "dead", [], -1)
    for node in "alive", "dead":
        database.run(garbage.hold, f"uploads/{node}", node)
    database.change(garbage.release_abandoned)
    assert database.run(garbage.due) == ["uploads/dead"]
    database.change(garbage.keep, "uploads/alive")
    with pytest.raises(Unavailable, match="send it again"):
        database.change(garbage.keep, "uploads/dead")


def test_videos_without_their_catalogue_are_left_alone(tmp_path):
    (tmp_path / "objects/videos/some").mkdir(parents=True)
    with pytest.raises(fgs.Error, match="has videos but no catalogue"):
        Node(load_settings(data_dir=tmp_path))


def test_flags_come_before_the_environment(monkeypatch):
    monkeypatch.setenv("FGS_PORT", "1234")
    assert (load_settings(port=None).port, load_settings(port=0).port) == (1234, 0)
    assert load_settings().host == "127.0.0.1"


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"port": 70000}, "port cannot be 70000"),
        ({"queues": "cpu,tpu"}, "queues cannot be 'tpu'"),
        ({"api_keys": "me:secret"}, "16 or more"),
        ({"api_keys": f"me:{'secret' * 3},you:{'secret' * 3}"}, "listed twice"),
        ({"link_secret": "secret"}, "link_secret cannot be used"),
        ({"heartbeat_seconds": 20}, "at least twice"),
        ({"database_url": "mysql://me:secret@127.0.0.1/fgs"}, "postgresql://"),
    ],
)
def test_a_bad_setting_is_named_and_a_secret_is_not_shown(given, cause):
    with pytest.raises(fgs.OptionError, match=cause) as raised:
        Database(load_settings(**given))
    assert not re.search(r"(?<!_)secret", str(raised.value))


def test_the_defaults_replace_a_lost_worker_within_a_minute():
    defaults = load_settings()
    assert defaults.dead_after_seconds + defaults.heartbeat_seconds + 3 * defaults.poll_seconds < 45


def test_every_setting_is_in_the_documented_table():
    table = (Path(__file__).parents[2] / "docs/deployment.md").read_text()
    assert set(re.findall(r"^\| `FGS_(\w+)`", table, re.MULTILINE)) == {name.upper() for name in Settings.model_fields}


def test_s3_without_keys_is_refused_before_a_client_is_made(monkeypatch):
    monkeypatch.setattr("service.storage.bucket.S3Store", None)
    with pytest.raises(fgs.OptionError, match="FGS_S3_ACCESS_KEY_ID"):
        BucketStore("s3://bucket", load_settings())


def test_listening_beyond_loopback_needs_keys_or_a_flag(monkeypatch, tmp_path):
    monkeypatch.setattr(socket, "create_server", lambda *_, **__: pytest.fail("it began to listen"))
    with pytest.raises(fgs.OptionError, match=r"FGS_API_KEYS.*--no-auth"):
        run_server(load_settings(host="0.0.0.0", data_dir=tmp_path))
