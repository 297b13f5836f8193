"""Decodes cuts at several rates side by side, and compares every picture with the source."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from fgs import roi as regions
from fgs.errors import SourceError
from fgs.frame import Frame
from fgs.report.crops import Crops, Moment
from fgs.report.metrics import psnr
from fgs.roi.selection import Mask
from fgs.source import Source
from fgs.video import Video
from fgs.video_format import MACROBLOCK

_CUTS = 7
_LEAST_STEP = 1.05


@dataclass(frozen=True)
class Measurements:
    cuts: list[Video]
    """From the base layer up to the whole file."""
    shown: list[int]
    """The few of those that have crops and a line over time."""
    times: NDArray[np.float64]
    frame_psnr: NDArray[np.float64]
    face_psnr: NDArray[np.float64]
    """Both are of luma, as frames × cuts. A frame without a face has NaN."""
    face_share: float
    """Of the picture, in the frames that have a face."""
    moments: list[Moment]

    @property
    def with_faces(self) -> Mask:
        found: Mask = ~np.isnan(self.face_psnr[:, 0])
        return found


def measure(
    source: Source, video: Video, roi: str, count: int, threads: int, progress: Callable[[float], None]
) -> Measurements:
    """Of the first `count` frames."""
    cuts = _spread_cuts(video)
    shown = sorted({round(place) for place in np.linspace(0, len(cuts) - 1, 4)})
    decoders, crops = [cut.frames(1) for cut in cuts], Crops(count)
    times, rows, shares = [], [], []
    with ThreadPoolExecutor(threads) as pool:
        for number, (wanted, region) in enumerate(islice(regions.select_video(source, roi), count)):
            decoded, faces = list(pool.map(next, decoders)), region == regions.FACE
            times.append(float(wanted.time))
            rows.append(_qualities(wanted, decoded, faces))
            shares += [faces.mean()] if faces.any() else []
            crops.consider(number, [wanted, *(decoded[place] for place in shown)], faces)
            progress((number + 1) / count)
    if len(rows) < count:
        raise SourceError(f"{source.name} ends after {len(rows)} of the {count} encoded frames")
    frame_psnr, face_psnr = np.array(rows).transpose(2, 0, 1)
    return Measurements(cuts, shown, np.array(times), frame_psnr, face_psnr, float(np.mean(shares or 0)), crops.moments)


def _spread_cuts(video: Video) -> list[Video]:
    """Evenly in the logarithm of rate. A narrow range gets fewer."""
    steps = min(int(np.log(video.rate / video.base_rate) / np.log(_LEAST_STEP)) + 1, _CUTS)
    rates = np.geomspace(video.rate, video.base_rate, steps)[::-1]
    return [video.cut("base" if rate == video.base_rate else round(rate)) for rate in rates[:-1]] + [video]


def _qualities(wanted: Frame, decoded: Sequence[Frame], faces: Mask) -> list[tuple[float, float]]:
    mask = faces.repeat(MACROBLOCK, axis=0).repeat(MACROBLOCK, axis=1)[: wanted.height, : wanted.width]
    face = wanted.y[mask]
    return [(psnr(wanted.y, got.y), psnr(face, got.y[mask]) if face.size else np.nan) for got in decoded]
