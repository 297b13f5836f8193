"""The array stages of the enhancement layer in plain NumPy: slow, short, and exactly what the C does.

Arrays of blocks have the shape macroblock row, macroblock column, block, and then 8 by 8.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fgs.backends.host import HostBackend
from fgs.backends.numpy_filters import Rough, filtered
from fgs.format.enhancement.layer import WIDE, Layer, QuantiseOptions
from fgs.format.enhancement.parameters import MAX_STEP, PASSES_PER_PLANE
from fgs.format.picture import Picture

Array: TypeAlias = NDArray[Any]

_WITHIN_BLOCK = (-2, -1)
_EACH = (..., None, None)
_LUMA, _LUMA_BLOCKS = np.s_[..., :4], np.s_[:, :, :4]
# core/planes/quantise.h and reconstruct.h give the reasons for these.
_KNEE, _FIRST_BASIS_BONUS, _LONE_MARGIN = 4, 100, 4
_WIDE_BONUS, _WIDE_LEAD, _MOST_WIDE_ENERGY = 150, 1500, 64 * 255**2
_CHEAP_BLOCK, _FAINT, _WEAK = 1000, 4, 25
_FIRST_INTERVAL_BIAS, _LATER_INTERVAL_BIAS = 3, 1


class NumpyBackend(HostBackend):
    description = "numpy"

    def quantise(self, layer: Layer, source: Picture, base: Picture, options: QuantiseOptions) -> None:
        residual = to_blocks(source) - to_blocks(base)
        reciprocal = (1 << 22) // step_sizes(layer)
        lowest_plane = np.maximum(options.lowest_plane - layer.shifts.astype(int), 0)[..., None]
        threshold = np.minimum(-(-(1 << 19) // reciprocal) << lowest_plane, 1 << 14)

        knee = np.minimum(threshold**2, 1 << 22) * _KNEE + 1
        candidates = np.array([transform(residual, basis) for basis in layer.model.bases[: options.bases]])
        is_coded = abs(candidates[0]).max(_WITHIN_BLOCK) >= threshold
        costs = log_energy(candidates, knee)
        empty_cost = log_energy(np.zeros_like(residual), knee)
        costs[0] -= _FIRST_BASIS_BONUS
        costs[1:] = np.where(is_coded & (costs[0] >= empty_cost + _CHEAP_BLOCK), costs[1:], costs[0])
        bases = costs.argmin(axis=0)
        coefficients = np.take_along_axis(candidates, bases[None][_EACH], axis=0)[0]
        energy = (residual**2).sum(_WITHIN_BLOCK)
        energy[_LUMA] = energy[_LUMA].sum(axis=-1, keepdims=True)

        if (wide := layer.model.wide) is not None:
            quarters = to_quarters(_product(_product(wide[0], from_quarters(residual[_LUMA_BLOCKS]), 9), wide[1], 14))
            wide_cost = log_energy(quarters, knee[_LUMA]).sum(axis=-1) - 4 * _FIRST_BASIS_BONUS - _WIDE_BONUS
            best, first = (each[_LUMA].sum(axis=-1) for each in (costs.min(axis=0), costs[0]))
            is_wide = wide_cost < np.maximum(best, first - _WIDE_LEAD)
            may_be_wide = energy[..., 0] <= _MOST_WIDE_ENERGY
            has_content = abs(quarters).max((-3, -2, -1)) >= threshold[..., 0]
            is_wide &= may_be_wide & has_content
            is_coded[may_be_wide & ~has_content & (64 * energy < _WEAK * threshold**2)[..., 0], :4] = False
            coefficients[is_wide, :4] = quarters[is_wide]
            bases[is_wide, :4], is_coded[is_wide, :4] = WIDE + np.arange(4), True

        is_coded &= 64 * energy >= _FAINT * threshold**2
        kept = (abs(coefficients) >= threshold[_EACH]) & is_coded[_EACH]
        kept &= adjacent(kept) | (abs(coefficients) >= (threshold + threshold // _LONE_MARGIN)[_EACH])
        sizes = (2 * (abs(coefficients) * reciprocal[_EACH] >> 19) + 1) * kept
        layer.values[:] = np.sign(coefficients) * sizes
        layer.peaks[:] = np.bitwise_or.reduce(sizes, axis=_WITHIN_BLOCK)
        layer.bases[:] = bases * np.where(bases < WIDE, layer.peaks > 0, layer.peaks[_LUMA].any(axis=-1, keepdims=True))
        layer.planes = int((layer.peaks.astype(int) >> 1 << layer.shifts[..., None]).max()).bit_length()

    def reconstruct(self, layer: Layer, base: Picture, passes: int) -> Picture:
        picture = Picture.empty(*base.grid)
        rough, chroma = rough_planes(layer, base, passes)
        for plane, samples in zip(picture.planes, (filtered(layer, rough), *chroma), strict=True):
            plane[:] = samples
        return picture


def step_size(index: Array) -> Array:
    """In 64ths of a sample."""
    return np.asarray(np.array([40, 45, 51, 57, 64, 72])[index % 6] << index // 6)


def step_sizes(layer: Layer) -> Array:
    """Of the six blocks of a macroblock."""
    return step_size((layer.step + np.array([0, 0, 0, 0, 1, 1]) * layer.chroma_step_offset).clip(0, MAX_STEP))


def _product(left: Array, right: Array, shift: int) -> Array:
    return np.asarray((left @ right + (1 << shift - 1)) >> shift).clip(-32768, 32767)


def transform(residual: Array, basis: Array) -> Array:
    """Coefficients in eighths of a sample."""
    return _product(_product(basis[0], residual, 9), basis[3], 14)


def log_energy(coefficients: Array, knee: Array) -> Array:
    """The bits of a float are a piecewise linear logarithm."""
    return np.asarray(((knee[_EACH] + coefficients**2).astype(np.float32).view(np.int32) >> 15).sum(_WITHIN_BLOCK))


def adjacent(mask: Array) -> Array:
    """What lies directly beside, above or below, in the last two axes."""
    padded = np.pad(mask, [(0, 0)] * (mask.ndim - 2) + [(1, 1)] * 2)
    sides = padded[..., :-2, 1:-1], padded[..., 2:, 1:-1], padded[..., 1:-1, :-2], padded[..., 1:-1, 2:]
    return np.asarray(np.logical_or.reduce(sides))


def lowest_bit(sizes: Array) -> Array:
    """A value's lowest set bit is half the interval that it is known to."""
    return np.asarray(sizes & -sizes)


def values_after(layer: Layer, passes: int) -> Array:
    """The values as a decoder has them after the first passes: this is the split into planes."""
    values: Array = layer.values.astype(int) * (layer.peaks > 0)[_EACH]
    sizes = np.abs(values).astype(np.int64)
    whole_planes, extra = divmod(passes, PASSES_PER_PLANE)
    plane: Array = np.maximum(layer.planes - whole_planes - layer.shifts.astype(int), 0)[..., None, None, None]
    significant: Array = sizes >= 2 << plane
    likely: Array = adjacent(significant) & ~significant & (sizes >= 1 << plane)
    finer: Array = (likely * (extra >= 1) | significant * (extra >= 2)) & (plane > 0)
    half_interval = np.maximum(1 << plane - finer, lowest_bit(sizes))
    cut_back = sizes - sizes % (2 * half_interval) + half_interval
    return np.asarray(np.sign(values) * cut_back * np.logical_or(significant, finer))


def rough_planes(layer: Layer, base: Picture, passes: int) -> tuple[Rough, list[Array]]:
    """The luma before its filter, and the chroma."""
    values, steps = values_after(layer, passes), step_sizes(layer)
    sizes = abs(values)
    half_interval = lowest_bit(sizes)
    bias = np.where(sizes == 3 * half_interval, _FIRST_INTERVAL_BIAS, _LATER_INTERVAL_BIAS)
    coefficients = np.sign(values) * np.minimum(((8 * sizes - bias * half_interval) * steps[_EACH] + 64) >> 7, 32767)
    bases = layer.model.bases[layer.bases % WIDE]
    residual = _product(_product(bases[..., 1, :, :], coefficients, 13), bases[..., 2, :, :], 16)
    counts, halves = (sizes > 0).sum(_WITHIN_BLOCK), lowest_bit(np.bitwise_or.reduce(sizes, axis=_WITHIN_BLOCK))
    if (wide := layer.model.wide) is not None:
        is_wide = layer.bases[..., 0] == WIDE
        whole = from_quarters(coefficients[is_wide, :4])
        residual[is_wide, :4] = to_quarters(_product(_product(wide[1], whole, 13), wide[0], 16))
        counts[is_wide, :4] = (counts[is_wide, :4].sum(axis=-1, keepdims=True) + 3) // 4
    luma, *chroma = to_planes((to_blocks(base) + residual).clip(0, 255))
    depths = np.maximum(6 * (layer.planes - layer.shifts.astype(int)) - 2 * min(passes, layer.received), 0)
    known_to = step_size(np.minimum(layer.step + depths, layer.hint_fields["qp"]))
    return Rough(luma, to_planes(counts[_EACH])[0], to_planes((halves * steps)[_EACH])[0], known_to), chroma


def to_quarters(whole: Array) -> Array:
    """From 16 by 16 to four blocks."""
    return whole.reshape(*whole.shape[:-2], 2, 8, 2, 8).swapaxes(-3, -2).reshape(*whole.shape[:-2], 4, 8, 8)


def from_quarters(blocks: Array) -> Array:
    return blocks.reshape(*blocks.shape[:-3], 2, 2, 8, 8).swapaxes(-3, -2).reshape(*blocks.shape[:-3], 16, 16)


def to_blocks(picture: Picture) -> Array:
    rows, columns = picture.grid
    y, *chroma = picture.planes
    luma = y.reshape(rows, 2, 8, columns, 2, 8).transpose(0, 3, 1, 4, 2, 5).reshape(rows, columns, 4, 8, 8)
    others = [plane.reshape(rows, 8, columns, 1, 8).transpose(0, 2, 3, 1, 4) for plane in chroma]
    return np.concatenate([luma, *others], axis=2).astype(np.int64)


def to_planes(blocks: Array) -> list[Array]:
    rows, columns, _, size, _ = blocks.shape
    luma = blocks[:, :, :4].reshape(rows, columns, 2, 2, size, size).transpose(0, 2, 4, 1, 3, 5)
    chroma = [blocks[:, :, block].transpose(0, 2, 1, 3).reshape(rows * size, -1) for block in (4, 5)]
    return [luma.reshape(2 * rows * size, -1), *chroma]
