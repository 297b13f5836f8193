"""The enhancement bytes of a segment: a header, then tiers of chunks in order of worth.

A tier holds the next bytes of every stream whose next bytes are worth about the same. So any prefix of the payload is
a prefix of every stream, and the best one of its size.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

from fgs.errors import FormatError
from fgs.format.bits import BitReader, BitWriter
from fgs.format.enhancement.parameters import ALL_PASSES, MAX_PLANES, MAX_STEP, LayerParameters

MAX_WORTH = 255
ANCHOR_RANK = 3
_FIELD_LIMITS = (MAX_STEP, MAX_PLANES, ALL_PASSES, ALL_PASSES)
_FIRST_GUESS = (16, 0, 0, 0)
_TIER_SIZE_ORDER = 8
_FIRST_CHUNK_ORDER = 5
_MOST_TABLE_BYTES_PER_STREAM = 12
_MOST_TIER_LIST_BYTES = 12 * (MAX_WORTH + 1)


Tier: TypeAlias = tuple[int, int]
"""Its worth, and its size before any cut. Worths are comparable between segments, and higher comes first."""


def _stored_fields(rank: int) -> range:
    """A picture's rank is its nal_ref_idc. Nothing predicts from rank 0, so nothing is withheld there either."""
    return range(4 if rank else 3)


@dataclass(frozen=True)
class PayloadHeader:
    tiers: list[Tier]
    chroma_step_offset: int
    pictures: list[LayerParameters]
    """In coding order."""

    def to_bytes(self, ranks: Sequence[int]) -> bytes:
        bits = BitWriter()
        bits.ue(len(self.tiers), 3)
        ceiling = MAX_WORTH
        for worth, size in self.tiers:
            bits.ue(ceiling - worth)
            bits.ue(size, _TIER_SIZE_ORDER)
            ceiling = worth - 1
        bits.se(self.chroma_step_offset)
        previous = [list(_FIRST_GUESS) for _ in range(ANCHOR_RANK + 1)]
        for picture, rank in zip(self.pictures, ranks, strict=True):
            for field in _stored_fields(rank):
                bits.se(picture[field] - previous[rank][field])
                previous[rank][field] = picture[field]
        return bits.to_bytes()

    @staticmethod
    def parse(data: bytes, ranks: Sequence[int]) -> "PayloadHeader":
        bits = BitReader(data, "the enhancement header")
        tiers = _read_tiers(bits)
        chroma_step_offset = bits.within(bits.se(), -12, 12, "the chroma step offset")
        previous = [list(_FIRST_GUESS) for _ in range(ANCHOR_RANK + 1)]
        pictures = []
        for rank in ranks:
            values = [0, 0, 0, ALL_PASSES]
            for field in _stored_fields(rank):
                value = bits.within(previous[rank][field] + bits.se(), 0, _FIELD_LIMITS[field], "a picture's parameter")
                values[field] = previous[rank][field] = value
            pictures.append(LayerParameters(*values))
        return PayloadHeader(tiers, chroma_step_offset, pictures)


def read_tiers(header: bytes) -> list[Tier]:
    """The start of the header, which is all that a cutter needs."""
    return _read_tiers(BitReader(header, "the enhancement header", _MOST_TIER_LIST_BYTES))


def _read_tiers(bits: BitReader) -> list[Tier]:
    count = bits.within(bits.ue(3), 0, MAX_WORTH + 1, "the number of tiers")
    codes, worth = iter(bits.ues((0, _TIER_SIZE_ORDER) * count)), MAX_WORTH + 1
    tiers = [(worth := worth - 1 - gap, next(codes)) for gap in codes]
    bits.within(worth, 0, MAX_WORTH + 1, "a tier's worth")
    return tiers


def stream_order(ranks: Sequence[int], slices: int) -> list[tuple[int, int]]:
    """Picture and slice of each stream, in the order of a tier: the pictures that most depends on come first."""
    pictures = sorted(range(len(ranks)), key=lambda picture: -ranks[picture])
    return [(picture, index) for picture in pictures for index in range(slices)]


def _next_order(order: int, size: int) -> int:
    return (order + size.bit_length()) // 2


def write_tier(chunks: Sequence[bytes]) -> bytes:
    """`chunks` has an entry for each stream in order. A table of their sizes comes first."""
    bits = BitWriter()
    order, empty_run = _FIRST_CHUNK_ORDER, 0
    for chunk in chunks:
        if not chunk:
            empty_run += 1
            continue
        bits.ue(empty_run)
        bits.ue(len(chunk) - 1, order)
        order, empty_run = _next_order(order, len(chunk)), 0
    if empty_run:
        bits.ue(empty_run)
    return bits.to_bytes() + b"".join(chunks)


def _read_table(bits: BitReader, streams: int) -> list[tuple[int, int]]:
    table = []
    order, stream = _FIRST_CHUNK_ORDER, 0
    while stream < streams and (stream := stream + bits.ue()) < streams:
        size = bits.ue(order) + 1
        table.append((stream, size))
        order, stream = _next_order(order, size), stream + 1
    return table


def split_streams(body: bytes, tiers: Sequence[Tier], ranks: Sequence[int], slices: int) -> list[list[bytes]]:
    """What any prefix of the tiers holds of each slice of each picture."""
    order = stream_order(ranks, slices)
    streams = [[bytearray() for _ in range(slices)] for _ in ranks]
    rest = memoryview(body)
    for _, tier_size in tiers:
        data, rest = rest[:tier_size], rest[tier_size:]
        bits = BitReader(data, "a tier's table", _MOST_TABLE_BYTES_PER_STREAM * len(order))
        try:
            table = _read_table(bits, len(order))
        except FormatError:
            if len(data) < tier_size:
                break  # the cut fell inside the table
            raise
        position = bits.bytes_used
        for stream, size in table:
            picture, index = order[stream]
            streams[picture][index] += data[position : position + size]
            position += size
        if position != tier_size:
            raise FormatError("a tier's table is damaged")
    return [list(map(bytes, picture)) for picture in streams]
