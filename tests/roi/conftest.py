"""Real clips, decoded once."""

import pytest

from fgs.source import Source


@pytest.fixture(scope="session")
def talker(carphone):
    """One man, at 176×144."""
    return list(Source(carphone, frames=64).frames())


@pytest.fixture(scope="session")
def street(bikes):
    """Six shots, with no face in the last three."""
    return list(Source(bikes).frames())
