"""Slice headers that give a decoder the references that the encoder planned."""

from collections.abc import Container
from dataclasses import replace

from fgs.encoder.gop import GopEntry
from fgs.encoder.quality import PicturePlan
from fgs.format.h264.parameter_sets import StreamParameters
from fgs.format.h264.references import Dpb, Held
from fgs.format.h264.slice_header import SliceHeader, SliceType


class HeaderWriter:
    """Keeps the DPB as a decoder will, and writes the headers that make it hold the right pictures."""

    def __init__(self, stream: StreamParameters, idr_id: int) -> None:
        self._stream, self._idr_id = stream, idr_id
        self._dpb = Dpb[int](stream)

    def header_for(self, entry: GopEntry, plan: PicturePlan, needed_later: Container[int]) -> SliceHeader:
        """A reference picture ends every reference that is not `needed_later`, which frees its frame of the DPB."""
        dpb = self._dpb
        is_idr = entry.type == SliceType.I
        header = SliceHeader(
            entry.type,
            entry.rank,
            frame_num=0 if is_idr else dpb.next_number % (1 << self._stream.frame_num_bits),
            poc_lsb=2 * entry.number % (1 << self._stream.poc_bits),
            idr_id=self._idr_id if is_idr else None,
            list_lengths=(len(entry.past), len(entry.future)),
            qp=plan.qp,
            deblock_offsets=plan.deblock_offsets,
        )
        if not is_idr:
            list0, list1 = dpb.default_lists(entry.type, 2 * entry.number)
            header = replace(header, list_starts=(self._start(list0, entry.past), self._start(list1, entry.future)))
            ending = [held for held in dpb.held if held.content not in needed_later]
            if entry.rank and ending != dpb.held[: dpb.is_full]:  # else the sliding window does the same
                header = replace(header, forgotten=tuple(map(dpb.age_of, ending)))
        dpb.add(header, entry.number)
        return header

    def _start(self, default: list[Held[int]], wanted: tuple[int, ...]) -> tuple[int, ...]:
        """The fewest pictures to move to the front of a default list, so that it begins as wanted."""
        ages = {held.content: self._dpb.age_of(held) for held in default}
        moved = 0
        while wanted[moved:] != tuple(number for number in ages if number not in wanted[:moved])[: len(wanted) - moved]:
            moved += 1
        return tuple(ages[number] for number in wanted[:moved])
