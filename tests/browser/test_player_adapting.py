"""<fgs-player> when the link, or the processor, is too slow for every layer."""

from itertools import cycle, islice

import pytest
from throttling_proxy import ThrottlingProxy
from watching import embed, events, until

import fgs
from benchmarks.chromium import WEB
from tests.codec.synthetic_clips import filmed, write_y4m

SECONDS, FRAME_RATE = 36, 10
FALL, RISE = 6, 20

# Runs in the worker before its own code.
SLOWER_DECODING = """
const instantiate = WebAssembly.instantiate;
const wait = (milliseconds) => { for (const end = performance.now() + milliseconds; performance.now() < end;); };
WebAssembly.instantiate = async (module) => {
  const exports = { ...(await instantiate(module)).exports }, { decode_slice, decode_planes } = exports;
  exports.decode_slice = (...given) => (wait(PER_PICTURE), decode_slice(...given));
  exports.decode_planes = (...given) => (wait(PER_BYTE * given[5]), decode_planes(...given));
  return { exports };
};
"""


@pytest.fixture(scope="module")
def video(site, carphone):
    """The clip forwards and backwards."""
    pictures = filmed(carphone, 176, 144, 120)[::3]
    source = write_y4m(
        site.folder / "long.y4m", list(islice(cycle(pictures + pictures[::-1]), SECONDS * FRAME_RATE)), FRAME_RATE
    )
    with fgs.encode(source, site.folder / "long.mp4", min_rate="100k", max_rate="500k", preset="fast", roi="off") as it:
        yield it


def rates_shown(page, video):
    """The lowest rate at which each segment's pictures were drawn, with the segment's start and duration."""
    drawn = [event for event in events(page, "picture") if event["time"] is not None]
    start = 0
    for segment in video.info()["segments"]:
        rates = [event["rate"] for event in drawn if start <= event["time"] + 1e-6 < start + segment["duration"]]
        yield start, segment["duration"], min(rates, default=8 * segment["base_size"] / segment["duration"])
        start += segment["duration"]


def test_a_fall_to_little_above_the_base_rate_causes_no_stall_and_the_link_stays_full(page, site, video):
    schedule = [(0, video.rate), (FALL, 1.3 * video.base_rate), (RISE, video.rate)]
    assert video.rate > 4 * video.base_rate
    embed(page, site)
    with ThrottlingProxy(site.address, schedule) as link:
        page.evaluate("(url) => { player.src = url; player.play(); }", f"{link.address}/long.mp4")
        until(page, "log.some(({type}) => type === 'ended' || type === 'error')")
    shown = list(rates_shown(page, video))
    # Only bytes that reached the screen count as use: not headers, nor what came too late or was dropped in flight.
    used = sum(duration * rate / 8 for _, duration, rate in shown) / link.capacity
    print(f"{used:.1%} of the link in {link.seconds:.1f} s; kb/s shown:", [round(rate / 1000) for *_, rate in shown])
    kinds = page.evaluate("log.map(({type}) => type).filter((type) => type !== 'picture')")
    assert kinds[kinds.index("playing") :] == ["playing", "ended"]
    assert link.seconds > RISE + 4
    assert used > 0.85
    assert min(rate for start, _, rate in shown if FALL < start < RISE + 4) < 1.5 * video.base_rate
    assert max(rate for start, _, rate in shown if start > RISE) > 0.8 * video.rate


def slow_down(page, per_picture, per_byte):
    """In milliseconds."""
    script = SLOWER_DECODING.replace("PER_PICTURE", str(per_picture)).replace("PER_BYTE", str(per_byte))
    body = script + (WEB / "player/worker.js").read_text()
    page.context.route("**/worker.js", lambda route: route.fulfill(body=body, content_type="text/javascript"))


def test_a_slow_decoder_takes_fewer_enhancement_bytes(page, site, video):
    slow_down(page, 0, 2 * 8000 / (video.rate - video.base_rate))
    embed(page, site, src="long.mp4", autoplay="")
    reduced = f"({{time, rate, baseRate}}) => time && rate > baseRate && rate < {0.6 * video.rate}"
    until(page, f"log.filter({reduced}).length > {FRAME_RATE}")


def test_a_decoder_too_slow_for_the_base_layer_leaves_it_to_the_video(page, site, video):
    slow_down(page, 3000 / FRAME_RATE, 0)
    embed(page, site, src="long.mp4", autoplay="")
    until(page, "player.currentTime > 8")
    assert page.evaluate("player.picture") is None
    assert page.locator("#picture").is_hidden()
    assert page.locator("video").is_visible()
    page.evaluate("player.pause()")
    until(page, "player.status.isWhole")
