"""Measures of picture quality."""

import math

import numpy as np

from fgs.frame import Plane

HIGHEST_PSNR = 100.0


def psnr(a: Plane, b: Plane) -> float:
    """In decibels. Equal planes give HIGHEST_PSNR."""
    difference = a.astype(np.int32) - b
    error = int(np.square(difference).sum(dtype=np.int64))
    return min(10 * math.log10(255**2 * difference.size / error), HIGHEST_PSNR) if error else HIGHEST_PSNR
