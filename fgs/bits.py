"""Bit strings, most significant bit first, with the Exp-Golomb codes of H.264 clause 9.1."""

from fgs.errors import FormatError

_LONGEST_PREFIX = 32


class BitWriter:
    def __init__(self) -> None:
        self._bytes = bytearray()
        self._value = 0
        self._count = 0

    def u(self, value: int, bits: int) -> None:
        if value >> bits:
            raise OverflowError(f"{value} does not fit in {bits} bits")
        self._value = self._value << bits | value
        self._count += bits
        if self._count >= 64:
            self._count -= 64
            self._bytes += (self._value >> self._count).to_bytes(8)
            self._value &= (1 << self._count) - 1

    def flag(self, value: object) -> None:
        self.u(bool(value), 1)

    def ue(self, value: int, order: int = 0) -> None:
        code = value + (1 << order)
        self.u(code, 2 * code.bit_length() - 1 - order)

    def se(self, value: int) -> None:
        self.ue(2 * value - 1 if value > 0 else -2 * value)

    def to_bytes(self, fill: int = 0) -> bytes:
        """All that was written, with the last byte completed by `fill` bits."""
        spare = -self._count % 8
        last = self._value << spare | ((1 << spare) - 1) * fill
        return bytes(self._bytes) + last.to_bytes((self._count + spare) // 8)


class BitReader:
    def __init__(self, data: bytes | memoryview, what: str) -> None:
        self._data = data
        self._what = what
        self._position = 0

    @property
    def bytes_used(self) -> int:
        return -(-self._position // 8)

    def _peek(self, bits: int) -> int:
        first, skipped = divmod(self._position, 8)
        size = -(-(skipped + bits) // 8)
        window = self._data[first : first + size]
        return int.from_bytes(window) << 8 * (size - len(window)) >> (8 * size - skipped - bits) & (1 << bits) - 1

    def u(self, bits: int) -> int:
        value = self._peek(bits)
        self._position += bits
        if self._position > 8 * len(self._data):
            raise FormatError(f"{self._what} is cut short")
        return value

    def flag(self) -> bool:
        return bool(self.u(1))

    def ue(self, order: int = 0) -> int:
        zeros = _LONGEST_PREFIX - self._peek(_LONGEST_PREFIX).bit_length()
        if zeros == _LONGEST_PREFIX:
            raise FormatError(f"{self._what} is damaged")
        return self.u(2 * zeros + 1 + order) - (1 << order)

    def se(self) -> int:
        code = self.ue()
        return (code + 1) // 2 if code & 1 else -(code // 2)

    def within(self, value: int, low: int, high: int, name: str) -> int:
        if not low <= value <= high:
            raise FormatError(f"{self._what} is damaged: {name} is {value}")
        return value
