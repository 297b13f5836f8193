"""The stored files decode to their hashes: in fgs, and in a decoder written from docs/format.md."""

import json
import re
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import plain_decoder
import plain_planes
import pytest

from fgs import _core
from tests.format.stored_videos import HASHES, STORED, decoded, digest, packets_of

EXPECTED = json.loads(HASHES.read_text())
pytestmark = pytest.mark.filterwarnings("error::fgs.Notice")


@pytest.fixture
def kernels():
    yield _core.use_kernels
    assert any(map(_core.use_kernels, (2, 1, 0)))


def test_every_stored_file_has_a_hash():
    assert {path.name for path in STORED.iterdir()} == {HASHES.name, *EXPECTED}


@pytest.mark.parametrize("name", EXPECTED)
def test_fgs_decodes_it_with_any_threads_and_kernels(name, kernels):
    for level in filter(kernels, range(3)):
        for threads in 1, 2, 5:
            assert digest(decoded(STORED / name, threads)) == EXPECTED[name], (level, threads)


@pytest.mark.parametrize("name", EXPECTED)
def test_the_page_is_enough_to_decode_it(name):
    data = (STORED / name).read_bytes()
    if name.endswith(".live"):
        pictures = enumerate(plain_decoder.decode_packets(packets_of(data)))
        assert digest((Fraction(number, 30), planes) for number, planes in pictures) == EXPECTED[name]
    else:
        assert digest(plain_decoder.decode_file(data)) == EXPECTED[name]


def test_the_page_lists_the_tables_of_weights():
    page = (Path(__file__).parents[2] / "docs/format.md").read_text()
    rows = sorted(re.findall(r"\| (\d+)\. `?(\w+)`? \| ([\d×]+) ", page), key=lambda row: int(row[0]))
    assert [(name, tuple(map(int, shape.split("×")))) for _, name, shape in rows] == list(plain_planes.SHAPES.items())


@pytest.mark.parametrize(("name", "skipped"), [("sound.mp4", 0), ("sound-clip.mp4", 32 / 15)])
def test_ffmpeg_hears_the_tone_in_its_place(name, skipped):
    with av.open(str(STORED / name)) as container:
        frame = list(container.decode(audio=0))[-2 if skipped else 5]
    expected = 8000 / 2**15 * np.sin((np.arange(frame.samples) / frame.sample_rate + frame.time + skipped) * 8000 / 3)
    assert np.corrcoef(frame.to_ndarray()[0], expected)[0, 1] > 0.9
