"""Slice headers that give a decoder the references that the encoder planned."""

from collections.abc import Container
from dataclasses import replace

from fgs.encoder.quality import PicturePlan
from fgs.encoder.structure import Place
from fgs.h264.parameter_sets import StreamParameters
from fgs.h264.references import Held, ReferenceBuffer
from fgs.h264.slice_header import SliceHeader, SliceType


class HeaderWriter:
    """Keeps the reference buffer as a decoder will, and writes the headers that make it hold the right pictures."""

    def __init__(self, stream: StreamParameters, idr_id: int) -> None:
        self._stream, self._idr_id = stream, idr_id
        self._buffer = ReferenceBuffer[int](stream)

    def header_for(self, place: Place, plan: PicturePlan, needed_later: Container[int]) -> SliceHeader:
        """A reference picture ends every reference that is not `needed_later`, which frees its frame of the DPB."""
        buffer = self._buffer
        is_idr = place.type == SliceType.I
        header = SliceHeader(
            place.type,
            place.rank,
            frame_num=0 if is_idr else buffer.next_number % (1 << self._stream.frame_num_bits),
            order_lsb=2 * place.number % (1 << self._stream.order_bits),
            idr_id=self._idr_id if is_idr else None,
            list_lengths=(len(place.past), len(place.future)),
            qp=plan.qp,
            deblock_offsets=plan.deblock_offsets,
        )
        if not is_idr:
            list0, list1 = buffer.default_lists(place.type, 2 * place.number)
            header = replace(header, list_starts=(self._start(list0, place.past), self._start(list1, place.future)))
            ending = [held for held in buffer.held if held.content not in needed_later]
            if place.rank and ending != buffer.held[: buffer.is_full]:  # else the sliding window does the same
                header = replace(header, forgotten=tuple(map(buffer.age_of, ending)))
        buffer.add(header, place.number)
        return header

    def _start(self, default: list[Held[int]], wanted: tuple[int, ...]) -> tuple[int, ...]:
        """The fewest pictures to move to the front of a default list, so that it begins as wanted."""
        ages = {held.content: self._buffer.age_of(held) for held in default}
        moved = 0
        while wanted[moved:] != tuple(number for number in ages if number not in wanted[:moved])[: len(wanted) - moved]:
            moved += 1
        return tuple(ages[number] for number in wanted[:moved])
