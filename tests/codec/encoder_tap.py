"""The encoder's own pictures. No other test module reaches inside fgs.encoder."""

from contextlib import contextmanager
from dataclasses import dataclass
from unittest.mock import patch

from file_anatomy import segments_of

from fgs.backends.choice import CpuBackend
from fgs.encoder import pictures
from fgs.format.picture import Picture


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

    def record(self, base):
        job, backend = base.enhancement, CpuBackend()
        layer = backend.layer_of(job)
        parameters = job.parameters._replace(planes=layer.planes)
        reference, full = (
            backend.reconstruct(layer, job.overlapped, passes) if passes else otherwise
            for passes, otherwise in (
                (parameters.reference_passes, base.slice.picture),
                (parameters.coded_passes, job.overlapped),
            )
        )
        self._by_nal[base.nal] = Reconstruction(base.slice.picture, reference, full, layer.shifts.any())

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
    tap, code_base = Tap(), pictures.code_base

    def code_and_record(*arguments):
        base = code_base(*arguments)
        tap.record(base)
        return base

    with patch.object(pictures, "code_base", code_and_record):
        yield tap
