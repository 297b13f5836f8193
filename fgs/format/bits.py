"""Bit strings, most significant bit first, with the Exp-Golomb codes of H.264 clause 9.1."""

from collections.abc import Iterable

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
    """Reads at most the first `limit` bytes. They are held as a string of digits, which Python searches fastest."""

    def __init__(self, data: bytes | memoryview, what: str, limit: int | None = None) -> None:
        self._number = int.from_bytes(b"\1" + data[:limit])
        self._digits = f"{self._number:b}"[1:]
        self._what = what
        self._position = 0

    @property
    def bytes_used(self) -> int:
        return -(-self._position // 8)

    def u(self, bits: int) -> int:
        start = self._position
        self._position += bits
        if self._position > len(self._digits):
            raise FormatError(f"{self._what} is cut short")
        return int(self._digits[start : self._position] or "0", 2)

    def flag(self) -> bool:
        return bool(self.u(1))

    def ue(self, order: int = 0) -> int:
        zeros = self._digits.find("1", self._position, self._position + _LONGEST_PREFIX) - self._position
        if zeros < 0:
            raise FormatError(f"{self._what} is damaged or cut short")
        return self.u(2 * zeros + 1 + order) - (1 << order)

    def ues(self, orders: Iterable[int]) -> list[int]:
        """Many at a third of the cost."""
        left, values = len(self._digits) - self._position, []
        rest = self._number & ((1 << left) - 1)
        for order in orders:
            zeros = left - rest.bit_length()
            left -= 2 * zeros + 1 + order
            if left < 0 or zeros >= _LONGEST_PREFIX:
                raise FormatError(f"{self._what} is damaged or cut short")
            code = rest >> left
            rest ^= code << left
            values.append(code - (1 << order))
        self._position = len(self._digits) - left
        return values

    def se(self) -> int:
        code = self.ue()
        return (code + 1) // 2 if code & 1 else -(code // 2)

    def within(self, value: int, low: int, high: int, name: str) -> int:
        if not low <= value <= high:
            raise FormatError(f"{self._what} is damaged: {name} is {value}")
        return value
