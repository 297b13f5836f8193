"""Watches an <fgs-player> through its public side. Scripts find it as `player`, and its events in `log`."""

import io
import os
import time
from contextlib import closing, contextmanager
from urllib.parse import urlencode

import av
from playwright.sync_api import expect

_WATCH = """() => {
  window.player = document.querySelector("fgs-player");
  window.part = (selector) => player.shadowRoot.querySelector(selector);
  window.log = [];
  for (const type of ["picture", "playing", "waiting", "seeked", "ended", "error", "stalled", "emptied"]) {
    player.addEventListener(type, () => log.push({
      type, clock: player.currentTime, time: player.picture?.time ?? null, paused: player.paused, ...player.status,
    }));
  }
}"""
_RECORD_FAULTS = """window.faults = [];
window.violations = [];
addEventListener("error", ({ message }) => faults.push(message));
addEventListener("unhandledrejection", ({ reason }) => faults.push(String(reason)));
addEventListener("securitypolicyviolation", ({ effectiveDirective }) => violations.push(effectiveDirective));
"""
_PAGE = """<!doctype html><html lang="en"><title>A talk</title><link rel="icon" href="/web/icon.svg">
<link rel="stylesheet" href="page.css"><script src="before.js"></script><script type="module" src="{script}"></script>
<fgs-player {attributes}>{children}</fgs-player>"""
_HASH = """async () => {
  const { time, samples } = player.picture ?? {};
  const digest = samples && new Uint8Array(await crypto.subtle.digest("SHA-256", samples));
  return samples && [time, Array.from(digest, (byte) => byte.toString(16).padStart(2, "0")).join("")];
}"""
_PATIENCE_SECONDS = 60
expect.set_options(timeout=1000 * _PATIENCE_SECONDS)

ENGINE = os.environ.get("BROWSER_ENGINE", "chromium")
HIDE = """(hidden) => {
  Object.defineProperty(document, "hidden", { value: hidden, configurable: true });
  document.dispatchEvent(new Event("visibilitychange"));
}"""
HAS_ENDED = "log.some(({type}) => type === 'ended' || type === 'error')"
WHOLLY_BUFFERED = "player.status.buffered + player.currentTime > player.duration - 0.01"


@contextmanager
def checked_page(browser, **options):
    """Of Chromium. It fails the test if a script throws, or if anything is asked of another machine."""
    faults = []
    with closing(browser.new_context(viewport={"width": 400, "height": 400}, **options)) as context:
        context.set_default_timeout(1000 * _PATIENCE_SECONDS)
        page = context.new_page()
        page.on("pageerror", faults.append)
        local = "http://127.0.0.1:", "blob:", "data:"
        page.on("request", lambda request: request.url.startswith(local) or faults.append(request.url))
        yield page
    assert not faults


def watch(page):
    page.evaluate(_WATCH)


def embed(page, site, script="/web/fgs-player.js", *, before="", children="", policy=None, src="", **attributes):
    """Opens a page with a player 400 pixels wide at its top left. `before` is a script that runs ahead of it."""
    (site.folder / "page.css").write_text("body { margin: 0; width: 400px; }")
    (site.folder / "before.js").write_text(_RECORD_FAULTS + before)
    written = " ".join(f'{name}="{value}"' for name, value in attributes.items())
    (site.folder / "page.html").write_text(_PAGE.format(script=script, attributes=written, children=children))
    page.goto(f"{site.address}/page.html?{urlencode({'policy': policy} if policy else {})}")
    until(page, "[Boolean(customElements.get('fgs-player')), faults]", [True, []])
    page.evaluate(f"(src) => {{ ({_WATCH})(); player.src = src; }}", src)


def until(page, script, wanted=True):
    """Polls from outside, which a page's content security policy does not forbid."""
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while (found := page.evaluate(script) if isinstance(script, str) else script()) != wanted:
        assert time.monotonic() < deadline, f"{script} is {found}, not {wanted}; {page.evaluate('window.log?.at(-1)')}"
        page.wait_for_timeout(40)


def until_shown(page, time_and_hash):
    until(page, _HASH, time_and_hash)


def until_ended(page):
    until(page, HAS_ENDED)
    assert page.evaluate("player.error?.message") is None


def events(page, kind):
    return page.evaluate("(kind) => log.filter(({type}) => type === kind)", kind)


def screenshot(page_or_locator):
    with av.open(io.BytesIO(page_or_locator.screenshot())) as image:
        return next(image.decode(video=0)).to_ndarray(format="rgb24").astype(int)
