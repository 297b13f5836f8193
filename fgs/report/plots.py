"""The report's charts."""

import numpy as np
from numpy.typing import NDArray

from fgs.rates import format_rate
from fgs.report.chart import Axis, Line, line_chart
from fgs.report.measuring import Measurements

_COLOURS = {"Faces": "#c2410c", "Whole frame": "#1d4ed8"}
_RATE_COLOURS = "#440154", "#31688e", "#1f9e89", "#d99800"
_MOST_POINTS = 600


def rate_against_quality(measured: Measurements, qualities: dict[str, NDArray[np.float64]]) -> str:
    places = np.log([cut.rate for cut in measured.cuts])
    ticks = {place: format_rate(cut.rate) for place, cut in zip(places, measured.cuts, strict=True)}
    across = Axis("Rate, bits a second", *_with_margins(places, 0.01), ticks)
    lines = [
        Line(title, _COLOURS[title], places, np.nanmean(values, axis=0), has_dots=True)
        for title, values in qualities.items()
    ]
    description = "Luma PSNR against rate. The table has the figures."
    return line_chart(description, (512, 340), across, _quality_axis(lines), lines)


def quality_over_time(measured: Measurements, title: str, qualities: NDArray[np.float64]) -> str:
    """A long video is drawn as the means of groups of frames."""
    starts = np.arange(0, len(qualities), -(-len(qualities) // _MOST_POINTS))
    counts = np.add.reduceat(~np.isnan(qualities), starts, dtype=int)
    means = np.add.reduceat(np.nan_to_num(qualities), starts) / np.where(counts, counts, np.nan)
    lines = [
        Line(format_rate(measured.cuts[place].rate), colour, measured.times[starts], means[:, place], len(starts) == 1)
        for place, colour in zip(measured.shown, _RATE_COLOURS, strict=False)
    ]
    # The same span whether or not faces fill it.
    across = Axis.spanning("Seconds", 0, measured.times[-1] or 1, 12)
    return line_chart(
        f"{title}: luma PSNR over time at several rates", (1056, 300), across, _quality_axis(lines), lines
    )


def _quality_axis(lines: list[Line]) -> Axis:
    return Axis.spanning("Luma PSNR, dB", *_with_margins(np.concatenate([line.ys for line in lines]), 0.25), 10)


def _with_margins(values: NDArray[np.float64], least: float) -> tuple[float, float]:
    low, high = np.nanmin(values), np.nanmax(values)
    margin = max(0.05 * (high - low), least)
    return low - margin, high + margin
