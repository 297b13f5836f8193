"""Headers that claim too much are refused by name, in a process with little memory and CPU time."""

import json
import subprocess
import sys
from dataclasses import replace

import pytest

import fgs
from fgs.format.container.boxes import box, pack
from fgs.format.container.index import read_index
from fgs.format.container.movie import write_head
from fgs.format.container.storage import MemoryStorage
from tests.codec.file_anatomy import boxes_of, bytes_of
from tests.format.stored_videos import STORED

CAPPED = """
import json, resource, sys, fgs, fgs.video
resource.setrlimit(resource.RLIMIT_AS, (200 << 20, 200 << 20))
resource.setrlimit(resource.RLIMIT_CPU, (10, 10))
def refusal(path):
    try:
        fgs.open(path)
    except fgs.FormatError as error:
        return str(error)
print(json.dumps([refusal(path) for path in sys.argv[1:]]))
"""
DATA = (STORED / "open-loop.mp4").read_bytes()
BOXES = {each.kind: each for each in boxes_of(DATA)}


def patched(kind, after, field):
    """With `field` written so many bytes after the name of a box."""
    place = DATA.index(kind) + after
    return DATA[:place] + field + DATA[place + len(field) :]


def with_picture(width, height):
    track = read_index(MemoryStorage(DATA)).track
    stream = replace(track.stream, format=replace(track.stream.format, width=width, height=height))
    return write_head(replace(track, stream=stream)) + DATA[BOXES["moov"].end :]


def test_huge_claims_are_refused_at_once(tmp_path):
    front, most = DATA[: BOXES["sidx"].end], b"\xff" * 4
    claims = [
        (with_picture(65520, 65520), "65520×65520 is above the limit"),
        (with_picture(8192, 8192), "8192×8192 is above the limit"),
        (patched(b"moov", -4, most), "moov box claims 4294967295 bytes; the limit"),
        (patched(b"moof", -4, most), "moof box claims 4294967295 bytes; the limit"),
        (patched(b"mdat", -4, most), "cut short or damaged"),
        (patched(b"trun", 8, most), "claims 4294967295 pictures; the limit"),
        (patched(b"tfhd", 12, most), "ticks from tick 0, which is above the limit"),
        (patched(b"tfdt", 8, most), "which is above the limit"),
        (patched(b"uuid", 27, b"\x90\0\xff\xff"), "a tier's worth"),
        (patched(b"uuid", 27, (0b1001_1 << 51 | (1 << 28) - 1).to_bytes(7) + most), "the limit is 2147483647"),
        (front + box(b"moof", box(b"free") * 100_000), "holds too many others; the limit"),
        (front + (pack("I", 1 << 20) + b"moof\0\0\0\x10mfhd") * 200_000, "too many places; the limit"),
    ]
    for number, (data, _) in enumerate(claims):
        (tmp_path / str(number)).write_bytes(data)
    command = [sys.executable, "-c", CAPPED, *map(str, range(len(claims)))]
    refusals = json.loads(subprocess.run(command, cwd=tmp_path, capture_output=True, check=True, timeout=300).stdout)
    assert [(words, said) for (_, words), said in zip(claims, refusals, strict=True) if words not in str(said)] == []


def test_too_many_segments(monkeypatch):
    monkeypatch.setattr("fgs.format.container.index.MAX_SEGMENTS", 3)
    with pytest.raises(fgs.FormatError, match="too many segments; the limit is 3"):
        fgs.open(DATA + DATA[BOXES["moof"].start :] * 3)


def test_a_table_that_claims_more_segments_than_it_holds_is_not_used():
    with pytest.warns(fgs.Notice, match="table of segments is damaged"):
        assert bytes_of(fgs.open(patched(b"sidx", 26, b"\xff\xff"))) == DATA


@pytest.mark.filterwarnings("error::fgs.Notice")
def test_a_box_from_the_future_is_ignored_and_kept():
    start, end = BOXES["moov"][1:]
    data = DATA[:start] + box(b"moov", DATA[start + 8 : end], box(b"news", b"mehd\1" + bytes(20))) + DATA[end:]
    assert bytes_of(fgs.open(data).clip(0)) == data
