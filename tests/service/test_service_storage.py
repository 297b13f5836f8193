"""The catalogue, the data folder and the settings, without a server."""

import socket
import sqlite3
from contextlib import closing

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

import fgs
from service.catalogue import METADATA, Catalogue
from service.folder import UPLOAD, DataFolder
from service.jobs import Jobs
from service.server import run
from service.settings import load_settings


@pytest.fixture
def folder(tmp_path):
    with closing(DataFolder(tmp_path)) as opened:
        Catalogue(opened.catalogue_url).close()
        yield opened


def test_the_migrations_build_the_schema_that_the_code_uses(folder):
    engine = sa.create_engine(folder.catalogue_url, poolclass=sa.NullPool)
    with engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), METADATA) == []


def test_a_newer_schema_is_refused(folder):
    with closing(sqlite3.connect(folder.catalogue_url.database)) as database, database:
        database.execute("UPDATE alembic_version SET version_num = 'later'")
    with pytest.raises(fgs.Error, match="newer version"):
        Catalogue(folder.catalogue_url)


def test_videos_without_their_catalogue_are_not_taken_for_leftovers(tmp_path):
    (tmp_path / "videos" / ("a" * 32)).mkdir(parents=True)
    with pytest.raises(fgs.Error, match="has videos but no catalogue"):
        DataFolder(tmp_path)


def test_an_encode_that_keeps_crashing_the_server_is_given_up(folder):
    video_id = folder.create()
    (folder.of(video_id) / UPLOAD).write_bytes(b"video")
    with closing(Catalogue(folder.catalogue_url)) as catalogue:
        catalogue.add(video_id, {})
        for _ in range(3):
            catalogue.start_attempt(video_id)
        Jobs(folder, catalogue, threads=1)._run(video_id)
        assert "crashed 3 times" in catalogue.find(video_id).error
    assert folder.ids() == []


def test_flags_come_before_the_environment(monkeypatch):
    monkeypatch.setenv("FGS_PORT", "1234")
    assert (load_settings(port=None).port, load_settings(port=0).port) == (1234, 0)
    assert load_settings().host == "127.0.0.1"
    with pytest.raises(fgs.OptionError, match="port cannot be 70000"):
        load_settings(port=70000)


def test_listening_beyond_loopback_needs_a_flag(monkeypatch, tmp_path):
    monkeypatch.setattr(socket, "create_server", lambda *_, **__: pytest.fail("it began to listen"))
    with pytest.raises(fgs.OptionError, match="--no-auth"):
        run(load_settings(host="0.0.0.0", data_dir=tmp_path))
