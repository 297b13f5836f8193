"""Groups the segments of a job into runs that one worker codes in turn, so that few bytes of a source travel twice.

A segment is decoded from the keyframe before it. Whoever starts there must fetch that lead-in too.
"""

from collections.abc import Sequence

_WASTED_SHARE = 0.3
_READ_BEYOND = 1 << 16
"""About what buffers and the decoder's delay add at the two ends of a run."""


def in_runs(spans: Sequence[Sequence[int]]) -> list[list[int]]:
    """A segment's span is the byte of that keyframe, and its own first and last."""
    runs: list[list[int]] = []
    for number, (keyframe, first, _) in enumerate(spans):
        if runs and first - keyframe + _READ_BEYOND > _WASTED_SHARE * (first - spans[runs[-1][0]][1]):
            runs[-1].append(number)
        else:
            runs.append([number])
    return runs
