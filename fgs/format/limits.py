"""Sizes that the encoder and the decoder both refuse to exceed."""

from fgs.video_format import MACROBLOCK, macroblock_grid

MAX_SIDE = 8192
MAX_MACROBLOCKS = 36_864  # 4096×2304, the most that H.264 level 5.2 allows
MAX_PIXELS = MAX_MACROBLOCKS * MACROBLOCK**2
MAX_SEGMENT_PICTURES = 1024
MAX_SEGMENT_BYTES = 2**31 - 1  # this and the next are what an entry of sidx holds
MAX_SEGMENT_TICKS = 2**32 - 1
MAX_TICKS = 2**44
MAX_HEADER_BOX = 1 << 20
MAX_CHILD_BOXES = 256
MAX_DAMAGED_PLACES = 1000


def size_problem(width: int, height: int) -> str | None:
    """Why pictures of this size cannot be coded, if they cannot."""
    rows, columns = macroblock_grid(width, height)
    if min(width, height) < 2 or width % 2 or height % 2:
        return f"the picture size {width}×{height} must be even and at least 2×2"
    if max(width, height) > MAX_SIDE or rows * columns > MAX_MACROBLOCKS:
        return f"the picture size {width}×{height} is above the limit of 4096×2304 pixels, {MAX_SIDE} a side"
    return None
