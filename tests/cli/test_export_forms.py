import io
from fractions import Fraction
from itertools import islice

import av
import numpy as np
import pytest

import fgs
from fgs.decoder.export import write_mp4, write_y4m
from fgs.format.container.storage import MemoryStorage
from fgs.report.metrics import psnr
from fgs.source import Source
from fgs.video_format import Colour
from tests.format.stored_videos import STORED

TICKS = [0, 1, 2, 5, 6, 7, 17, 18]
COLOUR = Colour(primaries=9, transfer=14, matrix=1)


class Pipe(io.BytesIO):
    def seekable(self):
        return False


@pytest.fixture(scope="module")
def video(carphone, tmp_path_factory):
    """Uneven times, wide pixels, colour tags, and a size that is not whole macroblocks."""
    folder = tmp_path_factory.mktemp("export")
    with av.open(folder / "source.mp4", "w") as container, av.open(carphone) as original:
        stream = container.add_stream("libx264", Fraction(24000, 1001), {"qp": "10"}, width=90, height=70)
        context = stream.codec_context
        context.sample_aspect_ratio = Fraction(4, 3)
        context.color_primaries, context.color_trc, context.colorspace = 9, 14, 1
        for tick, frame in zip(TICKS, islice(original.decode(video=0), len(TICKS)), strict=True):
            picture = av.VideoFrame.from_ndarray(frame.reformat(90, 70).to_ndarray(), format="yuv420p")
            picture.pts, picture.time_base = tick, Fraction(1001, 24000)
            container.mux(stream.encode(picture))
        container.mux(stream.encode(None))
    with fgs.encode(folder / "source.mp4", folder / "fgs.mp4", roi="off", threads=1) as encoded:
        yield encoded


def read_back(write, video, file, path):
    fractions = []
    write(video, file, 1, fractions.append)
    assert fractions == [done / len(TICKS) for done in range(1, len(TICKS) + 1)]
    path.write_bytes(file.getvalue())
    return Source(path)


@pytest.mark.filterwarnings("ignore:Y4M has only")
def test_y4m_has_the_exact_samples(video, tmp_path):
    written = read_back(write_y4m, video, Pipe(), tmp_path / "out.y4m")
    assert (written.format.frame_rate, written.format.pixel_aspect) == (video.frame_rate, Fraction(4, 3))
    for ours, theirs in zip(video.frames(1), written.frames(), strict=True):
        assert all(map(np.array_equal, ours.planes, theirs.planes))


@pytest.mark.parametrize("kind", [io.BytesIO, Pipe])
def test_mp4_keeps_times_colour_and_aspect(video, tmp_path, kind):
    written = read_back(write_mp4, video, kind(), tmp_path / "out.mp4")
    assert (written.format.colour, written.format.pixel_aspect) == (COLOUR, Fraction(4, 3))
    for ours, theirs in zip(video.frames(1), written.frames(), strict=True):
        assert min(map(psnr, ours.planes, theirs.planes)) > 36
    with av.open(tmp_path / "out.mp4") as container:
        assert container.duration / av.time_base == pytest.approx(video.duration, abs=0.001)
        times = [frame.pts * frame.time_base for frame in container.decode(video=0)]
    assert times == [tick * Fraction(1001, 24000) for tick in TICKS]


def test_ctrl_c_at_any_read_of_the_video_stops_an_mp4(monkeypatch):
    video, read = fgs.open((STORED / "sound.mp4").read_bytes()), MemoryStorage.read
    reads = []

    def interrupted(*arguments):
        reads.append(arguments)
        if len(reads) == turn:
            raise KeyboardInterrupt
        return read(*arguments)

    monkeypatch.setattr(MemoryStorage, "read", interrupted)
    turn = None
    write_mp4(video, io.BytesIO(), 1)
    assert len(reads) > 4
    for turn in range(1, len(reads) + 1):  # noqa: B007
        reads.clear()
        with pytest.raises(KeyboardInterrupt):
            write_mp4(video, io.BytesIO(), 1)


def test_ctrl_c_at_a_write_to_a_pipe_stops_an_mp4(video):
    class Interrupted(Pipe):
        def write(self, data):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_mp4(video, Interrupted(), 1)


def test_an_mp4_goes_past_a_files_buffer_where_signals_are_handled(video, tmp_path):
    class Watched(io.BufferedWriter):
        def write(self, data):
            raise KeyboardInterrupt

    expected = io.BytesIO()
    write_mp4(video, expected, 1)
    with Watched(io.FileIO(tmp_path / "out.mp4", "w")) as file:
        write_mp4(video, file, 1)
        assert file.tell() == len(expected.getvalue())
    assert (tmp_path / "out.mp4").read_bytes() == expected.getvalue()
