"""Bad options and bad sources give our errors, in one line, and leave no file."""

import wave

import pytest
from synthetic_clips import panning, write_y4m

import fgs


@pytest.fixture
def source(tmp_path):
    return write_y4m(tmp_path / "source.y4m", panning(32, 32, 6))


@pytest.fixture
def refused(tmp_path):
    def refused(error, words, source, **options):
        before = set(tmp_path.iterdir())
        with pytest.raises(error, match=words) as caught:
            fgs.encode(source, tmp_path / "out.mp4", **{"roi": "off", "threads": 1} | options)
        assert "\n" not in str(caught.value)
        assert set(tmp_path.iterdir()) == before

    return refused


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"min_rate": "fast"}, "minimum rate"),
        ({"min_rate": 0}, "minimum rate"),
        ({"max_rate": -5}, "maximum rate"),
        ({"max_rate": float("nan")}, "maximum rate"),
        ({"min_rate": "2M", "max_rate": "1M"}, "above"),
        ({"min_rate": 10}, "below the base layer"),
        ({"base_qp": 0, "max_rate": "20k"}, "below the base layer"),
        ({"preset": "turbo"}, "preset"),
        ({"structure": "ippp"}, "structure"),
        ({"loop": None}, "loop"),
        ({"backend": "tpu"}, "backend"),
        ({"frames": 0}, "frames"),
        ({"frames": 2.5}, "frames"),
        ({"base_qp": 52}, "QP"),
        ({"base_qp": -1}, "QP"),
        ({"base_qp": "30"}, "QP"),
        ({"shift": 5}, "shift"),
        ({"shift": True}, "shift"),
        ({"threads": 0}, "threads"),
        ({"threads": "2"}, "threads"),
        ({"expect_rate": 0}, "expected rate"),
        ({"expect_rate": "no-such-trace.csv"}, "no-such-trace.csv"),
        ({"roi": "everything"}, "region"),
        ({"roi": [(100, 100, 200, 200)]}, "outside"),
    ],
    ids=str,
)
def test_bad_options(refused, source, options, words):
    refused(fgs.OptionError, words, source, **options)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("empty.mp4", b""),
        ("text.mp4", b"not a video\n" * 50),
        ("zeros.mkv", bytes(5000)),
        ("no-pictures.y4m", b"YUV4MPEG2 W32 H32 F30:1\n"),
        ("half-a-picture.y4m", b"YUV4MPEG2 W32 H32 F30:1\nFRAME\n" + bytes(700)),
        ("too-wide.y4m", b"YUV4MPEG2 W8200 H2 F30:1\nFRAME\n" + bytes(8200 * 3)),
        ("names-another-file.txt", b"ffconcat version 1.0\nfile source.y4m\n"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
@pytest.mark.usefixtures("source")
def test_bad_sources(refused, tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    refused(fgs.SourceError, name, tmp_path / name)


def test_a_missing_source_and_a_folder(refused, tmp_path):
    refused(fgs.SourceError, "missing.mp4", tmp_path / "missing.mp4")
    refused(fgs.SourceError, "directory", tmp_path)


def test_sound_alone(refused, tmp_path):
    with wave.open(str(tmp_path / "sound.wav"), "wb") as sound:
        sound.setparams((1, 2, 8000, 0, "NONE", ""))
        sound.writeframes(bytes(1600))
    refused(fgs.SourceError, "no video", tmp_path / "sound.wav")


def test_half_an_mp4(refused, tmp_path, carphone):
    data = carphone.read_bytes()
    (tmp_path / "half.mp4").write_bytes(data[: len(data) // 2])
    refused(fgs.SourceError, "half.mp4", tmp_path / "half.mp4")


@pytest.mark.filterwarnings("ignore::fgs.Notice")
def test_a_source_that_shrinks_between_passes(refused, source):
    def shrink(_):
        write_y4m(source, panning(32, 32, 2))

    refused(fgs.SourceError, "changed", source, progress=shrink)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("moment", [0, 0.5, 0.9])
def test_an_exception_from_progress_stops_the_encode(refused, source, threads, moment):
    def stop(fraction):
        if fraction >= moment:
            raise KeyboardInterrupt("stopped")

    refused(KeyboardInterrupt, "stopped", source, progress=stop, threads=threads)


def test_a_failure_keeps_the_earlier_output(refused, source, tmp_path):
    (tmp_path / "out.mp4").write_bytes(b"earlier")
    refused(fgs.RateError, "below", source, min_rate=10)
    assert (tmp_path / "out.mp4").read_bytes() == b"earlier"


def test_the_output_may_not_be_the_input(source):
    before = source.read_bytes()
    with pytest.raises(fgs.OptionError, match="is the input"):
        fgs.encode(source, source, roi="off")
    assert source.read_bytes() == before


def test_a_missing_output_folder_is_named(source, tmp_path):
    with pytest.raises(OSError, match=r"nowhere.out\.mp4"):
        fgs.encode(source, tmp_path / "nowhere" / "out.mp4", roi="off")


@pytest.mark.parametrize("arguments", [("",), ("12 parsecs",), (0,), (None,), ("20k", "variable")], ids=str)
def test_bad_cuts(tiny, arguments):
    with pytest.raises(fgs.OptionError):
        tiny.cut(*arguments)
