"""Checking a stranger's options, without opening any file and without loading the encoder."""

from typing import Any

from fgs import roi
from fgs.format.container.cutting import CutMode
from fgs.format.limits import MAX_PIXELS
from fgs.options.encoding import BaseRoi, Loop, Options, PresetName, Structure, check_options
from fgs.rates import HIGHEST_RATE, parse_rate
from fgs.roi import METHODS as ROI_METHODS
from fgs.runtime.tasks import MAX_THREADS, thread_count

__all__ = [
    "HIGHEST_RATE",
    "MAX_PIXELS",
    "MAX_THREADS",
    "ROI_METHODS",
    "BaseRoi",
    "CutMode",
    "Loop",
    "PresetName",
    "Structure",
    "library_options",
    "parse_rate",
    "thread_count",
]


def library_options(given: dict[str, Any]) -> Options:
    """Raises `OptionError` for a bad option, and never opens a file."""
    # The library would take other text in these two for the name of a file.
    if "expect_rate" in given:
        parse_rate(given["expect_rate"], "the expected rate")
    if "roi" in given:
        roi.check_name(given["roi"])
    thread_count(given.get("threads"))
    return check_options(**{name: value for name, value in given.items() if name not in ("roi", "threads")})
