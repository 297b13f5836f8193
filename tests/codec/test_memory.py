"""An encode or a decode holds no more pictures for a long video than for a short one."""

import gc
import threading
import weakref
from contextlib import contextmanager
from unittest.mock import patch

import pytest
from synthetic_clips import panning

from fgs.format.picture import Picture
from fgs.frame import Frame

SHORT, LONG = 130, 330


class Histogram:
    def __init__(self):
        self._alive = weakref.WeakValueDictionary()
        self._lock = threading.Lock()
        self.peak = 0

    def add(self, holder):
        with self._lock:
            self._alive[id(holder)] = holder
            self.peak = max(self.peak, len(self._alive))


@contextmanager
def counting_pictures():
    """The collector is off: it counts objects, not bytes, so pictures caught in cycles would pile up."""
    histograms, make_frame = Histogram(), Frame.__init__

    def set_and_count(picture, name, value):
        object.__setattr__(picture, name, value)
        if name == "samples":
            histograms.add(value)

    def make_and_count(frame, *arguments, **keywords):
        make_frame(frame, *arguments, **keywords)
        histograms.add(frame)

    gc.disable()
    try:
        with (
            patch.object(Picture, "__setattr__", set_and_count),
            patch.object(Frame, "__init__", make_and_count),
        ):
            yield histograms
    finally:
        gc.enable()


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("structure", ["hierarchical", "low-delay"])
def test_live_pictures_do_not_grow_with_length(encode, structure, threads):
    source = panning(16, 16, LONG)

    def peaks(count):
        with counting_pictures() as encoding:
            video = encode(source[:count], structure=structure, threads=threads, preset="fast")
        with counting_pictures() as decoding:
            assert sum(1 for _ in video.frames(threads)) == count
        return encoding.peak, decoding.peak

    # How far threads run ahead varies from run to run, but by far less than the added length.
    slack = 8 if threads == 1 else 64
    for short, long in zip(peaks(SHORT), peaks(LONG), strict=True):
        assert 0 < long <= short + slack
