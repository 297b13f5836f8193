"""The array stages of the enhancement layer in plain NumPy: slow, short, and exactly what the C does.

Arrays of blocks have the shape macroblock row, macroblock column, block, and then 8 by 8.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fgs.backends.host import HostBackend
from fgs.format.enhancement.layer import Layer, QuantiseOptions
from fgs.format.enhancement.parameters import MAX_STEP, PASSES_PER_PLANE
from fgs.format.model import SMOOTHING_TAPS
from fgs.format.picture import Picture

Array: TypeAlias = NDArray[Any]

_WITHIN_BLOCK = (-2, -1)
_EACH = (..., None, None)
# core/planes/quantise.h and reconstruct.h give the reasons for these.
_KNEE, _FIRST_BASIS_BONUS, _LONE_MARGIN = 4, 100, 4
_FIRST_INTERVAL_BIAS, _LATER_INTERVAL_BIAS = 3, 1
_MOST_SMOOTHING = 63


class NumpyBackend(HostBackend):
    description = "numpy"

    def quantise(self, layer: Layer, source: Picture, base: Picture, options: QuantiseOptions) -> None:
        residual = to_blocks(source) - to_blocks(base)
        reciprocal = (1 << 22) // step_sizes(layer)
        lowest_plane = np.maximum(options.lowest_plane - layer.shifts.astype(int), 0)[..., None]
        threshold = np.minimum(-(-(1 << 19) // reciprocal) << lowest_plane, 1 << 14)

        candidates = np.array([transform(residual, basis) for basis in layer.model.bases[: options.bases]])
        knee = np.minimum(threshold**2, 1 << 22) * _KNEE + 1
        costs = ((knee[_EACH] + candidates**2).astype(np.float32).view(np.int32) >> 15).sum(_WITHIN_BLOCK)
        costs[0] -= _FIRST_BASIS_BONUS
        bases = costs.argmin(axis=0)
        coefficients = np.take_along_axis(candidates, bases[None][_EACH], axis=0)[0]

        has_energy = 64 * (residual**2).sum(_WITHIN_BLOCK) >= threshold**2
        is_coded = has_energy & (abs(candidates[0]).max(_WITHIN_BLOCK) >= threshold)
        kept = (abs(coefficients) >= threshold[_EACH]) & is_coded[_EACH]
        kept &= adjacent(kept) | (abs(coefficients) >= (threshold + threshold // _LONE_MARGIN)[_EACH])
        sizes = (2 * (abs(coefficients) * reciprocal[_EACH] >> 19) + 1) * kept
        layer.values[:] = np.sign(coefficients) * sizes
        layer.peaks[:] = np.bitwise_or.reduce(sizes, axis=_WITHIN_BLOCK)
        layer.bases[:] = bases * (layer.peaks > 0)
        layer.planes = int((layer.peaks.astype(int) >> 1 << layer.shifts[..., None]).max()).bit_length()

    def reconstruct(self, layer: Layer, base: Picture, passes: int) -> Picture:
        picture = Picture.empty(*base.grid)
        (luma, cb, cr), classes, limits = rough_planes(layer, base, passes)
        weights = layer.model.smoothing[classes].transpose(2, 0, 3, 1, 4).reshape(-1, *luma.shape)
        smoothed = luma + (((weights * pulls(luma, limits)).sum(axis=0) + 128) >> 8)
        for plane, samples in zip(picture.planes, (smoothed, cb, cr), strict=True):
            plane[:] = samples.clip(0, 255)
        return picture


def step_sizes(layer: Layer) -> Array:
    """Of the six blocks of a macroblock, in 64ths of a sample."""
    index = (layer.step + np.array([0, 0, 0, 0, 1, 1]) * layer.chroma_step_offset).clip(0, MAX_STEP)
    return np.asarray(np.array([40, 45, 51, 57, 64, 72])[index % 6] << index // 6)


def _product(left: Array, right: Array, shift: int) -> Array:
    return np.asarray((left @ right + (1 << shift - 1)) >> shift).clip(-32768, 32767)


def transform(residual: Array, basis: Array) -> Array:
    """Coefficients in eighths of a sample."""
    return _product(_product(basis[0], residual, 9), basis[3], 14)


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


def rough_planes(layer: Layer, base: Picture, passes: int) -> tuple[list[Array], Array, Array]:
    """The planes before smoothing, and the smoothing class and limit of each luma block."""
    values, steps = values_after(layer, passes), step_sizes(layer)
    sizes = abs(values)
    half_interval = lowest_bit(sizes)
    bias = np.where(sizes == 3 * half_interval, _FIRST_INTERVAL_BIAS, _LATER_INTERVAL_BIAS)
    coefficients = np.sign(values) * np.minimum(((8 * sizes - bias * half_interval) * steps[_EACH] + 64) >> 7, 32767)
    bases = layer.model.bases[layer.bases]
    residual = _product(_product(bases[..., 1, :, :], coefficients, 13), bases[..., 2, :, :], 16)
    samples = to_planes((to_blocks(base) + residual).clip(0, 255))

    counts, all_bits = (sizes > 0).sum(_WITHIN_BLOCK), np.bitwise_or.reduce(sizes, axis=_WITHIN_BLOCK)
    limits = np.minimum((lowest_bit(all_bits) * steps + 16) >> 5, _MOST_SMOOTHING) * (counts > 1)
    return samples, to_planes((counts > 5).astype(int)[_EACH])[0], to_planes(limits[_EACH])[0]


def pulls(rough: Array, limits: Array) -> Array:
    """By tap: the difference to that neighbour, which fades as it nears the block's limit."""
    rows, columns = rough.shape
    padded = np.pad(rough, 2, "edge")
    differences = np.array([padded[2 + y :, 2 + x :][:rows, :columns] - rough for y, x in SMOOTHING_TAPS])
    room = np.maximum(limits.repeat(8, axis=0).repeat(8, axis=1) - abs(differences), 0)
    return np.asarray(differences.clip(-room, room))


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
