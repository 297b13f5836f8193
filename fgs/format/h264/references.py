"""Which pictures are held for reference, and their order in the lists (clauses 8.2.1, 8.2.4 and 8.2.5)."""

from dataclasses import dataclass
from typing import Generic, TypeVar

from fgs.errors import FormatError
from fgs.format.h264.nal import require
from fgs.format.h264.parameter_sets import StreamParameters
from fgs.format.h264.slice_header import SliceHeader, SliceType

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Held(Generic[T]):
    number: int
    """frame_num, without wrapping."""
    poc: int
    """PicOrderCnt."""
    content: T


class Dpb(Generic[T]):
    """The encoder and the decoder each run one of these on the same headers."""

    def __init__(self, stream: StreamParameters) -> None:
        self._stream = stream
        self.held: list[Held[T]] = []
        """Oldest first."""

    @property
    def next_number(self) -> int:
        return self.held[-1].number + 1

    @property
    def is_full(self) -> bool:
        return len(self.held) >= self._stream.max_references

    def age_of(self, held: Held[T]) -> int:
        return self.next_number - held.number

    def poc_of(self, header: SliceHeader) -> int:
        if header.idr_id is not None:
            return header.poc_lsb
        if not self.held or header.frame_num != self.next_number % (1 << self._stream.frame_num_bits):
            raise FormatError("a picture is missing from the base layer")
        if not self._stream.poc_bits:
            return 2 * self.next_number - (header.ref_idc == 0)
        span, previous = 1 << self._stream.poc_bits, self.held[-1].poc
        return previous + span // 2 - (previous + span // 2 - header.poc_lsb) % span

    def default_lists(self, slice_type: SliceType, poc: int) -> tuple[list[Held[T]], list[Held[T]]]:
        if slice_type != SliceType.B:
            return self.held[::-1], []
        by_poc = sorted(self.held, key=lambda held: held.poc)
        past = [held for held in reversed(by_poc) if held.poc < poc]
        future = [held for held in by_poc if held.poc > poc]
        require(past and future, "B pictures without references on both sides")
        return past + future, future + past

    def lists(self, header: SliceHeader) -> tuple[list[Held[T]], list[Held[T]]]:
        poc = self.poc_of(header)
        defaults = self.default_lists(header.type, poc)
        lists = []
        for default, ages, length in zip(defaults, header.list_starts, header.list_lengths, strict=True):
            start = [self._aged(age) for age in ages]
            lists.append((start + [held for held in default if held not in start])[:length])
            if len(set(lists[-1])) < length or (length and header.idr_id is not None):
                raise FormatError("a picture predicts from more pictures than there are")
        if header.type == SliceType.B:
            sides = max(held.poc for held in lists[0]) < poc < min(held.poc for held in lists[1])
            require(sides, "a reference on the wrong side of a B picture")
        return lists[0], lists[1]

    def add(self, header: SliceHeader, content: T) -> None:
        if header.idr_id is not None:
            self.held = [Held(0, self.poc_of(header), content)]
        elif header.ref_idc:
            new = Held(self.next_number, self.poc_of(header), content)
            ending = [self._aged(age) for age in header.forgotten] or self.held[: self.is_full]
            self.held = [held for held in self.held if held not in ending] + [new]

    def _aged(self, age: int) -> Held[T]:
        for held in self.held:
            if self.age_of(held) == age:
                return held
        raise FormatError("a picture names a reference that is not there")


def implicit_weight(poc: int, past: int, future: int) -> int:
    """The weight of the list 1 picture in 64ths (clause 8.4.2.3.1)."""
    since, between = min(poc - past, 127), min(future - past, 127)
    return (since * ((16384 + between // 2) // between) + 32) >> 8
