"""The encoder's own pictures. No other test module reaches inside fgs.encoder."""

from contextlib import contextmanager
from dataclasses import dataclass
from unittest.mock import patch

from file_anatomy import segments_of

from fgs.encoder import pictures
from fgs.enhancement.backends import CpuBackend
from fgs.picture import Picture


@dataclass
class Reconstruction:
    base: Picture
    reference: Picture
    """What P pictures predict from."""
    full: Picture
    shifted: bool


class Tap:
    def __init__(self):
        # Rate control may code a picture more than once; the last try is the one in the file. Skipped
        # pictures can have equal bytes too, so clips with several segments must not stand still.
        self._by_nal = {}

    def record(self, draft, coded):
        def enhanced(passes):
            return CpuBackend().reconstruct(draft.layer, draft.base.picture, passes)

        reference, full = enhanced(draft.parameters.reference_passes), enhanced(len(coded.streams[0].ends))
        self._by_nal[draft.nal] = Reconstruction(draft.base.picture, reference, full, draft.layer.shifts.any())

    def reconstructions(self, video):
        """In display order."""
        timed = [
            (time, self._by_nal[nal])
            for segment in segments_of(video)
            for time, nal in zip(segment.fragment.show_times, segment.nals, strict=True)
        ]
        return [reconstruction for _, reconstruction in sorted(timed, key=lambda each: each[0])]


@contextmanager
def tapped_encoder():
    tap, finish_picture = Tap(), pictures.finish_picture

    def finish_and_record(draft, *arguments, **keywords):
        coded = finish_picture(draft, *arguments, **keywords)
        tap.record(draft, coded)
        return coded

    with patch.object(pictures, "finish_picture", finish_and_record):
        yield tap
