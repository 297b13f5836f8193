"""The options of an encode, checked before any work starts."""

from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

from fgs.bandwidth import BandwidthTrace, ExpectedRate, expected_bandwidth
from fgs.enhancement.parameters import MAX_SHIFT
from fgs.errors import OptionError
from fgs.h264.slice_header import MAX_QP
from fgs.rates import Rate, format_rate, parse_rate

PresetName: TypeAlias = Literal["fast", "medium", "slow"]
Structure: TypeAlias = Literal["hierarchical", "low-delay"]
Loop: TypeAlias = Literal["single", "open"]
BaseRoi: TypeAlias = Literal["off", "quantiser", "weighting"]
BackendName: TypeAlias = Literal["auto", "cpu", "cuda", "numpy"]


@dataclass(frozen=True)
class Options:
    min_rate: int | None
    max_rate: int | None
    preset: PresetName
    frames: int | None
    structure: Structure
    base_qp: int | None
    loop: Loop
    expected: BandwidthTrace | None
    shift: int | None
    base_roi: BaseRoi
    backend: BackendName


def check_options(
    *,
    min_rate: Rate | None = None,
    max_rate: Rate | None = None,
    preset: PresetName = "medium",
    frames: int | None = None,
    structure: Structure = "hierarchical",
    base_qp: int | None = None,
    loop: Loop = "single",
    expect_rate: ExpectedRate | None = None,
    shift: int | None = None,
    base_roi: BaseRoi | None = None,
    backend: BackendName = "auto",
) -> Options:
    lowest = None if min_rate is None else parse_rate(min_rate, "the minimum rate")
    highest = None if max_rate is None else parse_rate(max_rate, "the maximum rate")
    if lowest and highest and lowest > highest:
        raise OptionError(f"the minimum rate {format_rate(lowest)} is above the maximum rate {format_rate(highest)}")
    _check_choice("preset", preset, PresetName)
    _check_choice("structure", structure, Structure)
    _check_choice("loop", loop, Loop)
    _check_choice("backend", backend, BackendName)
    _check_whole("frames", frames, 1, 2**31)
    _check_whole("the base QP", base_qp, 0, MAX_QP)
    _check_whole("shift", shift, 0, MAX_SHIFT)
    if base_roi is None:
        base_roi = "quantiser" if base_qp is None else "off"
    _check_choice("base_roi", base_roi, BaseRoi)
    expected = None if expect_rate is None else expected_bandwidth(expect_rate)
    return Options(lowest, highest, preset, frames, structure, base_qp, loop, expected, shift, base_roi, backend)


def _check_choice(name: str, value: object, choices: object) -> None:
    if value not in get_args(choices):
        raise OptionError(f"{name} must be one of {', '.join(get_args(choices))}, not {value!r}")


def _check_whole(name: str, value: int | None, low: int, high: int) -> None:
    if value is not None and (isinstance(value, bool) or not hasattr(value, "__index__") or not low <= value <= high):
        raise OptionError(f"{name} must be a whole number from {low} to {high}, not {value!r}")
