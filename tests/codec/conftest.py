from fractions import Fraction
from typing import NamedTuple

import pytest
from synthetic_clips import filmed, panning, write_y4m

import fgs


class Encoded(NamedTuple):
    source: list
    video: fgs.Video


@pytest.fixture(scope="session")
def encode(tmp_path_factory):
    """Encodes pictures or a file, on one thread and with no region unless told otherwise."""

    def encode(source, frame_rate=Fraction(30), **options):
        folder = tmp_path_factory.mktemp("encode")
        if isinstance(source, list):
            source = write_y4m(folder / "source.y4m", source, frame_rate)
        return fgs.encode(source, folder / "encoded.mp4", **{"roi": "off", "threads": 1} | options)

    return encode


@pytest.fixture(scope="session")
def talking(carphone):
    """Two segments of real QCIF video."""
    return filmed(carphone, 176, 144, 97)


@pytest.fixture(scope="session")
def changing(carphone, bikes):
    """Thirteen seconds of easy and hard shots."""
    size = 96, 64
    return [
        *filmed(carphone, *size, 100),
        *panning(*size, 70, speed=(0, 0), grain=1, seed=1),
        *filmed(bikes, *size, 150),
        *panning(*size, 70, speed=(3.5, 2), grain=3, seed=2),
    ]


@pytest.fixture(scope="session")
def talking_encoded(encode, talking):
    return Encoded(talking, encode(talking, min_rate="50k", max_rate="300k"))


@pytest.fixture(scope="session")
def changing_encoded(encode, changing):
    return Encoded(changing, encode(changing, min_rate="40k", max_rate="200k"))


@pytest.fixture(scope="session")
def tiny(encode):
    """Two segments, small enough to try at every byte."""
    video = encode(panning(32, 32, 37), Fraction(15), min_rate="12k", max_rate="24k", preset="fast")
    assert len(video.info()["segments"]) == 2
    return video
