"""What is public can never be taken back, so nothing becomes public without a place in the manual."""

import dataclasses
import inspect
import re
from pathlib import Path

import pytest

import fgs

MANUAL = (Path(__file__).parents[2] / "docs/library.md").read_text()
MENTIONED = {word for code in re.findall(r"`([^`\n]+)`", MANUAL) for word in re.findall(r"\w+", code)}
MADE_BY_THE_LIBRARY = fgs.Video, fgs.Playback


def surface(thing):
    """The names of its parameters and members, and of theirs."""
    if not inspect.isclass(thing):
        return set(inspect.signature(thing).parameters) - {"self"} if inspect.isfunction(thing) else set()
    members = {name: member for name, member in vars(thing).items() if not name.startswith("_")}
    names = set(members).union(*map(surface, members.values()))
    if dataclasses.is_dataclass(thing):
        return names | {field.name for field in dataclasses.fields(thing)}
    if thing in MADE_BY_THE_LIBRARY or issubclass(thing, Exception):
        return names
    return names | surface(thing.__init__)


@pytest.mark.parametrize("name", fgs.__all__)
def test_the_manual_has_every_public_name(name):
    assert {name, *surface(getattr(fgs, name))} - MENTIONED == set()
