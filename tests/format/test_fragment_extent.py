"""The short way to a segment's extent gives what the whole parser does."""

from itertools import product

import pytest

from fgs.errors import FormatError
from fgs.format.container.segment import Fragment, read_extent


def by_parsing(moof):
    fragment = Fragment.parse(moof)
    return sum(fragment.durations), len(fragment.sizes)


def outcome(read, moof):
    try:
        return read(moof)
    except FormatError as error:
        return str(error)


@pytest.mark.parametrize("show_offsets", [[0, 0, 0], [5, 15, 0]])
def test_with_any_byte_changed_and_at_any_length(show_offsets, monkeypatch):
    moof = Fragment(1000, [5, 5, 5], show_offsets, [70, 20, 10]).to_bytes(0)[8:]
    changed = [moof[:at] + bytes([value]) + moof[at + 1 :] for at, value in product(range(len(moof)), range(256))]
    for each in [*changed, *(moof[:length] for length in range(len(moof)))]:
        assert outcome(read_extent, each) == outcome(by_parsing, each)
    monkeypatch.setattr(Fragment, "parse", None)
    assert read_extent(moof) == (15, 3)
