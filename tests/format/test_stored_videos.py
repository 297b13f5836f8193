"""The stored files decode to their hashes: in fgs, and in a decoder written from docs/format.md."""

import re
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import plain_decoder
import plain_planes
import pytest

import fgs
from fgs import _core
from tests.format.stored_videos import FOLDERS, STORED, decoded, digest, packets_of, stored_hashes

EXPECTED = stored_hashes()
every_file = pytest.mark.parametrize("path", EXPECTED, ids=lambda path: f"{path.parent.name}/{path.name}")
pytestmark = pytest.mark.filterwarnings("error::fgs.Notice")


@pytest.fixture
def kernels():
    yield _core.use_kernels
    assert any(map(_core.use_kernels, (2, 1, 0)))


def test_every_stored_file_has_a_hash():
    assert {path for folder in FOLDERS.values() for path in folder.iterdir() if path.suffix != ".json"} == set(EXPECTED)


@pytest.mark.parametrize("number", FOLDERS)
def test_each_version_has_files_of_its_own(number):
    assert {fgs.open(path).info()["format_version"] for path in FOLDERS[number].glob("*.mp4")} == {number}


@every_file
def test_fgs_decodes_it_with_any_threads_and_kernels(path, kernels):
    for level in filter(kernels, range(3)):
        for threads in 1, 2, 5:
            assert digest(decoded(path, threads)) == EXPECTED[path], (level, threads)


@every_file
def test_the_page_is_enough_to_decode_it(path):
    data = path.read_bytes()
    if path.suffix == ".live":
        pictures = enumerate(plain_decoder.decode_packets(packets_of(data)))
        assert digest((Fraction(number, 30), planes) for number, planes in pictures) == EXPECTED[path]
    else:
        assert digest(plain_decoder.decode_file(data)) == EXPECTED[path]


def test_the_page_lists_the_tables_of_weights():
    page = (Path(__file__).parents[2] / "docs/format.md").read_text()
    rows = sorted(re.findall(r"\| (\d+)\. `?(\w+)`? \| ([\d×]+) ", page), key=lambda row: int(row[0]))
    assert [(name, tuple(map(int, shape.split("×")))) for _, name, shape in rows] == list(
        (plain_planes.SHAPES | plain_planes.WIDE_SHAPES).items()
    )


@pytest.mark.parametrize(("name", "skipped"), [("sound.mp4", 0), ("sound-clip.mp4", 32 / 15)])
def test_ffmpeg_hears_the_tone_in_its_place(name, skipped):
    with av.open(str(STORED / name)) as container:
        frame = list(container.decode(audio=0))[-2 if skipped else 5]
    expected = 8000 / 2**15 * np.sin((np.arange(frame.samples) / frame.sample_rate + frame.time + skipped) * 8000 / 3)
    assert np.corrcoef(frame.to_ndarray()[0], expected)[0, 1] > 0.9
