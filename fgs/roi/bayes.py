"""Schumeyer and Barner: a Bayes classifier in a*b*, applied through a small YCbCr look-up table."""

import itertools
import math
import os
from dataclasses import dataclass, replace
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fgs.errors import OptionError, SourceError
from fgs.frame import Frame, Plane
from fgs.roi import fitted
from fgs.roi.grid import CHROMA_MACROBLOCK, closed, dilated, neighbour_counts
from fgs.roi.mixture import Floats, Mixture
from fgs.roi.selection import Mask, Selector
from fgs.roi.skin_table import SkinTable, TableSelector
from fgs.source import Source
from fgs.video_format import Colour, VideoFormat

Colours: TypeAlias = NDArray[np.uint8]
"""Rows of Y, Cb and Cr."""
TableShape: TypeAlias = tuple[int, int, int]
"""The bits of Y, Cb and Cr that index the table."""

TABLE_BITS = 16  # From here up, the paper finds that the best shape barely depends on the picture.
_SKIN_COMPONENTS = 3
_BACKGROUND_COMPONENTS = 6
_MOST_TRAINING_POINTS = 12_000
_LEAST_TRAINING_POINTS = 16
_SEED_SHARE = 0.5
_FRINGE_SHARE = 0.125
# Linear sRGB to CIE XYZ, with each row divided by the D65 white.
_TO_XYZ = np.array([[0.4339, 0.3762, 0.1899], [0.2126, 0.7152, 0.0722], [0.0178, 0.1095, 0.8727]])


def colours_of(frame: Frame) -> Colours:
    """One colour for each chroma sample."""
    return np.stack([frame.y[::2, ::2], frame.cb, frame.cr], axis=-1).reshape(-1, 3)


def to_ab(colours: Colours, tags: Colour) -> Floats:
    """CIE a* and b*."""
    y, cb, cr = colours.T[:, None]
    rgb = Frame(y.repeat(2, axis=0).repeat(2, axis=1), cb, cr, colour=tags).to_rgb()[0, ::2] / 255
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    xyz = np.einsum("ij,nj->in", _TO_XYZ, linear)
    fx, fy, fz = np.where(xyz > (6 / 29) ** 3, np.cbrt(xyz), xyz / (3 * (6 / 29) ** 2) + 4 / 29)
    return np.stack([500 * (fx - fy), 200 * (fy - fz)], axis=-1)


def cell_centres(colours: Colours, shape: TableShape) -> Colours:
    """Equation 5: the colour that stands for each one's cell of the table."""
    steps = 256 >> np.array(shape)
    return np.asarray(colours // steps * steps + steps // 2, np.uint8)


@dataclass(frozen=True, eq=False)
class SkinClassifier:
    """Pass one as `roi` to use it."""

    skin: Mixture
    background: Mixture
    skin_prior: float
    shape: TableShape = (8, 8, 8)

    @classmethod
    def train(cls, picture: Frame, mask: ArrayLike) -> Self:
        """Learns from a picture and a mask of its size, in which skin is non-zero."""
        marked = np.asarray(mask)
        if marked.shape != picture.y.shape:
            raise OptionError(f"the skin mask has shape {marked.shape}, but the picture has {picture.y.shape}")
        return cls.train_on_colours(colours_of(picture), marked[::2, ::2].ravel() != 0, picture.colour)

    @classmethod
    def train_on_files(cls, picture: str | os.PathLike[str], mask: str | os.PathLike[str]) -> Self:
        """Learns from the first picture of an image or video, and an image in which its skin is white."""
        try:
            frame, marks = (next(iter(Source(path).frames())) for path in (picture, mask))
        except SourceError as error:
            raise OptionError(f"cannot train the skin classifier: {error}") from error
        return cls.train(frame, marks.y >= 128)

    @classmethod
    def train_on_colours(cls, colours: Colours, is_skin: Mask, tags: Colour) -> Self:
        mixtures = []
        for name, chosen, components in (
            ("skin", is_skin, _SKIN_COMPONENTS),
            ("background", ~is_skin, _BACKGROUND_COMPONENTS),
        ):
            if np.count_nonzero(chosen) < _LEAST_TRAINING_POINTS:
                raise OptionError(f"the skin mask has too little {name} to learn from")
            mixtures.append(Mixture.fit(to_ab(_thinned(colours[chosen]), tags), components))
        exact = cls(mixtures[0], mixtures[1], float(is_skin.mean()))
        return replace(exact, shape=exact.best_shape(_thinned(colours), tags))

    @classmethod
    def from_lists(cls, lists: dict[str, Any]) -> Self:
        skin, background = Mixture.from_lists(lists["skin"]), Mixture.from_lists(lists["background"])
        return cls(skin, background, lists["skin_prior"], tuple(lists["shape"]))

    def to_lists(self) -> dict[str, Any]:
        """Plain values, for JSON."""
        return vars(self) | {"skin": self.skin.to_lists(), "background": self.background.to_lists()}

    def is_skin(self, colours: Colours, tags: Colour) -> Mask:
        """The exact decision, with no table."""
        points = to_ab(colours, tags)
        log_odds = math.log(self.skin_prior / (1 - self.skin_prior))
        return self.skin.log_density(points) + log_odds > self.background.log_density(points)

    def best_shape(self, colours: Colours, tags: Colour, bits: int = TABLE_BITS) -> TableShape:
        """Equation 7: of all tables of a size, the one that changes the fewest decisions on these colours."""
        exact = self.is_skin(colours, tags)
        shapes = [(y, cb, cr) for y, cb, cr in itertools.product(range(9), repeat=3) if y + cb + cr == bits]
        # Among equals the most even shape wins, since it does least harm to colours not seen here.
        shapes.sort(key=lambda shape: sum(share**2 for share in shape))
        return min(shapes, key=lambda shape: int((self.is_skin(cell_centres(colours, shape), tags) != exact).sum()))

    def table(self, tags: Colour) -> Mask:
        """The decision for each cell, indexed by the top bits of Y, Cb and Cr."""
        cells = np.indices([1 << bits for bits in self.shape])
        corners = (cells.reshape(3, -1).T << (8 - np.array(self.shape))).astype(np.uint8)
        return self.is_skin(cell_centres(corners, self.shape), tags).reshape(cells.shape[1:])

    def selector(self, video_format: VideoFormat) -> Selector:
        return BayesSelector(video_format, self)


class BayesSelector(TableSelector):
    def __init__(self, video_format: VideoFormat, classifier: SkinClassifier | None = None) -> None:
        classifier = classifier or SkinClassifier.from_lists(fitted.constants("bayes"))
        super().__init__(video_format, SkinTable(classifier.table(video_format.colour)))

    def _macroblocks(self, counts: Plane) -> Mask:
        shares = counts / CHROMA_MACROBLOCK**2
        # A count alone misses the edges of hands and the eyes, so the sure macroblocks grow into them.
        seeds = shares >= _SEED_SHARE
        region = dilated(seeds) & (shares >= _FRINGE_SHARE)
        return closed(region & (neighbour_counts(region) > 0))


def _thinned(colours: Colours) -> Colours:
    chosen = np.linspace(0, len(colours) - 1, min(len(colours), _MOST_TRAINING_POINTS)).astype(int)
    return colours.take(chosen, axis=0)
