"""The constants that the papers leave out. tools/fit_roi_colour.py and tools/fit_roi_shape.py write them."""

import json
from functools import cache
from pathlib import Path
from typing import Any

PATH = Path(__file__).with_suffix(".json")


@cache
def constants(section: str) -> dict[str, Any]:
    values: dict[str, Any] = json.loads(PATH.read_text(encoding="utf-8"))[section]
    return values
