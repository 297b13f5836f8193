"""From a segment's levels and a picture's importance to its QPs, step and reference depths."""

import math
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fgs.encoder.options import Options
from fgs.encoder.structure import Place
from fgs.encoder.weights import Importance
from fgs.enhancement.parameters import ALL_PASSES, MAX_STEP, PASSES_PER_PLANE
from fgs.enhancement.payload import KEY_RANK
from fgs.frame import Plane
from fgs.h264.slice_header import MAX_QP, SliceType
from fgs.h264.slices import Aim

LEVELS_PER_PLANE = 6
MAX_NOMINAL_QP = 75
LAMBDA = 130
"""Over the squared step, in 1024ths. That is the usual 0.85 × 2^((QP − 12) / 3)."""


class Role(IntEnum):
    LEAF = 0
    SHORT_B = 1
    LONG_B = 2
    KEY = 3
    INTRA = 4
    LOW_DELAY = 5

    @staticmethod
    def of(place: Place, options: Options) -> "Role":
        if place.type == SliceType.I:
            return Role.INTRA
        return Role.LOW_DELAY if options.structure == "low-delay" else Role(place.rank)


# By Role, and tuned together. A key picture's base levels would be right for only one of its reference's many versions,
# so it leaves more to the planes. Deblocking is weak where a coarse QP would smooth a fine prediction.
BASE_OFFSETS = [0, 0, 3, 7, 2, 3]
MOTION_OFFSETS = [1.5, 3, 3.5, 10, 3, 3]
DEPTH_OFFSETS = [0, 0, 0, 2, 4, 0]
DEBLOCK_OFFSETS = [-2, -2, -2, -1, 0, -1]
TOP_OFFSETS = [0, 0, 2, 8, 8, 0]
SHIFTED_TOP_OFFSET = 1
"""The rate grows more slowly toward the top when only a region is fine."""


@dataclass(frozen=True)
class Levels:
    """The qualities that a segment is coded for. See weights.py for the scale."""

    base: float
    motion: float
    """Motion serves every cut, so it is chosen for a finer level than the base layer's residual."""
    reference: float | None
    """Where prediction takes its pictures from; None for the base layer alone."""
    top: float
    """Planes are coded at least this far."""


@dataclass(frozen=True)
class Depths:
    """The step of plane 0, and numbers of passes counted from the last."""

    step: int
    uncoded: int
    withheld: int


@dataclass(frozen=True)
class PicturePlan:
    aim: Aim
    qp: int
    deblock_offsets: tuple[int, int]
    shifts: Plane
    depths: Depths
    importance: Importance
    """For the enhancement."""


def plan_picture(
    place: Place,
    levels: Levels,
    options: Options,
    importance: Importance,
    forecasts: NDArray[Any],
    lift: NDArray[np.float64],
    shifts: Plane,
) -> PicturePlan:
    role = Role.of(place, options)
    is_open = levels.reference is None
    base = importance.own_level(levels.base) + BASE_OFFSETS[role]
    motion = base if is_open else importance.own_level(levels.motion) + MOTION_OFFSETS[role]
    motion_offset = min(max(round(base - motion), 0), MAX_QP)
    if options.base_qp is not None and options.structure == "low-delay":
        base, importance = options.base_qp, Importance.plain(lift.shape)
    if place.rank == KEY_RANK:
        lift = lift + 2 * np.rint(importance.variation / 2)
    nominal_qp = np.rint(base - lift).clip(0, MAX_NOMINAL_QP).astype(np.uint8)
    if is_open:
        importance = Importance.plain(lift.shape)  # no picture inherits from the enhancement
    return PicturePlan(
        Aim(nominal_qp, np.ascontiguousarray(forecasts["mv"]), motion_offset, LAMBDA),
        qp=min(max(round(base - float(lift.max()) / 2), 0), MAX_QP),
        deblock_offsets=(0, 0) if is_open else (DEBLOCK_OFFSETS[role],) * 2,
        shifts=shifts,
        depths=_depths(role, levels, importance, int(shifts.max())),
        importance=importance,
    )


def _depths(role: Role, levels: Levels, importance: Importance, highest_shift: int) -> Depths:
    """The reference level falls at the end of a plane. Further planes lie below it, then those that shifts empty."""
    anchor = importance.own_level(levels.top if levels.reference is None else levels.reference + DEPTH_OFFSETS[role])
    gap = anchor - importance.own_level(levels.top + TOP_OFFSETS[role] - (SHIFTED_TOP_OFFSET if highest_shift else 0))
    further_passes = max(math.ceil(gap / LEVELS_PER_PLANE * PASSES_PER_PLANE), 0)
    if role == Role.LEAF:
        # Nothing predicts from it, so its planes can end at the top instead.
        step = min(max(round(anchor - max(gap, 0)), 0), MAX_STEP)
        empty = min(highest_shift, step // LEVELS_PER_PLANE)
        uncoded = empty * PASSES_PER_PLANE
        return Depths(step - empty * LEVELS_PER_PLANE, uncoded, uncoded + round(max(gap, 0) / 2))
    anchor_step = min(max(round(anchor), 0), MAX_STEP)
    planes_below = min(math.ceil(further_passes / PASSES_PER_PLANE) + highest_shift, anchor_step // LEVELS_PER_PLANE)
    below = planes_below * PASSES_PER_PLANE
    return Depths(
        step=anchor_step - planes_below * LEVELS_PER_PLANE,
        uncoded=max(below - further_passes, 0),
        withheld=ALL_PASSES if levels.reference is None else below,
    )
