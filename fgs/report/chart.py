"""A line chart as an SVG element. page.html has its styles."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from html import escape
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

_LEFT, _RIGHT, _TOP, _BOTTOM = 54, 24, 32, 46
_LETTER_WIDTH = 8


@dataclass(frozen=True)
class Axis:
    title: str
    low: float
    high: float
    ticks: dict[float, str]

    @staticmethod
    def spanning(title: str, low: float, high: float, most_steps: int) -> "Axis":
        """With ticks at the multiples of 1, 2 or 5 times a power of ten."""
        power = 10.0 ** math.floor(math.log10((high - low) / most_steps))
        step = next(power * factor for factor in (1, 2, 5, 10) if power * factor * most_steps >= high - low)
        values = [step * count for count in range(math.ceil(low / step), math.floor(high / step) + 1)]
        return Axis(title, low, high, {value: f"{value:g}" for value in values})

    def scale(self, start: float, end: float) -> Callable[[float], float]:
        return lambda value: round(start + (end - start) * (value - self.low) / (self.high - self.low), 1)


@dataclass(frozen=True)
class Line:
    label: str
    colour: str
    xs: NDArray[np.float64]
    ys: NDArray[np.float64]
    """NaN makes a gap."""
    has_dots: bool = False


def line_chart(description: str, size: tuple[int, int], across: Axis, up: Axis, lines: Sequence[Line]) -> str:
    width, height = size
    right, bottom = width - _RIGHT, height - _BOTTOM
    x_of, y_of = across.scale(_LEFT, right), up.scale(bottom, _TOP)
    grid = [f"M{x_of(x)},{_TOP}V{bottom}" for x in across.ticks] + [f"M{_LEFT},{y_of(y)}H{right}" for y in up.ticks]
    parts = [
        f'<svg class="chart" viewBox="0 0 {width} {height}" role="img" aria-label="{escape(description)}">',
        f'<path class="grid" d="{"".join(grid)}"/><path class="axes" d="M{_LEFT},{_TOP}V{bottom}H{right}"/>',
        *(_text(label, x_of(x), bottom + 14) for x, label in across.ticks.items()),
        *(_text(label, _LEFT - 7, y_of(y), "end") for y, label in up.ticks.items()),
        _text(across.title, (_LEFT + right) / 2, height - 10),
        f'<g transform="rotate(-90)">{_text(up.title, -(_TOP + bottom) / 2, 9)}</g>',
    ]
    legend = _LEFT
    for line in lines:
        path = "".join(_strokes(line, x_of, y_of))
        parts.append(f'<path class="line" stroke="{line.colour}" d="{path}"><title>{escape(line.label)}</title></path>')
        if line.has_dots:
            dots = "".join(f"M{x_of(x)},{y_of(y)}h0" for x, y in zip(line.xs, line.ys, strict=True))
            parts.append(f'<path class="dots" stroke="{line.colour}" d="{dots}"/>')
        parts += [f'<path class="key" stroke="{line.colour}" d="M{legend},12h18"/>']
        parts += [_text(line.label, legend + 25, 12, "start")]
        legend += 45 + _LETTER_WIDTH * len(line.label)
    return "\n".join([*parts, "</svg>"])


def _strokes(line: Line, x_of: Callable[[float], float], y_of: Callable[[float], float]) -> Iterator[str]:
    """Each ends with a step of no length, so that a point between two gaps shows as a dot."""
    for is_gap, points in groupby(zip(line.xs, line.ys, strict=True), lambda point: math.isnan(point[1])):
        if not is_gap:
            yield "M" + " ".join(f"{x_of(x)},{y_of(y)}" for x, y in points) + "h0"


def _text(words: str, x: float, y: float, anchor: str = "middle") -> str:
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}">{escape(words)}</text>'
