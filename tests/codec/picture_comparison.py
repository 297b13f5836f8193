"""Compares sequences of pictures. A picture is its three planes, or has them as `planes`."""

import numpy as np


def _planes(picture):
    return getattr(picture, "planes", picture)


def differing(pictures, expected):
    """The numbers of the pictures that are not as expected. `expected` may have padding."""

    def is_same(plane, other):
        return np.array_equal(plane, other[: plane.shape[0], : plane.shape[1]])

    pairs = enumerate(zip(pictures, expected, strict=True))
    return [number for number, (a, b) in pairs if not all(map(is_same, _planes(a), _planes(b)))]


def luma_psnrs(video, source):
    errors = [
        np.mean((frame.y.astype(float) - picture[0]) ** 2)
        for frame, picture in zip(video.frames(1), source, strict=True)
    ]
    return 10 * np.log10(255**2 / np.maximum(errors, 1e-4))
