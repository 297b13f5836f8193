"""Where and when the detector searches a shot for new faces. The schedule counts pictures, never CPU time."""

import math

from fgs.roi.pyramid import View
from fgs.video_format import VideoFormat

_SECONDS_BETWEEN_SEARCHES = 0.6
_LEAST_PICTURES_BETWEEN_SEARCHES = 4
_COARSE_SAMPLES = 26_000
_FINE_SAMPLES = 100_000, 520_000
"""The fine scale is half the picture's, within these limits."""
_FINEST_STEP = 2 / 3
_QUARTER_OVERLAP = 12
"""In samples, on each side of the middle. A face too large for that shows in the coarse view."""


class SearchSchedule:
    """A shot's first picture is searched at a coarse and a fine scale.

    Later searches take the quarters of the fine view in turn, so that no picture is held up for long.
    """

    def __init__(self, video_format: VideoFormat) -> None:
        width, height = video_format.width, video_format.height
        least, most = _FINE_SAMPLES

        def whole(samples: float) -> View:
            step = max(math.sqrt(width * height / samples), _FINEST_STEP)
            return View(width / 2, height / 2, step, math.ceil(width / step), math.ceil(height / step))

        self.coarse, self._fine = whole(_COARSE_SAMPLES), whole(min(max(width * height / 4, least), most))
        self._interval = max(_SECONDS_BETWEEN_SEARCHES * video_format.frame_rate, _LEAST_PICTURES_BETWEEN_SEARCHES)
        self._searches = 0

    def views_due(self, number: int) -> list[View]:
        """For a picture, by its number in the shot."""
        if number < self._searches * self._interval:
            return []
        self._searches += 1
        if self._searches == 1:
            return [self.coarse, self._fine]
        quarter = self._quarter(*divmod(self._searches % 4, 2))
        return [self.coarse, quarter] if self._searches % 2 else [quarter]

    def _quarter(self, row: int, column: int) -> View:
        fine = self._fine
        columns, rows = fine.columns // 2 + _QUARTER_OVERLAP, fine.rows // 2 + _QUARTER_OVERLAP
        x, y = fine.to_picture(columns / 2 + column * (fine.columns - columns), rows / 2 + row * (fine.rows - rows))
        return View(x, y, fine.step, columns, rows)
