"""What the trainers share. They write the tables of the newest format version, and only until it is released."""

import json
import textwrap

from fgs.format.versions import Version, newest_version


def draft_version() -> Version:
    version = newest_version()
    if version.is_released:
        raise SystemExit(f"format {version.number} is released, so its tables are frozen; add a version first")
    return version


def write_table(name: str, values: object) -> None:
    version = draft_version()
    entries = (
        textwrap.fill(f'"{each}": {json.dumps(table)}', 120, initial_indent=" ", subsequent_indent="  ")
        for each, table in (json.loads(version.tables.read_text()) | {name: values}).items()
    )
    version.tables.write_text("{\n" + ",\n".join(entries) + "\n}\n")
    vars(version).pop("model", None)  # it is read again when next needed
