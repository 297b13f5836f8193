"""Any number of channels, in any layout or none, as stereo."""

import math
from functools import lru_cache
from typing import TypeAlias

import av
import numpy as np
from numpy.typing import NDArray

Samples: TypeAlias = NDArray[np.float32]
"""Channels × time, from -1 to 1."""

HALF_POWER = math.sqrt(0.5)
_LEFT, _RIGHT, _MIDDLE = np.array((1.0, 0.0)), np.array((0.0, 1.0)), np.array((HALF_POWER, HALF_POWER))
_BY_NAME = {
    **dict.fromkeys(("FL", "FLC", "DL", "BIL"), _LEFT),
    **dict.fromkeys(("FR", "FRC", "DR", "BIR"), _RIGHT),
    **dict.fromkeys(("LFE", "LFE2"), 0 * _MIDDLE),
    "FC": _MIDDLE,
    # Ambisonics: two cardioids that face left and right, from W and Y.
    "AMBI0": _MIDDLE,
    "AMBI1": HALF_POWER * (_LEFT - _RIGHT),
}
_UNLABELLED_CENTRES = {1: (0,), 3: (2,), 5: (2,), 6: (2, 3), 7: (2, 3, 4), 8: (2, 3)}
"""By the count of channels, where the usual orders have the centre and the bass. Others are left and right in turn."""
_KINDS = {"u8": "u1", "s16": "i2", "s32": "i4", "s64": "i8", "flt": "f4", "dbl": "f8"}
_LOUDEST = 2
"""Floating-point sound may exceed full scale, but far beyond that it is damage."""


class Downmix:
    def __init__(self) -> None:
        self._layout: av.AudioLayout | None = None
        self._matrix = np.empty(0, np.float32)

    def stereo(self, frame: av.AudioFrame) -> Samples:
        """Mono is the same on both sides. A mix of more than two channels may exceed full scale."""
        if frame.layout != self._layout:
            names = tuple((channel.name, channel.description) for channel in frame.layout.channels)
            self._layout, self._matrix = frame.layout, _matrix_for(names)
        return np.asarray(np.einsum("oi,it->ot", self._matrix, _samples_of(frame)), np.float32)


@lru_cache(maxsize=16)
def _matrix_for(channels: tuple[tuple[str, str], ...]) -> Samples:
    """Stereo × channels. The weights are those of ITU-R BS.775."""
    if len(channels) <= 2:
        return np.ones((2, 1), np.float32) if len(channels) == 1 else np.eye(2, dtype=np.float32)
    weights, sides = [], 0
    for number, (name, description) in enumerate(channels):
        if name in _BY_NAME or name.startswith("AMBI"):
            weights.append(_BY_NAME.get(name, 0 * _MIDDLE))
        elif "left" in description or "right" in description:
            weights.append(HALF_POWER * (_LEFT if "left" in description else _RIGHT))
        elif "center" in description:
            weights.append(HALF_POWER * _MIDDLE)
        elif number in _UNLABELLED_CENTRES.get(len(channels), ()):
            weights.append(_MIDDLE)
        else:
            weights.append((_RIGHT if sides % 2 else _LEFT) * (1 if sides < 2 else HALF_POWER))
            sides += 1
    return np.array(weights, np.float32).T


def _samples_of(frame: av.AudioFrame) -> Samples:
    kind, channels = np.dtype(_KINDS[frame.format.packed.name]), frame.layout.nb_channels
    count = frame.samples * (1 if frame.format.is_planar else channels)
    stored = np.array([np.frombuffer(memoryview(plane), kind, count) for plane in frame.planes])
    stored = stored if frame.format.is_planar else stored.reshape(-1, channels).T
    if kind.kind == "f":
        return np.where(np.isnan(stored), 0, stored).clip(-_LOUDEST, _LOUDEST).astype(np.float32, copy=False)
    full = 1 << 8 * kind.itemsize - 1
    return stored.astype(np.float32) / np.float32(full) - np.float32(kind.kind == "u")
