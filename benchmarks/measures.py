"""Rates, qualities, and the Bjøntegaard difference between two curves."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import PchipInterpolator

from fgs.format.container.boxes import BOX_HEADER, children
from fgs.frame import Frame
from fgs.report.metrics import psnr


@dataclass(frozen=True)
class Quality:
    luma: float
    """The mean of each frame's PSNR."""
    chroma: float
    """The same of Cb and Cr."""
    pulse: float
    """The mean change of luma PSNR from one frame to the next."""


def quality_of(source: Sequence[Frame], decoded: Iterable[Frame]) -> Quality:
    planes = np.array([list(map(psnr, wanted.planes, got.planes)) for wanted, got in zip(source, decoded, strict=True)])
    return Quality(float(planes[:, 0].mean()), float(planes[:, 1:].mean()), float(abs(np.diff(planes[:, 0])).mean()))


def masked_psnr(frames: Iterable[tuple[Frame, Frame, NDArray[np.bool_]]]) -> float:
    """The mean luma PSNR inside each frame's mask. Takes the source, the decoded frame and the mask."""
    cropped = ((wanted, got, mask[: wanted.height, : wanted.width]) for wanted, got, mask in frames)
    return float(np.mean([psnr(wanted.y[mask], got.y[mask]) for wanted, got, mask in cropped if mask.any()]))


def payload_rate(file: bytes, seconds: float) -> float:
    """Counts the mdat and uuid boxes only."""
    return 8 * sum(BOX_HEADER.size + len(body) for kind, body in children(file) if kind in (b"mdat", b"uuid")) / seconds


def bd_rate(peer: Iterable[tuple[float, float]], ours: Iterable[tuple[float, float]]) -> float:
    """The mean extra rate in percent at equal quality, over the qualities that both cover. Points are rate, quality."""
    curves = []
    for points in peer, ours:
        rates, qualities = np.array(sorted(map(tuple, points))).T
        rising = np.maximum.accumulate(qualities) + 1e-9 * np.arange(len(rates))
        curves.append(PchipInterpolator(rising, np.log(rates)))
    low, high = max(curve.x[0] for curve in curves), min(curve.x[-1] for curve in curves)
    peer_area, our_area = (float(curve.integrate(low, high)) for curve in curves)
    return 100 * float(np.expm1((our_area - peer_area) / (high - low)))
