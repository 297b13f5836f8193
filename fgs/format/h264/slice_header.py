"""slice_header() (clause 7.3.3). Every picture is one slice."""

from dataclasses import dataclass
from enum import IntEnum

from fgs.format.bits import BitReader, BitWriter
from fgs.format.h264.nal import IDR_SLICE, NON_IDR_SLICE, Nal, require
from fgs.format.h264.parameter_sets import MAX_LIST_LENGTH, StreamParameters

MAX_QP = 51
_END_OF_MODIFICATIONS = 3
_FORGET_SHORT_TERM = 1
_MOST_FORGOTTEN = 16
_LONGEST_HEADER = 160


class SliceType(IntEnum):
    P = 0
    B = 1
    I = 2  # noqa: E741

    @property
    def list_count(self) -> int:
        return (1, 2, 0)[self]


@dataclass(frozen=True)
class SliceHeader:
    """Pictures are named by their age: this picture's frame_num minus theirs, with wrapping undone."""

    type: SliceType
    ref_idc: int
    frame_num: int
    poc_lsb: int
    idr_id: int | None = None
    list_lengths: tuple[int, int] = (0, 0)
    list_starts: tuple[tuple[int, ...], tuple[int, ...]] = ((), ())
    """Pictures that are moved to the front of each default list."""
    forgotten: tuple[int, ...] = ()
    """References that end here. With none, the oldest ends once the buffer is full."""
    qp: int = 26
    cabac_init_idc: int = 0
    deblock_offsets: tuple[int, int] = (0, 0)
    """slice_alpha_c0_offset_div2 and slice_beta_offset_div2."""

    def to_nal(self, stream: StreamParameters, slice_data: bytes) -> Nal:
        bits = BitWriter()
        for value in 0, self.type, 0:
            bits.ue(value)
        bits.u(self.frame_num, stream.frame_num_bits)
        if self.idr_id is not None:
            bits.ue(self.idr_id)
        bits.u(self.poc_lsb, stream.poc_bits)
        if self.type == SliceType.B:
            bits.flag(True)  # direct_spatial_mv_pred_flag
        if self.type != SliceType.I:
            self._write_lists(bits, stream)
        self._write_marking(bits)
        if self.type != SliceType.I:
            bits.ue(self.cabac_init_idc)
        bits.se(self.qp - stream.initial_qp)
        bits.ue(0)  # disable_deblocking_filter_idc
        for offset in self.deblock_offsets:
            bits.se(offset)
        nal_type = NON_IDR_SLICE if self.idr_id is None else IDR_SLICE
        return Nal(nal_type, self.ref_idc, bits.to_bytes(fill=1) + slice_data)

    def _write_lists(self, bits: BitWriter, stream: StreamParameters) -> None:
        lengths = self.list_lengths[: self.type.list_count]
        overridden = any(length != stream.list_length for length in lengths)
        bits.flag(overridden)
        for length in lengths if overridden else ():
            bits.ue(length - 1)
        for ages in self.list_starts[: self.type.list_count]:
            bits.flag(ages)
            for previous, age in zip((0, *ages), ages, strict=False):
                bits.ue(int(age < previous))
                bits.ue(abs(age - previous) - 1)
            if ages:
                bits.ue(_END_OF_MODIFICATIONS)

    def _write_marking(self, bits: BitWriter) -> None:
        if self.idr_id is not None:
            bits.u(0, 2)
        elif self.ref_idc:
            bits.flag(self.forgotten)
            for age in self.forgotten:
                bits.ue(_FORGET_SHORT_TERM)
                bits.ue(age - 1)
            if self.forgotten:
                bits.ue(0)

    @staticmethod
    def parse(nal: Nal, stream: StreamParameters) -> tuple["SliceHeader", bytes]:
        """The header and the slice data after it."""
        require(nal.type in (NON_IDR_SLICE, IDR_SLICE), f"NAL unit type {nal.type}")
        bits = BitReader(nal.payload, "an H.264 slice header", _LONGEST_HEADER)
        require(bits.ue() == 0, "several slices in a picture")
        require((type_number := bits.ue() % 5) <= SliceType.I, "switching slices")
        slice_type = SliceType(type_number)
        require(bits.ue() == 0, "several parameter sets")
        frame_num = bits.u(stream.frame_num_bits)
        idr_id = bits.ue() if nal.type == IDR_SLICE else None
        poc_lsb = bits.u(stream.poc_bits)
        require(slice_type != SliceType.B or bits.flag(), "temporal direct prediction")
        lengths = [0, 0]
        overridden = slice_type != SliceType.I and bits.flag()
        for index in range(slice_type.list_count):
            lengths[index] = bits.ue() + 1 if overridden else stream.list_length
        require(max(lengths) <= MAX_LIST_LENGTH, f"more than {MAX_LIST_LENGTH} references in a list")
        starts = [_read_list_start(bits, length) if length else () for length in lengths]
        if idr_id is not None:
            require(bits.u(2) & 1 == 0, "long-term references")
        forgotten = _read_forgotten(bits) if nal.ref_idc and idr_id is None else ()
        cabac_init_idc = 0 if slice_type == SliceType.I else bits.within(bits.ue(), 0, 2, "cabac_init_idc")
        qp = bits.within(stream.initial_qp + bits.se(), 0, MAX_QP, "the QP")
        require(bits.ue() == 0, "disabled deblocking")
        alpha, beta = (bits.within(bits.se(), -6, 6, "a deblocking offset") for _ in range(2))
        header = SliceHeader(
            slice_type,
            nal.ref_idc,
            frame_num,
            poc_lsb,
            idr_id,
            (lengths[0], lengths[1]),
            (starts[0], starts[1]),
            forgotten,
            qp,
            cabac_init_idc,
            (alpha, beta),
        )
        return header, nal.payload[bits.bytes_used :]


def _read_list_start(bits: BitReader, length: int) -> tuple[int, ...]:
    ages = [0]
    if bits.flag():
        while (operation := bits.ue()) != _END_OF_MODIFICATIONS:
            require(operation < 2, "long-term references")
            bits.within(len(ages), 1, length, "the number of list modifications")
            ages.append(ages[-1] + (bits.ue() + 1) * (-1 if operation else 1))
    return tuple(ages[1:])


def _read_forgotten(bits: BitReader) -> tuple[int, ...]:
    ages: list[int] = []
    if bits.flag():
        while operation := bits.ue():
            require(operation == _FORGET_SHORT_TERM, "long-term references")
            ages.append(bits.ue() + 1)
            bits.within(len(ages), 1, _MOST_FORGOTTEN, "the number of marking operations")
    return tuple(ages)
