"""Gaussian mixtures in two dimensions, fitted by expectation maximisation."""

from dataclasses import dataclass
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]

_ITERATIONS = 40
# Keeps a component from collapsing onto one flat colour.
_LEAST_VARIANCE = 1.0


@dataclass(frozen=True, eq=False)
class Mixture:
    weights: Floats
    means: Floats
    covariances: Floats

    @classmethod
    def fit(cls, points: Floats, components: int) -> Self:
        """Starts from equal slices along the points' main axis, so that it needs no random numbers."""
        components = min(components, len(points))
        centred = points - points.mean(axis=0)
        main_axis = np.linalg.eigh(np.einsum("ni,nj->ij", centred, centred))[1][:, -1]
        order = np.argsort((centred * main_axis).sum(axis=1), kind="stable")
        memberships = np.zeros((components, len(points)))
        memberships[np.arange(len(points)) * components // len(points), order] = 1
        mixture = cls._from_memberships(points, memberships)
        for _ in range(_ITERATIONS):
            parts = mixture._log_parts(points)
            mixture = cls._from_memberships(points, np.exp(parts - np.logaddexp.reduce(parts)))
        return mixture

    @classmethod
    def from_lists(cls, lists: dict[str, Any]) -> Self:
        return cls(**{name: np.array(values, np.float64) for name, values in lists.items()})

    def to_lists(self) -> dict[str, Any]:
        return {name: values.tolist() for name, values in vars(self).items()}

    def log_density(self, points: Floats) -> Floats:
        density: Floats = np.logaddexp.reduce(self._log_parts(points))
        return density

    @classmethod
    def _from_memberships(cls, points: Floats, memberships: Floats) -> Self:
        totals = memberships.sum(axis=1) + 1e-9
        means = np.einsum("kn,ni->ki", memberships, points) / totals[:, None]
        offsets = points - means[:, None]
        scatter = np.einsum("kn,kni,knj->kij", memberships, offsets, offsets) / totals[:, None, None]
        return cls(totals / totals.sum(), means, scatter + _LEAST_VARIANCE * np.eye(2))

    def _log_parts(self, points: Floats) -> Floats:
        """The log of each component's weighted density, as components × points."""
        first, second = (points[:, axis] - self.means[:, axis, None] for axis in (0, 1))
        a, b, c = (self.covariances[:, row, column, None] for row, column in ((0, 0), (0, 1), (1, 1)))
        determinants = a * c - b * b
        distances = (c * first**2 - 2 * b * first * second + a * second**2) / determinants
        parts: Floats = np.log(self.weights[:, None] / (2 * np.pi * np.sqrt(determinants))) - distances / 2
        return parts
