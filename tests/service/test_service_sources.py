"""What a worker fetches of a source, without a server. long_cluster.py counts the bytes of four real workers."""

from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fgs.hosting.stages import Arriving, Source
from service.storage.folder import FolderStore
from service.storage.sources import LocalSource, Part
from service.work.runs import in_runs
from tests.inputs.making import played, write


class Pieces(FolderStore):
    """A source in parts, and a count of the bytes that are read."""

    def __init__(self, data, edges):
        self._data, self.read_bytes = data, 0
        self.parts = [Part(str(start), start, stop - start) for start, stop in pairwise(sorted({0, *edges, len(data)}))]

    def read_ranges(self, key, ranges):
        (wanted,) = ranges
        self.read_bytes += len(wanted)
        return self._data[int(key) + wanted.start : int(key) + wanted.stop]


DATA = bytes(range(251)) * 400
PLACES = st.integers(0, len(DATA))


@given(
    edges=st.sets(PLACES.filter(lambda place: 0 < place < len(DATA)), min_size=1),
    reads=st.lists(st.tuples(PLACES, PLACES)),
)
def test_any_reading_gets_the_right_bytes_and_fetches_none_twice(tmp_path_factory, edges, reads):
    store = Pieces(DATA, edges)
    source = LocalSource(store, store.parts, tmp_path_factory.getbasetemp() / "sparse")
    for start, size in reads:
        first, stop = source.supply(start, start + size + 1)
        assert first == start and stop >= min(start + size + 1, len(DATA))
        assert source.path.read_bytes()[first:stop] == DATA[first:stop]
    source.fetch(0, len(DATA))
    assert (source.is_whole, store.read_bytes) == (True, len(DATA))


def test_a_segment_is_decoded_from_little_more_than_its_span(carphone, tmp_path):
    file = write(
        tmp_path / "a.mp4", played(carphone) * 5, "libx264", options={"g": "50", "qp": "8", "preset": "ultrafast"}
    )
    surveyed, own = Source(file), slice(420, 450)
    expected = [frame.y for frame in surveyed.frames()][own]
    span, store = surveyed.byte_span(own), Pieces(file.read_bytes(), [1000])
    assert (span.first - span.keyframe) / (span.last - span.first) == pytest.approx(20 / 29, rel=0.2)
    source = LocalSource(store, store.parts, tmp_path / "sparse")
    frames = Source(Arriving(source.path, source.supply)).frames_at(surveyed.stamps[own])
    assert all((frame.y == luma).all() for frame, luma in zip(frames, expected, strict=True))
    assert store.read_bytes < 0.25 * source.size  # with the 64 pictures that opening it reads


@pytest.mark.parametrize(("keyint", "fewest_runs"), [(1, 40), (30, 20), (60, 14), (64, 10), (250, 9), (10**6, 1)])
def test_runs_share_out_the_work_and_fetch_little_twice(keyint, fewest_runs):
    spans = [(max(first - 3, 0) // keyint * keyint, first, first + 63) for first in range(0, 40 * 64, 64)]
    runs = in_runs([[10_000 * picture for picture in span] for span in spans])
    assert [number for run in runs for number in run] == list(range(40))
    assert len(runs) >= fewest_runs
    assert sum(spans[run[-1]][2] - spans[run[0]][0] for run in runs) < 1.3 * 40 * 64
