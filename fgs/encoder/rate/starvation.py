"""Keeps the base layer, which is all that an ordinary player shows, from being coded too coarsely to see.

Nearly all the bits of plain or very short video are headers, which no quantiser shrinks. A small saving on such a rate,
or a small error in the model, would take every bit from the picture and leave it flat grey.
"""

import warnings
from collections.abc import Callable

from fgs.encoder.rate.model import COARSEST
from fgs.errors import Notice

CLEAR_BASE = 40.0
STARVED_BASE = 54.0
"""Base qualities on the QP scale: one that shows any picture well, and the coarsest that is not warned of."""

_CEILINGS = CLEAR_BASE, 47.0, STARVED_BASE
_LEAST_GAIN = 4.0
"""On the QP scale. Less is not worth the risk of coding the video again."""
_SMALL_COST = 1.15


class BaseCeiling:
    """The coarsest base CRF to code at, whatever rate is aimed for. It stays while the real bits allow it."""

    def __init__(self, preferred_bits: float, most_bits: float) -> None:
        """The base layer passes `preferred_bits` only at a small cost, or so as not to starve."""
        self._preferred_bits, self._most_bits = preferred_bits, most_bits
        self._untried = list(_CEILINGS)
        self.value: float | None = None

    def lower(self, base: float, modelled_bits: Callable[[float], float], coded_bits: float | None = None) -> bool:
        """Takes the finest ceiling below `base` that may fit, if there is one. `coded_bits` are those at `base`."""

        def bits_at(ceiling: float) -> float:
            if coded_bits is None:
                return modelled_bits(ceiling)
            # A starved picture is worth a try that may well fail, and a blank one any try.
            trust = 0 if base >= COARSEST else 0.5 if base > STARVED_BASE else 1
            return coded_bits + trust * (modelled_bits(ceiling) - modelled_bits(base))

        allowed = min(max(self._preferred_bits, _SMALL_COST * bits_at(min(base, STARVED_BASE))), self._most_bits)
        gain = 0 if base > STARVED_BASE else _LEAST_GAIN
        for ceiling in self._untried:
            if ceiling < base - gain and bits_at(ceiling) <= allowed:
                self.value = ceiling
                return True
        return False

    def give_up(self) -> None:
        """The base layer was too large at this ceiling."""
        self._untried = [ceiling for ceiling in self._untried if self.value is not None and ceiling > self.value]
        self.value = None


def warn_of_starvation(limit: str) -> None:
    message = f"{limit} leaves the base layer too few bits to show the picture, and ordinary players show only that"
    warnings.warn(f"{message}; raise it, or make the pictures smaller or fewer", Notice, stacklevel=1)
