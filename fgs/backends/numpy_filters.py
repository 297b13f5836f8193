"""The loop filters in plain NumPy, exactly as core/planes/filter.h has them."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fgs.format.enhancement.layer import Layer
from fgs.format.model import ALF_ACTIVITIES, ALF_CLASSES, ALF_LEANS, ALF_PAIRS, SMOOTHING_TAPS

Array: TypeAlias = NDArray[Any]

_MOST_SMOOTHING = 63
_MOVING_SKIP, _INTRA_16X16 = 1, 4
_MANY_COEFFICIENTS, _SHARPNESS = 4, 2000


class Rough(NamedTuple):
    """A picture's luma before its filter. Steps are in 64ths of a sample."""

    samples: Array
    counts: Array
    """By block: its significant coefficients."""
    finest: Array
    """By block: twice the step that its best known coefficient is known to."""
    known_to: Array
    """By macroblock: the step of its last pass, or of the base layer if that is finer."""


class Alf(NamedTuple):
    """All that ALF works out before it looks at its weights."""

    numbers: Array
    """By cell: its filter among those of all states."""
    is_filtered: Array
    """By cell."""
    inputs: Array
    """By row, column and weight."""
    bound: Array
    """By row and column: of the change."""

    @staticmethod
    def of(layer: Layer, rough: Rough) -> "Alf":
        bends = (abs(_bend(rough.samples, pair, 255)) for pair in ALF_PAIRS[:4])
        across, down, falling, rising = (2 + _totals(each, 4) for each in bends)
        quiet = _spread(rough.known_to >> 4, 4)
        activity = sum(across + down > quiet << shift for shift in range(ALF_ACTIVITIES - 1))
        classes = (activity * ALF_LEANS + _lean(across, down)) * ALF_LEANS + _lean(falling, rising)

        is_sharp = _totals(across + down > _SHARPNESS, 4) > 0
        kinds, counts = layer.hint_fields["kind"], _spread(rough.counts, 2)
        conditions = [_spread(is_sharp, 4), _spread(kinds >= _INTRA_16X16, 4), counts >= _MANY_COEFFICIENTS, counts > 0]
        numbers = np.select(conditions, [4, 3, 2, 1]) * ALF_CLASSES + classes
        is_filtered = _spread((kinds > _MOVING_SKIP) | (_totals(rough.counts, 2) > 0), 4)

        inner = ((np.where(is_sharp, 16, 5) * rough.known_to + 512) >> 10).clip(1, 127)
        clips = [
            _spread(each, 16).astype(rough.samples.dtype) for each in (np.where(is_sharp, 2 * inner + 1, 255), inner)
        ]
        inputs = np.stack([_bend(rough.samples, pair, clip) for pair in ALF_PAIRS for clip in clips], axis=-1)
        return Alf(numbers, is_filtered, inputs, clips[1])


def filtered(layer: Layer, rough: Rough) -> Array:
    if layer.model.filters is not None:
        alf = Alf.of(layer, rough)
        weights = layer.model.filters[..., 0].reshape(-1, 2 * len(ALF_PAIRS))[alf.numbers] * alf.is_filtered[..., None]
        changes = _rounded((_spread(weights, 4) * alf.inputs).sum(axis=-1)).clip(-alf.bound, alf.bound)
    else:
        assert layer.model.smoothing is not None
        limits = _spread(np.minimum((rough.finest + 16) >> 5, _MOST_SMOOTHING) * (rough.counts > 1), 8)
        differences = np.array([_towards(rough.samples, *tap) for tap in SMOOTHING_TAPS])
        room = np.maximum(limits - abs(differences), 0)
        weights = layer.model.smoothing[(rough.counts > 5).astype(int)].transpose(2, 0, 3, 1, 4)
        changes = _rounded((weights.reshape(differences.shape) * differences.clip(-room, room)).sum(axis=0))
    return np.asarray((rough.samples + changes).clip(0, 255))


def _rounded(sums: Array) -> Array:
    """From 256ths. Sums wrap at 16 bits."""
    return np.asarray((sums + 128).astype(np.int16) >> 8)


def _lean(a: Array, b: Array) -> Array:
    def lead(a: Array, b: Array) -> Array:
        return np.asarray((a > b + b // 4 + b // 8).astype(int) + (a > 2 * b + b // 2))

    return np.asarray(2 + lead(a, b) - lead(b, a))


def _bend(samples: Array, pair: tuple[int, int], clip: Array | int) -> Array:
    down, across = pair
    return np.asarray(
        _towards(samples, down, across).clip(-clip, clip) + _towards(samples, -down, -across).clip(-clip, clip)
    )


def _towards(samples: Array, down: int, across: int) -> Array:
    """The difference from each sample to that neighbour. The edges repeat outward."""
    rows, columns = samples.shape
    return np.asarray(np.pad(samples, 2, "edge")[2 + down :, 2 + across :][:rows, :columns] - samples)


def _spread(values: Array, size: int) -> Array:
    return values.repeat(size, axis=0).repeat(size, axis=1)


def _totals(values: Array, size: int) -> Array:
    return np.asarray(values.reshape(len(values) // size, size, -1, size).sum(axis=(1, 3)))
