"""`fgs report`. Its figures are checked against FFmpeg's psnr filter, and its crops against the decoder."""

import base64
import re
from fractions import Fraction
from html.parser import HTMLParser

import av
import cv2
import numpy as np
import pytest

import fgs
from fgs.cli import main
from fgs.options.reading import AS_IT_IS, check_reading
from fgs.report.alignment import aligned_source
from fgs.source import Source

QUICK = {"preset": "fast", "threads": 1, "min_rate": "60k", "max_rate": "400k"}


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.html, self.tags, self.addresses, self.text = html, set(), [], ""
        self.feed(html)
        self.text = " ".join(self.text.split())
        self.rows = [re.findall(r"<td>(.*?)</td>", row) for row in html.split("<tr>")[2:]]

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data

    @property
    def crops(self):
        files = (base64.b64decode(each.partition(",")[2]) for each in self.addresses if "image/png" in each[:20])
        return [cv2.imdecode(np.frombuffer(file, np.uint8), cv2.IMREAD_COLOR)[..., ::-1] for file in files]


@pytest.fixture(scope="module")
def encoded(carphone, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "<script>alert(1)\udcff.mp4"
    fgs.encode(carphone, path, frames=12, **QUICK).close()
    return path


@pytest.fixture(scope="module")
def page(carphone, encoded):
    return report(carphone, encoded)


def report(source, encoded, *options):
    output = encoded.with_name("report.html")
    assert main(["report", str(source), str(encoded), "-o", str(output), *options]) == 0
    return Page(output.read_text())


def ffmpeg_psnr(wanted, got):
    graph, picture = av.filter.Graph(), av.VideoFrame.from_ndarray(np.ascontiguousarray(wanted), "gray")
    comparison, sink = graph.add("psnr"), graph.add("buffersink")
    inputs = [
        graph.add_buffer(width=picture.width, height=picture.height, format="gray", time_base=Fraction(1)) for _ in "ab"
    ]
    for place, each in enumerate(inputs):
        each.link_to(comparison, 0, place)
    comparison.link_to(sink)
    graph.configure()
    for each, plane in zip(inputs, (wanted, got), strict=True):
        picture = av.VideoFrame.from_ndarray(np.ascontiguousarray(plane), "gray")
        picture.pts = 0
        each.push(picture)
        each.push(None)
    return float(sink.pull().metadata["lavfi.psnr.psnr.y"])


def test_it_is_self_contained_and_names_stay_text(page):
    assert all(address.startswith("data:image/") for address in page.addresses)
    assert "script" not in page.tags
    assert "<script>alert(1)\ufffd.mp4" in page.text


def test_it_has_three_charts_and_rising_quality(page):
    assert page.html.count("<svg") == 3
    faces, frame = np.array([row[2:4] for row in page.rows], float).T
    assert len(faces) == 7
    assert (np.diff(faces) > 0).all()
    assert (np.diff(frame) > 0).all()


def test_the_figures_and_crops_are_those_of_the_cuts(carphone, encoded):
    page = report(carphone, encoded, "--roi", "rect:64,32,128,96", "--frames", "9")
    assert "Only the first 9 frames" in page.text
    source, video = list(Source(carphone, frames=9).frames()), fgs.open(encoded)
    for row, cut in (page.rows[0], video.cut("base")), (page.rows[-1], video):
        pairs = [(wanted.y, got.y) for wanted, got in zip(source, cut.frames(), strict=False)]
        frame = [ffmpeg_psnr(*pair) for pair in pairs]
        faces = [ffmpeg_psnr(wanted[32:96, 64:128], got[32:96, 64:128]) for wanted, got in pairs]
        assert row[1] == f"{cut.size:,}"
        assert list(map(float, row[2:])) == pytest.approx([np.mean(faces), np.mean(frame), min(frame)], abs=0.01)
    assert len(page.crops) == 3 * 5
    assert np.array_equal(page.crops[0], source[1].to_rgb()[24:104, 56:136])
    assert np.array_equal(page.crops[-1], list(video.frames())[7].to_rgb()[24:104, 56:136])


def test_one_frame_at_one_rate_without_a_face(bikes, tmp_path):
    fgs.encode(bikes, tmp_path / "one.mp4", frames=1, size=48, preset="fast").cut("base").save(tmp_path / "base.mp4")
    page = report(bikes, tmp_path / "base.mp4")
    assert "No face was found" in page.text
    assert "nan" not in re.sub(r"data:[^\"]*|dominant", "", page.html)
    assert (len(page.rows), len(page.crops)) == (1, 2)


@pytest.mark.parametrize(
    "options",
    [
        {"size": "100x100", "frames": 6},
        {"size": 50, "start": 1.25, "end": 1.6},
        {"size": 64, "fps": 10, "frames": 8},
        {"size": 64, "fps": 12, "start": 2.01, "frames": 10},
        {"size": 64, "fps": 50, "start": 0.52, "frames": 10},
        {"size": 64, "start": 3.7},
    ],
    ids=str,
)
def test_it_finds_how_the_source_was_read(carphone, tmp_path, options):
    video = fgs.encode(carphone, tmp_path / "part.mp4", roi="off", **QUICK, **options)
    found = aligned_source(carphone, video, AS_IT_IS, find_start=True).frames()
    for wanted in Source(carphone, check_reading(**options)).frames():
        assert np.array_equal(next(found).y, wanted.y)


def test_refusals_name_the_cause_and_write_nothing(carphone, bikes, encoded, tmp_path, capsys):
    (tmp_path / "grey.y4m").write_bytes(b"YUV4MPEG2 W176 H144 F30:1\n" + (b"FRAME\n" + b"\x80" * 38016) * 20)
    for arguments, cause in [
        ([bikes, encoded], "is not the source of a 176×144 encode"),
        ([tmp_path / "grey.y4m", encoded], "are not those of grey.y4m"),
        ([carphone, encoded, "--start", "3"], "give the --start"),
        ([encoded, carphone], "the source comes first"),
        ([carphone, encoded, "-o", encoded], "is the input"),
    ]:
        assert main(["report", "-o", str(tmp_path / "out.html"), *map(str, arguments)]) == 1
        assert cause in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["grey.y4m"]
