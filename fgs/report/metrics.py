"""Measures of picture quality."""

import math

import cv2

from fgs.frame import Plane

HIGHEST_PSNR = 100.0


def psnr(a: Plane, b: Plane) -> float:
    """In decibels. Equal planes give HIGHEST_PSNR."""
    error = cv2.norm(a, b, cv2.NORM_L2SQR)
    return min(10 * math.log10(255**2 * a.size / error), HIGHEST_PSNR) if error else HIGHEST_PSNR
