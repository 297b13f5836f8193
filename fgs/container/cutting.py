"""Sharing a budget of bytes between segments. A cut keeps a prefix of each one's enhancement."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, TypeAlias

from fgs.container.index import Index, SegmentEntry
from fgs.errors import RateError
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


def _keeping(index: Index, sizes: Sequence[int]) -> Index:
    segments = (replace(segment, body_size=size) for segment, size in zip(index.segments, sizes, strict=True))
    return replace(index, segments=tuple(segments))


def _by_worth(segments: Sequence[SegmentEntry], budget: int) -> list[int]:
    """Whole tiers from the worthiest down, and the same fraction of each tier of the worth where the budget ends."""
    offers: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for number, segment in enumerate(segments):
        left = segment.body_size
        for tier in segment.tiers:
            offers[tier.worth].append((number, min(tier.size, left)))
            left -= min(tier.size, left)
    kept = [0] * len(segments)
    for worth in sorted(offers, reverse=True):
        numbers, sizes = zip(*offers[worth], strict=True)
        for number, share in zip(numbers, _shares(min(budget, sum(sizes)), sizes), strict=True):
            kept[number] += share
            budget -= share
    return kept


def _by_duration(segments: Sequence[SegmentEntry], budget: int) -> list[int]:
    """The same rate for every segment. One whose base alone is above it keeps just that, at the others' expense."""
    order = sorted(range(len(segments)), key=lambda number: segments[number].least_size / segments[number].duration)
    ticks = sum(segment.duration for segment in segments)
    while (densest := segments[order[-1]]).least_size * ticks > budget * densest.duration:
        budget, ticks = budget - densest.least_size, ticks - densest.duration
        order.pop()
    kept = [0] * len(segments)
    for number, share in zip(order, _shares(budget, [segments[number].duration for number in order]), strict=True):
        kept[number] = min(share - segments[number].least_size, segments[number].body_size)
    return kept


def _shares(total: int, proportions: Sequence[int]) -> list[int]:
    """Whole numbers that add up to `total`, each its exact share rounded down or up."""
    shares = []
    whole, so_far, given = sum(proportions) or 1, 0, 0
    for proportion in proportions:
        so_far += proportion
        shares.append(total * so_far // whole - given)
        given += shares[-1]
    return shares
