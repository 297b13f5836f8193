"""The versions of the format. Every segment and every live packet names its own, so one file may hold several."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from fgs.errors import FormatError

if TYPE_CHECKING:
    from fgs.format.model import Model

_TABLES = Path(__file__).with_name("tables")


@dataclass(frozen=True)
class Version:
    number: int
    tables: Path
    is_released: bool
    """If so, stored files depend on its tables, and no trainer may write them."""

    @property
    def has_obmc(self) -> bool:
        """The one tool that has no table."""
        return self.number >= 2

    @cached_property
    def model(self) -> "Model":
        from fgs.format.model import read_model  # Brings NumPy, which cutting does without.

        return read_model(self.tables)


VERSIONS = [Version(1, _TABLES / "1.json", is_released=True), Version(2, _TABLES / "2.json", is_released=False)]
"""In order from 1. CONTRIBUTING.md says how to add one."""


class VersionError(FormatError):
    """Not damage, as far as can be told, but another version of the format."""


def newest_version() -> Version:
    """The one that the encoder writes."""
    return VERSIONS[-1]


def version_numbered(number: int) -> Version:
    if number > len(VERSIONS):
        reads = f"this fgs reads up to {len(VERSIONS)}"
        raise VersionError(f"this has the newer format version {number}, and {reads}; upgrade fgs")
    if number < 1:
        raise FormatError(f"there is no format version {number}")
    return VERSIONS[number - 1]
