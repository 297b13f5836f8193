"""From a segment's CRFs and a picture's importance to its QPs, step and reference depths."""

import math
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fgs.encoder.analysis.mbtree import Importance
from fgs.encoder.gop import GopEntry
from fgs.format.enhancement.parameters import ALL_PASSES, MAX_STEP, PASSES_PER_PLANE
from fgs.format.enhancement.payload import ANCHOR_RANK
from fgs.format.h264.slice_header import MAX_QP, SliceType
from fgs.format.h264.slices import Aim
from fgs.frame import Plane
from fgs.options.encoding import Options
from fgs.options.tuning import Tuning

QP_PER_PLANE = 6
MAX_NOMINAL_QP = 75


class Role(IntEnum):
    LEAF = 0
    SHORT_B = 1
    LONG_B = 2
    ANCHOR = 3
    INTRA = 4
    LOW_DELAY = 5

    @staticmethod
    def of(entry: GopEntry, options: Options) -> "Role":
        if entry.type == SliceType.I:
            return Role.INTRA
        return Role.LOW_DELAY if options.structure == "low-delay" else Role(entry.rank)


@dataclass(frozen=True)
class RateFactors:
    """The CRFs that a segment is coded for. See mbtree.py for the scale."""

    base: float
    motion: float
    """Motion serves every cut, so it is chosen for a finer CRF than the base layer's residual."""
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
    chroma_step_offset: int
    importance: Importance
    """For the enhancement."""


def plan_picture(
    entry: GopEntry,
    crfs: RateFactors,
    options: Options,
    importance: Importance,
    mb_stats: NDArray[Any],
    lift: NDArray[np.float64],
    shifts: Plane,
) -> PicturePlan:
    role, tuning = Role.of(entry, options), options.tuning
    is_open = crfs.reference is None
    base = importance.qp_at(crfs.base) + tuning.base_offsets[role]
    motion = base if is_open else importance.qp_at(crfs.motion) + tuning.motion_offsets[role]
    motion_offset = min(max(round(base - motion), 0), MAX_QP)
    if options.base_qp is not None and options.structure == "low-delay":
        base, importance = options.base_qp, Importance.plain(lift.shape)
    if entry.rank == ANCHOR_RANK:
        lift = lift + 2 * np.rint(tuning.mb_qp_strength * importance.variation / 2)
    nominal_qp = np.rint(base - lift).clip(0, MAX_NOMINAL_QP).astype(np.uint8)
    if is_open:
        importance = Importance.plain(lift.shape)  # no picture inherits from the enhancement
    return PicturePlan(
        Aim(nominal_qp, np.ascontiguousarray(mb_stats["mv"]), motion_offset, tuning.lambda_scale),
        qp=min(max(round(base - float(lift.max()) / 2), 0), MAX_QP),
        deblock_offsets=(0, 0) if is_open else (tuning.deblock_offsets[role],) * 2,
        shifts=shifts,
        depths=_depths(tuning, role, crfs, importance, int(shifts.max())),
        chroma_step_offset=tuning.chroma_step_offset,
        importance=importance,
    )


def _depths(tuning: Tuning, role: Role, crfs: RateFactors, importance: Importance, highest_shift: int) -> Depths:
    """The reference CRF falls at the end of a plane. Further planes lie below it, then those that shifts empty."""
    reference = importance.qp_at(crfs.top if crfs.reference is None else crfs.reference + tuning.depth_offsets[role])
    gap = reference - importance.qp_at(
        crfs.top + tuning.top_offsets[role] - (tuning.shifted_top_offset if highest_shift else 0)
    )
    further_passes = max(math.ceil(gap / QP_PER_PLANE * PASSES_PER_PLANE), 0)
    if role == Role.LEAF:
        # Nothing predicts from it, so its planes can end at the top instead.
        step = min(max(round(reference - max(gap, 0)), 0), MAX_STEP)
        empty = min(highest_shift, step // QP_PER_PLANE)
        uncoded = empty * PASSES_PER_PLANE
        return Depths(step - empty * QP_PER_PLANE, uncoded, uncoded + round(max(gap, 0) / 2))
    reference_step = min(max(round(reference), 0), MAX_STEP)
    planes_below = min(math.ceil(further_passes / PASSES_PER_PLANE) + highest_shift, reference_step // QP_PER_PLANE)
    below = planes_below * PASSES_PER_PLANE
    return Depths(
        step=reference_step - planes_below * QP_PER_PLANE,
        uncoded=max(below - further_passes, 0),
        withheld=ALL_PASSES if crfs.reference is None else below,
    )
