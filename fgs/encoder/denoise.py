"""Takes the noise out of key pictures, which many others are predicted from."""

from collections.abc import Sequence

from fgs import _core
from fgs.encoder.lookahead import Scene
from fgs.encoder.weights import step_size
from fgs.picture import Picture

_FADING_BELOW = 60.0
_HIGHEST_TOLERANCE = 500.0


def tolerance_for(level: float) -> float:
    """A mean squared difference. It fades fast at fine levels, where the noise itself is wanted."""
    squared_step = step_size(level) ** 2
    return round(min(squared_step * min(squared_step / _FADING_BELOW, 1), _HIGHEST_TOLERANCE))


def neighbours_of(number: int, count: int, distances: Sequence[int]) -> list[int]:
    return [other for distance in distances for other in (number - distance, number + distance) if 0 <= other < count]


def denoised(scene: Scene, neighbours: Sequence[Scene], tolerance: float) -> Picture:
    if not neighbours:
        return scene
    output = Picture.empty(*scene.grid)
    _core.denoise(scene, neighbours, tolerance, output)
    return output
