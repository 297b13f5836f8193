"""Sharing a budget of bytes between segments. A cut keeps a prefix of each one's enhancement."""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate
from operator import add
from typing import Literal, TypeAlias

from fgs.errors import OptionError, RateError
from fgs.format.container.boxes import find
from fgs.format.container.index import Index, SegmentEntry
from fgs.format.container.movie import clipped_head, read_track
from fgs.format.container.rebasing import RebasedStorage, find_origin
from fgs.format.container.storage import Storage
from fgs.rates import format_rate

CutMode: TypeAlias = Literal["average", "constant"]


def lowest_rate(index: Index) -> int:
    return math.ceil(8 * index.least_size / index.seconds)


def cut_to_base(index: Index) -> Index:
    return _keeping(index, [0] * len(index.segments))


def cut_to_rate(index: Index, rate: int, mode: CutMode) -> Index:
    budget = math.floor(rate * index.seconds / 8)
    if budget >= index.size:
        return index
    if budget < index.least_size:
        lowest = lowest_rate(index)
        message = (
            f"{format_rate(rate)} is below the base layer; the lowest rate is {format_rate(lowest)} ({lowest} b/s)"
        )
        raise RateError(message, lowest)
    if mode == "average":
        return _keeping(index, _by_worth(index.segments, budget - index.least_size))
    return _keeping(index, _by_duration(index.segments, budget - index.front_size))


def cut_to_time(storage: Storage, index: Index, start: float, end: float) -> tuple[Storage, Index]:
    """The segments that overlap that time, in seconds. The first of them is then shown at zero."""
    track = index.track
    edges = list(accumulate((segment.duration for segment in index.segments), initial=0))
    seconds = [ticks / track.timescale for ticks in edges]
    if not 0 <= start < end:
        raise OptionError(f"the start {start:g} must be at least 0, and the end {end:g} must come after it")
    if start >= seconds[-1]:
        raise OptionError(f"the start {start:g} is past the end of the video, which lasts {seconds[-1]:g} seconds")
    first, stop = bisect_right(seconds, start) - 1, min(bisect_left(seconds, end), len(index.segments))
    segments = index.segments[first:stop]
    origin = find_origin(storage, track, segments, edges[first])
    head = clipped_head(index.head, origin, edges[stop] - edges[first])
    rebased = RebasedStorage(storage, segments, origin) if any(origin) else storage
    return rebased, Index(head, read_track(find(head, b"moov")), segments)


def _keeping(index: Index, sizes: Sequence[int]) -> Index:
    segments = (segment.keeping(size) for segment, size in zip(index.segments, sizes, strict=True))
    return replace(index, segments=tuple(segments))


def _by_worth(segments: Sequence[SegmentEntry], budget: int) -> list[int]:
    """Whole tiers from the worthiest down, and the same fraction of each tier of the worth where the budget ends."""
    offers: dict[int, list[int]] = defaultdict(lambda: [0] * len(segments))
    for number, segment in enumerate(segments):
        left = segment.body_size
        for worth, size in segment.tiers:
            if size >= left:
                offers[worth][number] = left
                break
            offers[worth][number] = size
            left -= size
    kept = [0] * len(segments)
    for worth in sorted(offers, reverse=True):
        sizes = offers[worth]
        if (total := sum(sizes)) > budget:
            return list(map(add, kept, _shares(budget, sizes)))
        kept, budget = list(map(add, kept, sizes)), budget - total
    return kept


def _by_duration(segments: Sequence[SegmentEntry], budget: int) -> list[int]:
    """The same rate for every segment. One that runs out below it stays whole, and leaves the rest to the others."""
    kept = [segment.body_size for segment in segments]
    numbers = sorted(range(len(segments)), key=lambda number: segments[number].least_size / segments[number].duration)
    while True:
        shares = dict(zip(numbers, _evenly([segments[number] for number in numbers], budget), strict=True))
        whole = {number for number, share in shares.items() if share > kept[number]}
        if not whole:
            return [shares.get(number, size) for number, size in enumerate(kept)]
        budget -= sum(segments[number].size for number in whole)
        numbers = [number for number in numbers if number not in whole]


def _evenly(segments: Sequence[SegmentEntry], budget: int) -> list[int]:
    """Segments come by rising base rate. One whose base is above the even rate keeps just that, at the others' cost."""
    count, ticks = len(segments), sum(segment.duration for segment in segments)
    while (densest := segments[count - 1]).least_size * ticks > budget * densest.duration:
        count, budget, ticks = count - 1, budget - densest.least_size, ticks - densest.duration
    shares = _shares(budget, [segment.duration for segment in segments[:count]])
    return [share - each.least_size for share, each in zip(shares, segments, strict=False)] + [0] * (
        len(segments) - count
    )


def _shares(total: int, proportions: Sequence[int]) -> list[int]:
    """Whole numbers that add up to `total`, each its exact share rounded down or up."""
    shares = []
    whole, so_far, given = sum(proportions) or 1, 0, 0
    for proportion in proportions:
        so_far += proportion
        shares.append(total * so_far // whole - given)
        given += shares[-1]
    return shares
