"""The report's charts, as SVG."""

import io

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from fgs.rates import format_rate
from fgs.report.measuring import Measurements

_FACE_COLOUR, _FRAME_COLOUR = "#c2410c", "#1d4ed8"
_RATE_COLOURS = "#440154", "#31688e", "#1f9e89", "#d99800"
_MOST_POINTS = 600


def rate_against_quality(measured: Measurements) -> bytes:
    axes, rates = _axes((5.6, 3.6), "Rate, bits a second"), [cut.rate for cut in measured.cuts]
    if measured.with_faces.any():
        axes.plot(rates, measured.face_psnr[measured.with_faces].mean(axis=0), "o-", color=_FACE_COLOUR, label="Faces")
    axes.plot(rates, measured.frame_psnr.mean(axis=0), "s-", color=_FRAME_COLOUR, label="Whole frame")
    axes.set_xscale("log")
    axes.set_xticks(rates, list(map(format_rate, rates)))
    axes.minorticks_off()
    axes.legend(frameon=False)
    return _as_svg(axes)


def quality_over_time(measured: Measurements, qualities: NDArray[np.float64]) -> bytes:
    """A long video is drawn as the means of groups of frames."""
    axes = _axes((10, 2.8), "Seconds")
    starts = np.arange(0, len(qualities), -(-len(qualities) // _MOST_POINTS))
    counts = np.add.reduceat(~np.isnan(qualities), starts, dtype=int)
    means = np.add.reduceat(np.nan_to_num(qualities), starts) / np.where(counts, counts, np.nan)
    for place, colour in reversed(list(zip(measured.shown, _RATE_COLOURS, strict=False))):
        label = format_rate(measured.cuts[place].rate)
        axes.plot(measured.times[starts], means[:, place], ".-", color=colour, label=label, lw=1.2, ms=1.5)
    # The same span whether or not faces fill it.
    axes.set_xlim(0, measured.times[-1] or 1)
    axes.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    return _as_svg(axes)


def _axes(inches: tuple[float, float], across: str) -> Axes:
    axes = Figure(inches, layout="constrained").add_subplot(xlabel=across, ylabel="Luma PSNR, dB")
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)
    return axes


def _as_svg(axes: Axes) -> bytes:
    """Without a date or random ids, so that the same input gives the same page."""
    file, figure = io.BytesIO(), axes.figure
    assert isinstance(figure, Figure)
    with rc_context({"svg.hashsalt": "fgs"}):
        figure.savefig(file, format="svg", metadata={"Date": None, "Creator": None})
    return file.getvalue()
