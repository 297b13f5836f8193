"""The tests run in Chromium. With BROWSER_ENGINE=firefox or webkit, those marked `any_engine` run in that instead."""

from contextlib import ExitStack, nullcontext
from pathlib import Path

import av
import numpy as np
import pytest
from faulty_site import FaultySite
from watching import ENGINE, checked_page

import fgs
from benchmarks.chromium import CHROMIUM, chromium, static_server
from tests.codec.synthetic_clips import filmed, write_y4m
from tests.inputs.making import tone, write

_running, _browsers = ExitStack(), []


@pytest.hookimpl(wrapper=True)
def pytest_runtest_teardown(nextitem):
    """Playwright keeps an event loop running in this thread, which the tests of other folders must not meet."""
    try:
        return (yield)
    finally:
        if not nextitem or nextitem.path.parent != Path(__file__).parent:
            _browsers.clear()
            _running.close()


@pytest.fixture(scope="module")
def browser():
    if not _browsers and ENGINE != "chromium":
        from other_engines import launched

        _browsers.append(_running.enter_context(launched(ENGINE)))
    elif not _browsers:
        if not CHROMIUM:
            pytest.skip("needs Chromium: apt-get install chromium")
        _browsers.append(_running.enter_context(chromium()))
    return _browsers[0]


@pytest.fixture(scope="module")
def shared_page(browser):
    with checked_page(browser) if ENGINE == "chromium" else nullcontext(browser) as page:
        yield page


@pytest.fixture
def page(request, browser, site):
    """Tests for any engine only open pages and run scripts, so they can share a tab and its cache."""
    site.reset()
    if not request.node.get_closest_marker("any_engine"):
        with checked_page(browser, **getattr(request, "param", {})) as page:
            yield page
        return
    page = request.getfixturevalue("shared_page")
    yield page
    faults = page.evaluate("window.faults")
    page.goto(f"{site.address}/web/icon.svg")
    assert not faults


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    site = FaultySite(tmp_path_factory.mktemp("site"))
    with static_server(site.folder, site.wrap) as site.address:
        yield site


@pytest.fixture(scope="session")
def elsewhere(site):
    """The address of the same site on another origin."""
    with static_server(site.folder, site.wrap) as address:
        yield address


@pytest.fixture(scope="session")
def video(site, carphone):
    """video.mp4: three segments, five seconds, no sound."""
    source = write_y4m(site.folder / "source.y4m", filmed(carphone, 96, 80, 75), 15)
    options = {"min_rate": "24k", "max_rate": "240k", "roi": "rect:32,16,64,48", "preset": "fast", "threads": 1}
    with fgs.encode(source, site.folder / "video.mp4", **options) as encoded:
        assert len(encoded.info()["segments"]) == 3
        yield encoded


@pytest.fixture(scope="session")
def talk(site, carphone):
    """talk.mp4: a default encode of three seconds, with sound."""
    pictures = [np.concatenate(planes, axis=None).reshape(-1, 160) for planes in filmed(carphone, 160, 96, 90)]
    frames = [av.VideoFrame.from_ndarray(picture, "yuv420p") for picture in pictures]
    write(site.folder / "talk.mkv", frames, sound=("pcm_s16le", tone(3)))
    with fgs.encode(site.folder / "talk.mkv", site.folder / "talk.mp4") as encoded:
        yield encoded
