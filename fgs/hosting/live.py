"""A live video: its options, the encode of a sender's stream, and the index that grows with it."""

from typing import Any

from fgs.errors import OptionError
from fgs.hosting.options import library_options
from fgs.options.encoding import Options
from fgs.rates import format_rate

LONGEST_SEGMENT_SECONDS = 4
"""A segment's pictures are held until it is coded."""
_ONLY_FOR_FILES = "start", "raw_size", "raw_fps"


def live_options(given: dict[str, Any]) -> Options:
    """As `library_options`, with the defaults and limits of a live video."""
    for name in _ONLY_FOR_FILES:
        if name in given:
            raise OptionError(f"a live video takes no {name}; that is up to its sender")
    options = library_options({"preset": "fast"} | given)
    if (options.segment_seconds or 0) > LONGEST_SEGMENT_SECONDS:
        raise OptionError(f"segment_seconds can be at most {LONGEST_SEGMENT_SECONDS} for a live video")
    if (level := options.level) and (options.min_rate or 0) > level.bit_rate:
        raise OptionError(f"level {level.name} allows {format_rate(level.bit_rate)}, less than the minimum rate")
    return options
