"""Groups the segments of a job into runs that one worker codes in turn, so that few bytes of a source travel twice.

A segment is decoded from the keyframe before it. Whoever starts there must fetch that lead-in too.
"""

from collections.abc import Iterable, Sequence

_LEAD_IN_SHARE = 0.4


def in_runs(numbers: Iterable[int], spans: Sequence[Sequence[int]] | None) -> list[list[int]]:
    """A span is the byte of the keyframe, and the first and last of the segment. Without spans, fetching is free."""
    runs: list[list[int]] = []
    for number in numbers:
        if runs and spans:
            keyframe, first, _ = spans[number]
            fetched_twice = min(spans[runs[-1][-1]][2], first) - keyframe
            if fetched_twice > _LEAD_IN_SHARE * (first - spans[runs[-1][0]][1]):
                runs[-1].append(number)
                continue
        runs.append([number])
    return runs
