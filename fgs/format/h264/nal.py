"""NAL units (clause 7.3.1)."""

import re
from typing import NamedTuple

from fgs.errors import FormatError

NON_IDR_SLICE = 1
IDR_SLICE = 5
SEQUENCE_PARAMETERS = 7
PICTURE_PARAMETERS = 8

_LOOKS_LIKE_START_CODE = re.compile(rb"\x00\x00(?=[\x00-\x03]|\Z)")


class Nal(NamedTuple):
    type: int
    ref_idc: int
    payload: bytes

    def to_bytes(self) -> bytes:
        return bytes([self.ref_idc << 5 | self.type]) + _LOOKS_LIKE_START_CODE.sub(b"\x00\x00\x03", self.payload)

    @staticmethod
    def parse(data: bytes) -> "Nal":
        return Nal(data[0] & 31 if data else 0, ref_idc_of(data), data[1:].replace(b"\x00\x00\x03", b"\x00\x00"))


def ref_idc_of(data: bytes) -> int:
    if not data or data[0] & 0x80:
        raise FormatError("an H.264 NAL unit is damaged")
    return data[0] >> 5


def require(supported: object, feature: str) -> None:
    """Our decoder handles what our encoder writes, and refuses the rest by name."""
    if not supported:
        raise FormatError(f"the base layer uses an H.264 feature that fgs does not decode: {feature}")
