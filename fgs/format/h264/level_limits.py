"""The levels of the High profile, and which of them a stream fits (Annex A). Level 1b is not used."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from fgs.errors import OptionError
from fgs.video_format import VideoFormat

_BITS_PER_UNIT = 1250
"""cpbBrVclFactor of Table A-2."""
_MOST_DPB_FRAMES = 16
_RAW_MACROBLOCK_BYTES = 384
_SHORTEST_INTERVAL = 1 / 172
"""fR of clause A.3.1, in seconds."""


class LevelLimits(NamedTuple):
    """A row of Table A-1. MaxMvsPer2Mb is left out: with no partition below 8×8 we reach its 16 at most."""

    level_idc: int
    max_mbps: int
    max_fs: int
    max_dpb_mbs: int
    max_br: int
    max_cpb: int
    max_vmv_r: int
    min_cr: int

    @property
    def name(self) -> str:
        return f"{self.level_idc / 10:.1f}"

    @property
    def bit_rate(self) -> int:
        return _BITS_PER_UNIT * self.max_br

    @property
    def cpb_bits(self) -> int:
        return _BITS_PER_UNIT * self.max_cpb

    def holds(self, grid: tuple[int, int]) -> bool:
        return grid[0] * grid[1] <= self.max_fs and max(grid) ** 2 <= 8 * self.max_fs

    def dpb_frames(self, grid: tuple[int, int]) -> int:
        return min(self.max_dpb_mbs // (grid[0] * grid[1]), _MOST_DPB_FRAMES)

    def frame_rate(self, grid: tuple[int, int]) -> Fraction:
        return Fraction(self.max_mbps, grid[0] * grid[1])

    def plays(self, video_format: VideoFormat) -> bool:
        return self.holds(video_format.grid) and video_format.frame_rate <= self.frame_rate(video_format.grid)


LEVEL_LIMITS = {
    row[0]: LevelLimits(*row)
    for row in (
        (10, 1_485, 99, 396, 64, 175, 64, 2),
        (11, 3_000, 396, 900, 192, 500, 128, 2),
        (12, 6_000, 396, 2_376, 384, 1_000, 128, 2),
        (13, 11_880, 396, 2_376, 768, 2_000, 128, 2),
        (20, 11_880, 396, 2_376, 2_000, 2_000, 128, 2),
        (21, 19_800, 792, 4_752, 4_000, 4_000, 256, 2),
        (22, 20_250, 1_620, 8_100, 4_000, 4_000, 256, 2),
        (30, 40_500, 1_620, 8_100, 10_000, 10_000, 256, 2),
        (31, 108_000, 3_600, 18_000, 14_000, 14_000, 512, 4),
        (32, 216_000, 5_120, 20_480, 20_000, 20_000, 512, 4),
        (40, 245_760, 8_192, 32_768, 20_000, 25_000, 512, 4),
        (41, 245_760, 8_192, 32_768, 50_000, 62_500, 512, 2),
        (42, 522_240, 8_704, 34_816, 50_000, 62_500, 512, 2),
        (50, 589_824, 22_080, 110_400, 135_000, 135_000, 512, 2),
        (51, 983_040, 36_864, 184_320, 240_000, 240_000, 512, 2),
        (52, 2_073_600, 36_864, 184_320, 240_000, 240_000, 512, 2),
        (60, 4_177_920, 139_264, 696_320, 240_000, 240_000, 8192, 2),
        (61, 8_355_840, 139_264, 696_320, 480_000, 480_000, 8192, 2),
        (62, 16_711_680, 139_264, 696_320, 800_000, 800_000, 8192, 2),
    )
}
"""By level_idc."""


class CodedPictureBuffer:
    """The CPB that a level implies (clause C.1). It starts full, and fills at the level's bit rate."""

    def __init__(self, level: LevelLimits, video_format: VideoFormat) -> None:
        self._level, self._bits = level, float(level.cpb_bits)
        rows, columns = video_format.grid
        bytes_each = _RAW_MACROBLOCK_BYTES / level.min_cr
        self._largest = bytes_each * float(level.max_mbps / video_format.frame_rate)
        self._largest_first = bytes_each * max(rows * columns, level.max_mbps * _SHORTEST_INTERVAL)

    def room(self, is_idr: bool) -> float:
        """The most bytes of the next picture. MinCR has a limit for the first, and a clip starts at any IDR picture."""
        return min(self._bits / 8, self._largest, self._largest_first if is_idr else math.inf)

    def remove(self, size: float, seconds: float) -> None:
        """Decodes a picture of that many bytes, and waits for the next."""
        self._bits = min(self._bits - 8 * size + self._level.bit_rate * seconds, self._level.cpb_bits)


def lowest_level(suffices: Callable[[LevelLimits], bool], least_idc: int = 0) -> LevelLimits:
    """The highest, if none suffices."""
    levels = [level for level in LEVEL_LIMITS.values() if level.level_idc >= least_idc]
    return next(filter(suffices, levels), LEVEL_LIMITS[max(LEVEL_LIMITS)])


def parse_level(level: str | float) -> LevelLimits:
    """Takes "3.1", 3.1, "4" or 4, and the level_idc 31 too."""
    for each in LEVEL_LIMITS.values():
        if str(level).strip() in (each.name, each.name.removesuffix(".0"), str(each.level_idc)):
            return each
    names = ", ".join(each.name for each in LEVEL_LIMITS.values())
    raise OptionError(f"level must be one of {names}, not {level!r}")
