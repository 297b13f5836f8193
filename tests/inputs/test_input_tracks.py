"""The tracks that a player would choose are kept, wherever they start and whatever their numbers."""

import io

import pytest
from av.stream import Disposition

import fgs
from fgs.hosting import stages
from fgs.options.encoding import check_options
from fgs.source import Source
from tests.inputs.making import heard, numbers_of, read, record, remux, steps, tenths, tone, write


def joined(folder, *parts):
    """A transport stream from parts, each of times, sound and the first PID."""
    data = b"".join(
        record(folder / "part.ts", times, sound, container_options={"mpegts_start_pid": str(pid)}).read_bytes()
        for times, sound, pid in parts
    )
    (path := folder / "joined.ts").write_bytes(data)
    return path


def renumbered(folder):
    return joined(folder, (tenths(1, 3), tone(2, 1), 256), (tenths(3, 5), tone(2, 3), 300))


@pytest.mark.parametrize("kind", ["ts", "mpg", "flv", "mkv", "webm", "mp4"])
def test_sound_that_starts_long_after_the_pictures(tmp_path, kind):
    result = read(record(tmp_path / f"late.{kind}", tenths(0, 13), tone(1, start=12)))
    assert heard(result) == pytest.approx([12, 13], abs=0.03)
    assert (len(result.lumas), result.said) == (130, "")


@pytest.mark.parametrize("kind", ["ts", "flv", "mkv"])
def test_pictures_that_start_long_after_the_sound(tmp_path, kind):
    result = read(record(tmp_path / f"late.{kind}", tenths(12, 13), tone(13, sample_rate=16_000)))
    assert numbers_of(result.lumas) == list(range(10))
    assert "s of audio before the first picture" in result.said


def test_a_sound_track_that_appears_in_the_middle(tmp_path):
    def as_second_stream(container):
        container.streams[0].id, container.streams[1].id = 257, 256

    middle = record(tmp_path / "middle.mp4", tenths(13, 14), tone(1, 13))
    parts = [
        record(tmp_path / "first.ts", tenths(1, 13)),
        remux(tmp_path / "middle.ts", middle, prepare=as_second_stream),
        record(tmp_path / "last.ts", tenths(14, 16)),
    ]
    (path := tmp_path / "joined.ts").write_bytes(b"".join(part.read_bytes() for part in parts))
    result = read(path)
    assert result.times == pytest.approx(tenths(0, 15))
    assert heard(result) == pytest.approx([12, 13], abs=0.03)
    assert not result.said


def test_a_stream_that_comes_back(tmp_path):
    result = read(joined(tmp_path, (tenths(1, 3), None, 256), (tenths(3, 5), None, 300), (tenths(5, 7), None, 256)))
    assert (numbers_of(result.lumas), result.said) == (3 * list(range(20)), "")


def test_streams_that_change_their_numbers(tmp_path):
    result = read(renumbered(tmp_path))
    assert numbers_of(result.lumas) == 2 * list(range(20))
    assert result.times == pytest.approx(tenths(0, 4))
    assert heard(result) == pytest.approx([0, 2, 2, 4], abs=0.03)  # the second encoder's delay is silent
    assert not result.said


@pytest.mark.parametrize("kind", ["mkv", "mp4", "ts", "avi"])
@pytest.mark.parametrize(("count", "size"), [(1, 64), (20, 16)], ids=["still", "thumbnail"])
def test_the_main_video_need_not_be_first(tmp_path, kind, count, size):
    def both_default(container):
        container.streams[0].disposition = container.streams[1].disposition = Disposition.default

    first = record(tmp_path / f"first.{kind}", tenths(0, count / 10), size=size)
    main = record(tmp_path / f"main.{kind}", tenths(0, 2))
    result = read(remux(tmp_path / f"both.{kind}", first, main, prepare=both_default))
    assert [luma.shape for luma in result.lumas] == [(32, 32)] * 20
    assert "has 2 video tracks" in result.said


def test_the_default_track_wins_over_a_larger_one(tmp_path):
    def prepare(container):
        container.streams[1].disposition = Disposition.default

    tracks = (record(tmp_path / f"{size}.mkv", tenths(0, 1), size=size) for size in (64, 32))
    assert read(remux(tmp_path / "both.mkv", *tracks, prepare=prepare)).lumas[0].shape == (32, 32)


def test_cover_art_is_left_out_in_silence(tmp_path):
    def prepare(container):
        container.streams[0].disposition = Disposition.attached_pic

    cover = write(tmp_path / "cover.mov", [steps(1, 64, 64)[0].reformat(format="rgb24")], "png")
    result = read(remux(tmp_path / "both.mp4", cover, record(tmp_path / "main.mp4", tenths(0, 1)), prepare=prepare))
    assert (len(result.lumas), result.said) == (10, "")


def held(folder):
    return record(folder / "held.ts", tenths(0, 1) + tenths(13, 14), tone(14, sample_rate=16_000))


@pytest.mark.parametrize("make", [renumbered, held])
def test_stages_give_the_bytes_of_the_library(tmp_path, make):
    path, settings = make(tmp_path), {"preset": "fast", "base_qp": 30}
    fgs.encode(path, tmp_path / "whole.mp4", roi="off", **settings).close()
    options, work, segments, rounds = check_options(**settings), {}, {}, []
    plan = stages.survey(Source(path), "off", options, work.__setitem__)
    while todo := stages.next_round(plan, options, rounds):
        coded = {number: stages.code_segment(Source(path), options, work[number], crfs) for number, crfs in todo}
        segments |= {number: data for number, (data, _) in coded.items()}
        rounds.append([(number, outcome) for number, (_, outcome) in coded.items()])
    stages.assemble(plan, options, segments.values(), file := io.BytesIO())
    assert file.getvalue() == (tmp_path / "whole.mp4").read_bytes()
