"""The bytes of one live picture. docs/format.md defines them."""

from dataclasses import dataclass
from typing import NamedTuple

from fgs.errors import FormatError
from fgs.format.bits import BitReader, BitWriter
from fgs.format.versions import Version, version_numbered

_SIZE_ORDER = 4
_LONGEST_START = 40


@dataclass(frozen=True)
class Packet:
    """One coded picture. Any prefix of `data` from `base_size` bytes up decodes."""

    data: bytes
    base_size: int
    reference_size: int
    """A receiver that gets this many bytes does not drift."""
    is_idr: bool
    """A decoder can start here, and drift ends here."""

    def cut(self, size: int) -> bytes:
        """The best `size` bytes, or the base layer if that is longer."""
        return self.data[: max(size, self.base_size)]


class PacketParts(NamedTuple):
    version: Version
    sequence_set: bytes
    picture_set: bytes
    """Both are empty except at an IDR picture."""
    nal: bytes
    header: bytes
    body: bytes

    def to_bytes(self) -> bytes:
        bits = BitWriter()
        bits.u(self.version.number, 8)
        for part in self[1:-1]:
            bits.ue(len(part), _SIZE_ORDER)
        return bits.to_bytes() + b"".join(self[1:])

    @staticmethod
    def parse(data: bytes) -> "PacketParts":
        bits = BitReader(data, "the packet", _LONGEST_START)
        version = version_numbered(bits.u(8))
        sizes = [bits.ue(_SIZE_ORDER) for _ in PacketParts._fields[1:-1]]
        position = bits.bytes_used
        if position + sum(sizes) > len(data):
            raise FormatError(f"the packet has {len(data)} bytes, but its base layer needs {position + sum(sizes)}")
        parts = [data[position : (position := position + size)] for size in sizes]
        return PacketParts._make([version, *parts, data[position:]])
