"""PCRD, as in JPEG 2000: orders a segment's enhancement bytes by weighted distortion saved per byte."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from fgs.encoder.analysis.mbtree import Importance
from fgs.encoder.pictures import CodedPicture
from fgs.format.enhancement.payload import PayloadHeader, Tier, stream_order, write_tier
from fgs.format.enhancement.planes import PlaneStream

QP_PER_TIER = 2.5
_WORTH_OF_CRF_ZERO = 24
_HIGHEST_PLAIN_WORTH = 119
REQUIRED = 128
"""Added to the worth of bytes that an expected client must get, so that every cut takes them first."""
_TABLE_BYTES_PER_CHUNK = 1


@dataclass(frozen=True)
class Payload:
    header: bytes
    body: bytes
    tiers: list[Tier]

    @property
    def required_size(self) -> int:
        return sum(size for worth, size in self.tiers if worth >= REQUIRED)


def _hull(points: Sequence[tuple[int, float]], start: int) -> Iterator[tuple[int, float]]:
    """Merges passes, given as end and gain, until the gain per byte only falls. Yields each end and that slope."""
    steps: list[tuple[int, int, float]] = []
    for end, gain in points:
        first = steps[-1][1] if steps else start
        while steps and _slope(first, end, gain) >= _slope(*steps[-1]):
            first, _, earlier = steps.pop()
            gain += earlier
        steps.append((first, end, gain))
    return ((end, _slope(first, end, gain)) for first, end, gain in steps)


def _slope(first: int, end: int, gain: float) -> float:
    return gain / (end - first + _TABLE_BYTES_PER_CHUNK)


def _worth_of(crf: float) -> int:
    return min(max(round(crf / QP_PER_TIER) + _WORTH_OF_CRF_ZERO, 0), _HIGHEST_PLAIN_WORTH)


def _ends_by_worth(
    picture: CodedPicture, stream: PlaneStream, alone: Importance, references_first: bool, top_crf: float
) -> dict[int, int]:
    used = picture.parameters.reference_passes
    passes = list(zip(stream.ends, stream.gains, strict=True))
    ends = {}
    worth = 2 * REQUIRED
    for part, start, is_used in (passes[:used], 0, True), (passes[used:], stream.size_of(used), False):
        for end, slope in _hull([point for point in part if point[1] > 0], start):
            # At the end of a plane a byte removes about 1.5 squared steps, which are 6 squared half steps.
            qp = picture.parameters.step + 3 * math.log2(slope / 6)
            # Passes that nothing predicts from help their own picture only.
            crf = (picture.importance if is_used or not picture.rank else alone).crf_of(qp)
            worth = min(worth, _worth_of(min(crf, top_crf)) + REQUIRED * (is_used and references_first))
            ends[worth] = end
        # The loop filter goes by the passes and the shifts, so even passes that change no value have to be sent.
        if part and is_used and not ends:
            crf = picture.importance.crf_of(picture.parameters.step + 2 * picture.parameters.withheld)
            worth = _worth_of(min(crf, top_crf)) + REQUIRED * references_first
        if part and (is_used or ends):
            ends[worth] = part[-1][0]
    return ends


def arrange(pictures: Sequence[CodedPicture], references_first: bool, top_crf: float = math.inf) -> Payload:
    """`pictures` are in coding order. Whatever is worth more than `top_crf` shares the first tier."""
    alone = pictures[-1].importance  # nothing predicts from the last
    ranks = [picture.rank for picture in pictures]
    order = stream_order(ranks, len(pictures[0].streams))
    chunks: dict[int, list[bytes]] = defaultdict(lambda: [b""] * len(order))
    for position, (number, index) in enumerate(order):
        stream, start = pictures[number].streams[index], 0
        for worth, end in _ends_by_worth(pictures[number], stream, alone, references_first, top_crf).items():
            if end > start:
                chunks[worth][position], start = stream.data[start:end], end
    written = {worth: write_tier(chunks[worth]) for worth in sorted(chunks, reverse=True)}
    tiers = [(worth, len(data)) for worth, data in written.items()]
    header = PayloadHeader(tiers, pictures[0].chroma_step_offset, [picture.parameters for picture in pictures])
    return Payload(header.to_bytes(ranks), b"".join(written.values()), tiers)
