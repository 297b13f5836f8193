"""What the scripts that fit the region methods share."""

import json
from typing import Any

from fgs.roi.fitted import PATH, constants


def write_constants(section: str, values: dict[str, Any]) -> None:
    """Replaces one section of the file, with one line for each constant."""
    sections = json.loads(PATH.read_text(encoding="utf-8")) if PATH.exists() else {}
    sections[section] = json.loads(json.dumps(values), parse_float=lambda text: float(f"{float(text):.5g}"))
    blocks = (
        f'  "{name}": {{\n' + ",\n".join(f'    "{key}": {json.dumps(value)}' for key, value in body.items()) + "\n  }"
        for name, body in sorted(sections.items())
    )
    PATH.write_text("{\n" + ",\n".join(blocks) + "\n}\n", encoding="utf-8")
    constants.cache_clear()
