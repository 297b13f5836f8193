"""The database, the data folder and the settings, without a server."""

import io
import re
import socket
import time
from contextlib import closing
from pathlib import Path

import pytest
import sqlalchemy as sa
from alembic import command
from alembic.autogenerate import compare_metadata
from alembic.config import Config
from alembic.migration import MigrationContext

import fgs
from service.database import batches, garbage, jobs, nodes, renders, uploads, videos
from service.database.connection import REVISION, Database, new_id
from service.database.tables import METADATA
from service.failures import DATABASE_OUTAGES, Unavailable, outage_behind
from service.node import Node
from service.server import run_server
from service.settings import Settings, load_settings
from service.storage.bucket import BucketStore
from tests.service.backing import Bucket, Relay, connect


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


def test_what_the_first_schema_held_is_migrated(settings, monkeypatch):
    def first_schema(database):
        config = Config()
        config.set_main_option("script_location", str(Path(__file__).parents[2] / "service/database/migrations"))
        with database._alone() as connection:
            config.attributes["connection"] = connection
            command.upgrade(config, "1")
            for place, letter in enumerate("bca"):
                row = {"id": letter * 32, "at": time.time() + 1000 + place}
                connection.execute(sa.text("INSERT INTO uploads VALUES (:id, 'me', 7, :at, NULL)"), row)
                connection.execute(sa.text("INSERT INTO batches VALUES (:id, 'me', :at)"), row)
            connection.execute(sa.text("INSERT INTO garbage VALUES ('previews/a', :at, false, NULL)"), row)

    with monkeypatch.context() as patch:
        patch.setattr(Database, "_migrate", first_schema)
        Database(settings).close()
    with closing(Database(settings)) as database:
        for kind in uploads, batches:
            first = database.run(kind.page, "me", 2, None)
            items = first.items + database.run(kind.page, "me", 2, first.next).items
            assert [item.id[0] for item in items] == ["a", "c", "b"]
        assert database.run(uploads.get_finished, "me", "a" * 32).received == 7
        assert database.run(garbage.due) == ["previews/a"]


def order(database, owner, viewer, *names):
    if not database.run(videos.count_unfinished, ""):
        database.change(videos.add, "", "", [videos.NewVideo("", None, {}, "v" * 32)], None)
    for name in names:
        customer = renders.Customer("v" * 32, owner, viewer)
        database.run(renders.request, customer, [renders.Order(name, "preview", {})])


def test_keys_and_then_their_viewers_take_turns_at_renders(database):
    order(database, "a", "greedy", "a1", "a2", "a3")
    order(database, "a", "modest", "a4", "a1")
    order(database, "b", "late", "b1", "b2")
    assert database.run(renders.claim, renders.QUICK, "node") is None
    taken = [database.run(renders.claim, renders.SLOW, "node").name for _ in range(6)]
    assert taken == ["a1", "b1", "a4", "b2", "a2", "a3"]
    database.change(renders.release_abandoned)
    assert database.run(renders.claim, renders.SLOW, "other", ["a"]).name == "b1"


def test_the_renders_that_were_asked_for_longest_ago_make_room(database, monkeypatch):
    now = time.time()
    monkeypatch.setattr(time, "time", lambda: now)
    for name in "abcd":
        order(database, "", "", name)
        database.run(garbage.hold, f"renders/{name}", "node")
        database.run(renders.finish, database.run(renders.claim, renders.SLOW, "node"), "node", name, 100)
        now += 10
    order(database, "", "", "a")
    assert database.run(renders.evict, 400) == []
    assert sorted(database.run(renders.evict, 250)) == sorted(database.run(garbage.due)) == ["renders/b", "renders/c"]
    assert database.run(renders.evict, 1) == ["renders/d"]  # someone is about to read the last


def test_a_postgres_that_goes_silent_is_given_up(postgres_port):
    with closing(Relay(postgres_port)) as relay:
        url = f"postgres://fgs@127.0.0.1:{relay.port}/postgres"
        with closing(Database(load_settings(database_url=url, database_idle_seconds=1))) as database:

            def stalled(connection):
                with relay.stall():
                    nodes.alive(connection)

            with pytest.raises(DATABASE_OUTAGES, match="silent for 1 seconds"):
                database.run(stalled)
    assert all(outage_behind(error) for error in (sa.exc.TimeoutError(), sa.exc.InterfaceError("", (), None)))


def test_a_process_refuses_a_storage_that_is_not_its_databases(tmp_path, s3_port, monkeypatch):
    def start(bucket):
        storage = {"storage_url": f"s3://{bucket}", "s3_endpoint": f"http://127.0.0.1:{s3_port}"} if bucket else {}
        return closing(
            Node(load_settings(data_dir=tmp_path, s3_access_key_id="a", s3_secret_access_key="b", **storage))
        )

    monkeypatch.setattr("service.node.Children", lambda: io.BytesIO())
    for name in "right", "wrong":
        Bucket(s3_port, name)
    with pytest.raises(fgs.Error, match="s3://absent: the storage's bucket does not exist"), start("absent"):
        pass
    with start("right") as node:
        node.database.change(videos.add, "", "", [videos.NewVideo("a" * 32, None, {})], None)
        (tmp_path / "source").write_bytes(b"video")
        node.store.put(f"uploads/{'a' * 32}/source", tmp_path / "source")
    for cause in "no file 'identity'", "none of the database's videos":
        for bucket in "wrong", "right/under", None:
            with pytest.raises(fgs.Error, match=f"not the storage .* {cause}"), start(bucket):
                pass
        with start("right") as node:  # the release recorded none
            node.database.run(lambda connection: connection.execute(sa.text("DELETE FROM secrets")))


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
        ({"webhooks": "me:secret:http://127.0.0.1/"}, "NAME:SECRET:URL"),
        ({"webhooks": f"you:whsec_{'secret' * 6}:http://127.0.0.1/", "api_keys": f"me:{'a' * 16}"}, "no API key"),
        ({"heartbeat_seconds": 20}, "at least twice"),
        ({"database_url": "mysql://me:secret@127.0.0.1/fgs"}, "postgresql://"),
    ],
)
def test_a_bad_setting_is_named_and_a_secret_is_not_shown(given, cause):
    with pytest.raises(fgs.OptionError, match=cause) as raised:
        Database(load_settings(**given))
    assert not re.search(r"(?<!_)(?<!with a )secret", str(raised.value))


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
