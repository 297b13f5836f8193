"""The sequence and picture parameter sets (clauses 7.3.2.1, 7.3.2.2 and E.1)."""

from dataclasses import dataclass
from fractions import Fraction

from fgs.errors import FormatError
from fgs.format.bits import BitReader, BitWriter
from fgs.format.h264.nal import PICTURE_PARAMETERS, SEQUENCE_PARAMETERS, Nal, require
from fgs.format.limits import size_problem
from fgs.video_format import MACROBLOCK, Colour, VideoFormat

HIGH_PROFILE = 100
MAX_LIST_LENGTH = 4

_EXPLICIT_ASPECT = 255
_UNSPECIFIED_VIDEO_FORMAT = 5
_IMPLICIT_WEIGHTS = 2


@dataclass(frozen=True)
class StreamParameters:
    """What the two parameter sets say. Everything else in them is the same in every stream."""

    format: VideoFormat
    level_idc: int
    max_references: int
    """Both max_num_ref_frames and max_dec_frame_buffering."""
    reorder_depth: int
    frame_num_bits: int
    poc_bits: int
    """Of pic_order_cnt_lsb. With 0, pictures are shown in coding order."""
    list_length: int
    initial_qp: int
    chroma_qp_offset: int

    def to_nals(self) -> tuple[bytes, bytes]:
        return self._sequence_set(), self._picture_set()

    def _sequence_set(self) -> bytes:
        rows, columns = self.format.grid
        bits = BitWriter()
        bits.u(HIGH_PROFILE << 16 | self.level_idc, 24)
        for value in 0, 1, 0, 0:  # its id, 4:2:0, and 8 bits of luma and chroma
            bits.ue(value)
        bits.u(0, 2)  # no lossless mode, no scaling matrices
        bits.ue(self.frame_num_bits - 4)
        bits.ue(0 if self.poc_bits else 2)
        if self.poc_bits:
            bits.ue(self.poc_bits - 4)
        bits.ue(self.max_references)
        bits.flag(False)  # gaps_in_frame_num_value_allowed_flag
        bits.ue(columns - 1)
        bits.ue(rows - 1)
        bits.u(0b11, 2)  # frame_mbs_only_flag, direct_8x8_inference_flag
        right, bottom = columns * MACROBLOCK - self.format.width, rows * MACROBLOCK - self.format.height
        bits.flag(right or bottom)
        if right or bottom:
            for cropped in 0, right, 0, bottom:
                bits.ue(cropped // 2)
        bits.flag(True)
        self._write_usability(bits)
        bits.flag(True)  # rbsp_stop_one_bit
        return Nal(SEQUENCE_PARAMETERS, 3, bits.to_bytes()).to_bytes()

    def _write_usability(self, bits: BitWriter) -> None:
        colour = self.format.colour
        bits.flag(True)
        bits.u(_EXPLICIT_ASPECT, 8)
        for term in in_bits(self.format.pixel_aspect, 16):
            bits.u(term, 16)
        bits.u(0b01, 2)  # no overscan information; the video signal type follows
        bits.u(_UNSPECIFIED_VIDEO_FORMAT, 3)
        bits.u(0b01, 2)  # limited range; the colour description follows
        for code in colour.primaries, colour.transfer, colour.matrix:
            bits.u(code, 8)
        bits.u(0b01, 2)  # no chroma location; the timing follows
        pictures, seconds = in_bits(self.format.frame_rate, 31)
        bits.u(seconds, 32)
        bits.u(2 * pictures, 32)
        bits.u(0, 4)  # no fixed frame rate, buffering model or picture structure
        bits.u(0b11, 2)  # restrictions follow; vectors may cross the picture's edge
        for value in 0, 0, 15, 15, self.reorder_depth, self.max_references:
            bits.ue(value)

    def _picture_set(self) -> bytes:
        bits = BitWriter()
        bits.ue(0)
        bits.ue(0)
        bits.u(0b10, 2)  # CABAC, no field order
        for value in 0, self.list_length - 1, self.list_length - 1:  # one slice group, and the two lists
            bits.ue(value)
        bits.flag(False)  # weighted_pred_flag
        bits.u(_IMPLICIT_WEIGHTS, 2)
        for value in self.initial_qp - 26, 0, self.chroma_qp_offset:
            bits.se(value)
        bits.u(0b100, 3)  # deblocking control; no constrained intra prediction or redundant pictures
        bits.u(0b10, 2)  # the 8x8 transform, no scaling matrices
        bits.se(self.chroma_qp_offset)
        bits.flag(True)  # rbsp_stop_one_bit
        return Nal(PICTURE_PARAMETERS, 3, bits.to_bytes()).to_bytes()

    @staticmethod
    def parse(sequence_set: bytes, picture_set: bytes) -> "StreamParameters":
        bits = BitReader(Nal.parse(sequence_set).payload, "the H.264 sequence parameter set")
        profile_idc, _, level_idc = (bits.u(8) for _ in range(3))
        require(profile_idc == HIGH_PROFILE, "a profile other than High")
        require([bits.ue() for _ in range(4)] == [0, 1, 0, 0], "samples other than 8-bit 4:2:0")
        require(bits.u(2) == 0, "lossless coding or scaling matrices")
        frame_num_bits = bits.within(bits.ue() + 4, 4, 16, "log2_max_frame_num")
        order_type = bits.ue()
        require(order_type in (0, 2), "picture order type 1")
        poc_bits = 0 if order_type else bits.within(bits.ue() + 4, 4, 16, "log2_max_pic_order_cnt_lsb")
        max_references = bits.within(bits.ue(), 1, 16, "max_num_ref_frames")
        require(not bits.flag(), "gaps in frame_num")
        width, height = (bits.ue() + 1) * MACROBLOCK, (bits.ue() + 1) * MACROBLOCK
        require(bits.u(2) == 0b11, "interlacing or 4x4 direct prediction")
        left, right, top, bottom = [2 * bits.ue() for _ in range(4)] if bits.flag() else [0] * 4
        require(left == top == 0 and max(right, bottom) < MACROBLOCK, "cropping of more than the padding")
        if problem := size_problem(width - right, height - bottom):
            raise FormatError(problem)
        video_format, reorder_depth = _read_usability(bits, width - right, height - bottom)
        return StreamParameters(
            video_format,
            level_idc,
            max_references,
            reorder_depth,
            frame_num_bits,
            poc_bits,
            *_read_picture_set(picture_set),
        )


def in_bits(ratio: Fraction, bits: int) -> tuple[int, int]:
    """The numerator and denominator of the nearest positive ratio whose terms fit."""
    if ratio > 1:
        return in_bits(1 / ratio, bits)[::-1]
    most = (1 << bits) - 1
    near = max(ratio.limit_denominator(most), Fraction(1, most))
    return near.numerator, near.denominator


def _read_usability(bits: BitReader, width: int, height: int) -> tuple[VideoFormat, int]:
    other = "usability information other than fgs writes"
    require(bits.u(2) == 0b11 and bits.u(8) == _EXPLICIT_ASPECT, other)
    aspect = Fraction(*(bits.within(bits.u(16), 1, 0xFFFF, "the aspect") for _ in range(2)))
    require(bits.u(7) == 0b01 << 5 | _UNSPECIFIED_VIDEO_FORMAT << 2 | 0b01, other)
    colour = Colour(bits.u(8), bits.u(8), bits.u(8))
    require(bits.u(2) == 0b01, other)
    tick, scale = (bits.within(bits.u(32), 1, 0xFFFF_FFFF, "the frame rate") for _ in range(2))
    require(bits.u(6) == 0b11, other)
    reorder_depth = [bits.ue() for _ in range(5)][-1]
    return VideoFormat(width, height, Fraction(scale, 2 * tick), aspect, colour), reorder_depth


def _read_picture_set(data: bytes) -> tuple[int, int, int]:
    bits = BitReader(Nal.parse(data).payload, "the H.264 picture parameter set")
    require(bits.ue() == 0 and bits.ue() == 0, "several parameter sets")
    require(bits.flag(), "CAVLC")
    require(not bits.flag() and bits.ue() == 0, "field order or slice groups")
    list_length = bits.ue() + 1
    require(bits.ue() + 1 == list_length <= MAX_LIST_LENGTH, "long or unequal reference lists")
    require(bits.u(3) == _IMPLICIT_WEIGHTS, "weighted prediction other than implicit")
    initial_qp, _ = bits.se() + 26, bits.se()
    chroma_qp_offset = bits.within(bits.se(), -12, 12, "chroma_qp_index_offset")
    require(bits.u(3) == 0b100, "constrained intra prediction, redundant pictures or no deblocking control")
    require(bits.u(2) == 0b10 and bits.se() == chroma_qp_offset, "scaling matrices or no 8x8 transform")
    return list_length, initial_qp, chroma_qp_offset
