"""What a decoder must know of a picture before its first enhancement byte."""

from typing import NamedTuple

PASSES_PER_PLANE = 3
MAX_SHIFT = 4
MAX_STEP = 71
MAX_PLANES = 16
ALL_PASSES = MAX_PLANES * PASSES_PER_PLANE


class LayerParameters(NamedTuple):
    step: int
    """The quantiser step of plane 0, on the scale of H.264's QP."""
    planes: int
    uncoded: int
    """How many passes, from the last, are not in the streams."""
    withheld: int = ALL_PASSES
    """How many passes, from the last, other pictures do not predict from."""

    def passes_without(self, left_out: int) -> int:
        return max(self.planes * PASSES_PER_PLANE - left_out, 0)

    @property
    def coded_passes(self) -> int:
        return self.passes_without(self.uncoded)

    @property
    def reference_passes(self) -> int:
        """The N of the single loop."""
        return self.passes_without(self.withheld)
