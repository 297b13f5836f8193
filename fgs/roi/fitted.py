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


def store(section: str, values: dict[str, Any]) -> None:
    """Replaces one section of the file, with one line for each constant."""
    sections = json.loads(PATH.read_text(encoding="utf-8")) if PATH.exists() else {}
    sections[section] = json.loads(json.dumps(values), parse_float=lambda text: float(f"{float(text):.5g}"))
    blocks = (
        f'  "{name}": {{\n' + ",\n".join(f'    "{key}": {json.dumps(value)}' for key, value in body.items()) + "\n  }"
        for name, body in sorted(sections.items())
    )
    PATH.write_text("{\n" + ",\n".join(blocks) + "\n}\n", encoding="utf-8")
    constants.cache_clear()
