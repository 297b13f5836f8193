from contextlib import closing
from types import SimpleNamespace

import pytest

from benchmarks.chromium import CHROMIUM, chromium, static_server


@pytest.fixture(scope="module")
def browser():
    """Not for the session: Playwright keeps an event loop running in this thread, which other tests would meet."""
    if not CHROMIUM:
        pytest.skip("needs Chromium: apt-get install chromium")
    with chromium() as launched:
        yield launched


@pytest.fixture
def page(browser):
    """Fails the test if a script throws, or if anything is asked of another machine."""
    faults = []
    with closing(browser.new_context(viewport={"width": 400, "height": 400})) as context:
        context.set_default_timeout(120_000)
        page = context.new_page()
        page.on("pageerror", faults.append)
        local = "http://127.0.0.1:", "blob:", "data:"
        page.on("request", lambda request: request.url.startswith(local) or faults.append(request.url))
        yield page
    assert not faults


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    (folder / "blank.html").write_text('<!doctype html><link rel="icon" href="data:,"><body style="margin: 0">')
    with static_server(folder) as address:
        yield SimpleNamespace(folder=folder, address=address)
