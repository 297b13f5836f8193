"""Bandwidth traces, and a simulated connection that follows one."""

from collections.abc import Callable, Generator
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

STEP_SECONDS = 0.1
ROUND_TRIP_SECONDS = 0.05
_STEPS = 6000
_PACKET_SIZE = 1460

Trace: TypeAlias = NDArray[np.float64]
"""The rate in each step of time. The makers below give it in units of the lowest rung's rate."""


def _log_uniform(random: np.random.Generator, low: float, high: float, count: int) -> Trace:
    return np.exp(random.uniform(np.log(low), np.log(high), count))


def _wander(random: np.random.Generator, deviation: float, seconds: float) -> Trace:
    """A factor whose logarithm has this deviation, and forgets its past in so many seconds."""
    kept = np.exp(-STEP_SECONDS / seconds)
    logarithms = random.normal(0, deviation, _STEPS)
    for step in range(1, _STEPS):
        logarithms[step] = kept * logarithms[step - 1] + np.sqrt(1 - kept**2) * logarithms[step]
    return np.exp(logarithms)


def _held(random: np.random.Generator, levels: Trace, least_seconds: float, most_seconds: float) -> Trace:
    steps = random.uniform(least_seconds, most_seconds, len(levels)) / STEP_SECONDS
    return np.resize(levels.repeat(steps.astype(int)), _STEPS)


def steady(random: np.random.Generator) -> Trace:
    """A fixed line, anywhere from just above the lowest rung to above the highest."""
    return _log_uniform(random, 1.3, 12, 1) * _wander(random, 0.05, 1)


def steps(random: np.random.Generator) -> Trace:
    """A shared line, whose share changes every 5 to 20 seconds."""
    return _held(random, _log_uniform(random, 1.3, 12, 100), 5, 20) * _wander(random, 0.05, 1)


def mobile(random: np.random.Generator) -> Trace:
    """Slow fading with fast fading on top. It sometimes falls below the lowest rung."""
    return 3.5 * _wander(random, 0.6, 10) * _wander(random, 0.3, 0.5)


def outages(random: np.random.Generator) -> Trace:
    """A good line that all but stops for 2 to 10 seconds, about twice a minute."""
    lengths = np.column_stack([random.uniform(12, 35, 50), random.uniform(2, 10, 50)]).ravel() / STEP_SECONDS
    gate = np.resize(np.tile([1, 0.05], 50).repeat(lengths.astype(int)), _STEPS)
    return _log_uniform(random, 3, 8, 1) * _wander(random, 0.2, 3) * gate


KINDS: list[Callable[[np.random.Generator], Trace]] = [steady, steps, mobile, outages]


class SimulatedLink:
    """One HTTP connection. A request takes a round trip, and one more if the last was abandoned, to reconnect."""

    def __init__(self, rates: Trace) -> None:
        self._times = STEP_SECONDS * np.arange(len(rates) + 1)
        self._capacities = np.concatenate([[0], np.cumsum(rates * STEP_SECONDS / 8)])
        self._now, self._is_open = 0.0, False

    def now(self) -> float:
        return self._now

    def wait(self, seconds: float) -> None:
        self._now += max(seconds, 0)

    @property
    def capacity(self) -> float:
        """The bytes that it could have carried until now."""
        return float(np.interp(self._now, self._times, self._capacities))

    def transfer(self, size: int) -> Generator[int, None, None]:
        """Yields the bytes received so far as each packet arrives."""
        self.wait(ROUND_TRIP_SECONDS * (1 if self._is_open else 2))
        received = np.append(np.arange(_PACKET_SIZE, size, _PACKET_SIZE), size)
        arrivals = np.interp(self.capacity + received, self._capacities, self._times)
        for self._now, so_far in zip(arrivals.tolist(), received.tolist(), strict=True):
            self._is_open = so_far == size
            yield so_far
