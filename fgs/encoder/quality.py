"""From a segment's levels and weights to the QPs, steps and reference depths of each picture."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fgs.encoder.lookahead import Survey
from fgs.encoder.options import Options
from fgs.encoder.structure import Place
from fgs.encoder.weights import inherited_weights, mean_squared_errors, step_size
from fgs.enhancement.layer import (
    ALL_PASSES,
    MAX_SHIFT,
    MAX_STEP,
    MAX_STEP_OFFSET,
    PASSES_PER_PLANE,
    STEP_OFFSET_UNIT,
)
from fgs.enhancement.payload import KEY_RANK
from fgs.frame import Plane
from fgs.h264.slice_header import MAX_QP, SliceType
from fgs.h264.slices import Aim

MAX_NOMINAL_QP = 75
LEVELS_PER_PLANE = 6

STRENGTH = 2.6
BASE_QP_OFFSET = 3.0
LEVEL_LAMBDA = 130
MOTION_LAMBDA = 130
MOTION_BLEND = 1.0
MAP_RANK = 4
QP_MAP_RANK = 3
GRAIN = 2
QP_GRAIN = 2
BLUR = 1
DEBLOCK = {SliceType.I: (0, 0), SliceType.P: (-1, -1), SliceType.B: (-1, -1)}
CABAC_INIT = 0
KEY_WITHHELD = 0
B_WITHHELD = 0
WORTH_DROP = 1.0
TYPICAL_LIFT = 6
RANK_OFFSET = [0, 0, 0, 0, 0]
BASE_RANK_OFFSET = [0, 0, 0, 0, 0]


@dataclass(frozen=True)
class Levels:
    """Qualities on the scale of H.264's QP, for a macroblock of weight 1. Lower is finer."""

    base: float
    middle: float
    """Motion and weights are chosen for this one."""
    reference: float | None
    """Where prediction takes its pictures from; None for the base layer alone."""
    top: float
    """Planes are coded at least this far."""


@dataclass(frozen=True)
class PicturePlan:
    aim: Aim
    qp: int
    deblock_offsets: tuple[int, int]
    step: int
    shifts: Plane
    step_offsets: Plane
    uncoded: int
    """Like the next two, a number of passes counted from the last."""
    withheld_from_p: int
    withheld_from_b: int
    worth_offset: float
    """The level of plane 0, which turns the picture's gains into the file's common measure."""
    lift: float
    """How much of that the picture owes to those that predict from it."""


def shifts_of(regions: Plane, options: Options) -> Plane:
    shift = 1 if options.shift is None else options.shift
    return ((regions > 0) * shift).astype(np.uint8)


def lifts(survey: Survey, options: Options, middle: float) -> NDArray[np.float32]:
    """How many levels finer than weight 1 each macroblock should be."""
    weights = inherited_weights(survey, middle)
    # In 16ths, so that the last bits of a logarithm, which vary by processor, stay out of the encoded bytes.
    return np.asarray(np.rint(np.log2(weights) * (16 * STRENGTH)) / 16)


def _smoothed(lift: NDArray[np.floating]) -> NDArray[np.floating]:
    for _ in range(BLUR):
        padded = np.pad(lift, 1, "edge")
        rows = padded[:-2] + 2 * padded[1:-1] + padded[2:]
        lift = (rows[:, :-2] + 2 * rows[:, 1:-1] + rows[:, 2:]) / 16
    return lift


def plan_segment(survey: Survey, levels: Levels, options: Options) -> list[PicturePlan]:
    """In display order."""
    lift = lifts(survey, options, levels.middle)
    # A picture with a single step takes it from the macroblocks that will have something to code.
    activity = (
        np.log2(1 + mean_squared_errors(survey) * 2 ** (lift / 3) / step_size(levels.middle) ** 2 * 8) + 1e-6
    )
    typical = np.rint(16 * (lift * activity).sum((1, 2)) / activity.sum((1, 2))) / 16
    shifts = shifts_of(survey.regions, options)
    plans = {}
    for place in survey.places():
        number = place.number
        seeds = np.ascontiguousarray(survey.forecasts["mv"][number])
        plans[number] = plan_picture(
            place, levels, options, lift[number], float(typical[number]), shifts[number], seeds
        )
    return [plans[number] for number in sorted(plans)]


def plan_picture(
    place: Place,
    levels: Levels,
    options: Options,
    lift: NDArray[np.floating],
    typical: float,
    shifts: Plane,
    seeds: NDArray[np.int16],
) -> PicturePlan:
    low_delay = options.structure == "low-delay"
    kind = place.rank + (place.type == SliceType.I)
    typical += RANK_OFFSET[kind]
    varied = (
        _smoothed(lift) + RANK_OFFSET[kind] - typical
        if place.rank >= min(MAP_RANK, QP_MAP_RANK)
        else 0 * lift
    )
    base_lift = (
        typical + QP_GRAIN * np.rint(varied / QP_GRAIN) * (place.rank >= QP_MAP_RANK) + BASE_RANK_OFFSET[kind]
    )
    if options.base_qp is None:
        nominal = levels.base + BASE_QP_OFFSET - base_lift
    else:
        nominal = options.base_qp + (0 * base_lift if low_delay else TYPICAL_LIFT - base_lift)
    nominal_qp = np.rint(nominal).clip(0, MAX_NOMINAL_QP).astype(np.uint8)
    motion_offset = (
        0 if levels.reference is None else max(round(MOTION_BLEND * (levels.base - levels.middle)), 0)
    )
    aim = Aim(nominal_qp, seeds, min(motion_offset, MAX_QP), LEVEL_LAMBDA, MOTION_LAMBDA)

    units = GRAIN * np.rint(varied / (GRAIN * STEP_OFFSET_UNIT)) * (place.rank >= MAP_RANK)
    if levels.reference is None or (low_delay and options.base_qp is not None):
        units, typical = 0 * units, 0
    finest_lift = typical + STEP_OFFSET_UNIT * float(units.max())
    step_offsets = (units.max() - units).clip(0, MAX_STEP_OFFSET).astype(np.uint8)

    # The reference level falls at the end of a plane. Below it lie the further planes, then those that shifts empty.
    anchor = levels.top if levels.reference is None else levels.reference
    further_passes = max(int(np.ceil((anchor - levels.top) / LEVELS_PER_PLANE * PASSES_PER_PLANE)), 0)
    anchor_step = min(max(round(anchor - finest_lift), 0), MAX_STEP)
    planes_below = min(
        -(-further_passes // PASSES_PER_PLANE) + int(shifts.max()), anchor_step // LEVELS_PER_PLANE
    )
    withheld = ALL_PASSES if levels.reference is None else planes_below * PASSES_PER_PLANE
    step = anchor_step - planes_below * LEVELS_PER_PLANE
    return PicturePlan(
        aim,
        qp=min(int(np.median(nominal_qp)), MAX_QP),
        deblock_offsets=DEBLOCK[place.type] if levels.reference is not None else (0, 0),
        step=step,
        shifts=shifts,
        step_offsets=step_offsets,
        uncoded=max(planes_below * PASSES_PER_PLANE - further_passes, 0),
        withheld_from_p=min(withheld + KEY_WITHHELD * (not low_delay), ALL_PASSES)
        if place.rank == KEY_RANK
        else ALL_PASSES,
        withheld_from_b=min(withheld + B_WITHHELD, ALL_PASSES) if place.rank else ALL_PASSES,
        worth_offset=step + finest_lift,
        lift=typical,
    )
