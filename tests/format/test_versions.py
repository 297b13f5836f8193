"""A version of the format is a value that each segment and packet selects, with tables of its own."""

import hashlib

import numpy as np
import pytest

import fgs
from fgs.format.versions import VERSIONS
from tests.codec.synthetic_clips import panning, write_y4m
from tests.format.stored_videos import decoded, digest, stored_hashes
from tools.tables import write_table

RELEASED_TABLES = {1: "dd7fae4d573c880a402d15c771842b311a5ea5d63cf6e6a0945b57b7951f0289"}


def test_the_tables_of_a_released_version_never_change():
    hashes = {
        each.number: hashlib.sha256(each.tables.read_bytes()).hexdigest() for each in VERSIONS if each.is_released
    }
    assert hashes == RELEASED_TABLES


def test_a_trainer_refuses_a_released_version(monkeypatch):
    monkeypatch.setattr("fgs.format.versions.VERSIONS", VERSIONS[:1])
    with pytest.raises(SystemExit, match="format 1 is released"):
        write_table("weights", [])


def test_a_trainer_writes_a_draft_version(draft_version):
    weights = draft_version.model.weights
    write_table("weights", [0] * len(weights))
    assert weights.any()
    assert not draft_version.model.weights.any()


def test_a_new_version_leaves_the_stored_files_as_they_were(draft_version):
    for path, expected in stored_hashes().items():
        assert digest(decoded(path)) == expected


def test_one_file_may_hold_several_versions(mixed_versions):
    path, version = mixed_versions
    old, new, mixed = (list(decoded(path.with_stem(name))) for name in ("old", "new", "mixed"))
    assert digest(old[32:64]) != digest(new[32:64])
    assert digest(mixed) == digest(old[:32] + new[32:64] + old[64:])
    assert fgs.open(path).info()["format_version"] == version.number


def test_the_back_ends_take_the_tables_of_the_version(draft_version, tmp_path):
    pictures = panning(32, 32, 5)
    source = write_y4m(tmp_path / "source.y4m", pictures)
    for backend in "cpu", "numpy":
        video = fgs.encode(source, tmp_path / backend, backend=backend, roi="off", base_qp=40)
    assert (tmp_path / "cpu").read_bytes() == (tmp_path / "numpy").read_bytes()
    for frame, (luma, _, _) in zip(video.frames(), pictures, strict=True):
        assert np.abs(frame.y.astype(int) - luma).mean() < 2


def test_a_packet_selects_its_version(draft_version, monkeypatch):
    (picture,) = panning(32, 32, 1)
    packet = fgs.LiveEncoder(frame_rate=30, min_rate="20k", max_rate="2M", roi="off").encode(fgs.Frame(*picture))
    assert packet.data[0] == draft_version.number
    assert np.abs(fgs.LiveDecoder().decode(packet.data).y.astype(int) - picture[0]).mean() < 4
    monkeypatch.undo()
    with pytest.raises(fgs.FormatError, match=f"newer format version {draft_version.number}"):
        fgs.LiveDecoder().decode(packet.data)
