"""Watches an <fgs-player> through its public side. Scripts find it as `player`, and its events in `log`."""

import time

_WATCH = """() => {
  window.player = document.querySelector("fgs-player");
  window.log = [];
  for (const type of ["picture", "playing", "waiting", "seeked", "ended", "error"]) {
    player.addEventListener(type, () => log.push({
      type, clock: player.currentTime, time: player.picture?.time ?? null, paused: player.paused, ...player.status,
    }));
  }
}"""
_EMBED = """async ([script, attributes]) => {
  await import(script);
  const element = document.createElement("fgs-player");
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  document.body.append(element);
}"""
_HASH = """async () => {
  const { time, samples } = player.picture ?? {};
  const digest = samples && new Uint8Array(await crypto.subtle.digest("SHA-256", samples));
  return samples && [time, Array.from(digest, (byte) => byte.toString(16).padStart(2, "0")).join("")];
}"""
_PATIENCE_SECONDS = 50


def watch(page):
    page.evaluate(_WATCH)


def embed(page, site, script="/web/fgs-player.js", **attributes):
    page.goto(f"{site.address}/blank.html")
    page.evaluate(f"async (given) => {{ await ({_EMBED})(given); ({_WATCH})(); }}", [script, attributes])


def until(page, script, wanted=True):
    """Polls from outside, which a page's content security policy does not forbid."""
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while (found := page.evaluate(script)) != wanted:
        assert time.monotonic() < deadline, f"{script} is {found}, not {wanted}; {page.evaluate('window.log?.at(-1)')}"
        page.wait_for_timeout(100)


def until_shown(page, time_and_hash):
    until(page, _HASH, time_and_hash)


def events(page, kind):
    return page.evaluate("(kind) => log.filter(({type}) => type === kind)", kind)
