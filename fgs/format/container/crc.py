"""Updates a CRC-32 without the data that it covers.

A CRC is a remainder of polynomials over GF(2), so flipping bits of the data flips it by the remainder of those bits
alone. As in zlib, the top bit of a number is the coefficient of x^0.
"""

import zlib
from functools import lru_cache

_ONE, _ALL_BITS = 0x8000_0000, 0xFFFF_FFFF
_BLOCK = 1024


def crc_change(flipped: bytes, following: int) -> int:
    """The bits of a CRC-32 that flip when these bits of its data do, `following` bytes before the end."""
    blocks, rest = divmod(following, _BLOCK)
    return _product(_remainder(0, flipped + bytes(rest)), _shift_by(blocks))


def _remainder(before: int, data: bytes) -> int:
    """zlib inverts the remainder on the way in and on the way out."""
    return zlib.crc32(data, before ^ _ALL_BITS) ^ _ALL_BITS


@lru_cache(4096)
def _shift_by(blocks: int) -> int:
    """The factor that stands for so many blocks of zeros."""
    if not blocks:
        return _ONE
    half = _shift_by(blocks // 2)
    return _remainder(_product(half, half), bytes(_BLOCK * (blocks % 2)))


def _product(left: int, right: int) -> int:
    product = 0
    while right:
        lowest = right & -right
        product, right = product ^ left * lowest, right ^ lowest
    # The low half holds x^32 to x^63, which four bytes of zeros reduce.
    return product >> 31 ^ _remainder(product << 1 & _ALL_BITS, bytes(4))
