"""<fgs-player> when the link, or the processor, is too slow for every layer.

Each case must be watched in real time, and is mostly waiting, so they all play at once.
"""

import shutil
from contextlib import ExitStack
from itertools import cycle, islice, pairwise
from pathlib import Path
from types import SimpleNamespace

import pytest
from watching import checked_page, embed, events, until, until_ended

import fgs
from benchmarks.chromium import WEB
from benchmarks.throttling_proxy import ThrottlingProxy
from tests.codec.synthetic_clips import filmed, write_y4m

SECONDS, FRAME_RATE = 36, 10
FALL, RISE = 6, 20

# Runs in the worker before its own code.
SLOWER_DECODING = """
const instantiate = WebAssembly.instantiate;
const shared = new Int32Array(new WebAssembly.Memory({ initial: 1, maximum: 1, shared: true }).buffer);
const wait = (milliseconds) => Atomics.wait(shared, 0, 0, milliseconds);
WebAssembly.instantiate = async (module) => {
  const exports = { ...(await instantiate(module)).exports }, { decode_slice, decode_planes } = exports;
  exports.decode_slice = (...given) => (wait(PER_PICTURE), decode_slice(...given));
  exports.decode_planes = (...given) => (wait(PER_BYTE * given[5]), decode_planes(...given));
  return { exports };
};
"""
TWO_CORES = "Object.defineProperty(navigator, 'hardwareConcurrency', { value: 2 });"
SIMULATE = """async (settings) => {
  const { simulate } = await import("/simulate_queue.js");
  const { PictureQueue } = await import("/web/player/picture-queue.js");
  return Promise.all(settings.map((setting) => simulate(PictureQueue, setting)));
}"""


@pytest.fixture(scope="module")
def lecture(site, carphone):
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


def swaps(page):
    """Between the canvas and the <video>, once it plays."""
    return sum(a != b for a, b in pairwise(each["time"] is None for each in events(page, "picture") if each["clock"]))


@pytest.fixture(scope="module")
def playing(browser, site, lecture):
    """A page for each case. The costs are in seconds of decoding for each second of video."""
    site.reset()
    with ExitStack() as stack:

        def with_decoder(cost_of_base, cost_of_enhancement):
            per_byte = cost_of_enhancement * 8000 / (lecture.rate - lecture.base_rate)
            script = SLOWER_DECODING.replace("PER_PICTURE", str(cost_of_base * 1000 / FRAME_RATE))
            body = script.replace("PER_BYTE", str(per_byte)) + (WEB / "player/worker.js").read_text()
            page = stack.enter_context(checked_page(browser))
            page.context.route("**/worker.js", lambda route: route.fulfill(body=body, content_type="text/javascript"))
            embed(page, site, before=TWO_CORES, src="long.mp4", autoplay="", nocontrols="")
            return page

        costs = {"fewer bytes": (0, 4), "marginal": (1.9, 0.3), "hopeless": (6, 0)}
        pages = {case: with_decoder(*cost) for case, cost in costs.items()}
        pages["falling link"] = stack.enter_context(checked_page(browser))
        embed(pages["falling link"], site, nocontrols="")
        schedule = [(0, lecture.rate), (FALL, 1.3 * lecture.base_rate), (RISE, lecture.rate)]
        link = stack.enter_context(ThrottlingProxy(site.address, schedule))
        pages["falling link"].evaluate("(url) => { player.src = url; player.play(); }", f"{link.address}/long.mp4")
        yield SimpleNamespace(pages=pages, link=link)


@pytest.mark.long
def test_two_threads_keep_up_where_one_cannot_within_the_bound_on_memory(page, site):
    shutil.copy(Path(__file__).with_name("simulate_queue.js"), site.folder)
    embed(page, site)
    cases = [(1920, 1080, 1, 1.6), (1920, 1080, 2, 1.6), (1280, 720, 3, 1.9), (4096, 2304, 3, 2.4), (1280, 720, 2, 0.3)]
    found = page.evaluate(
        SIMULATE, [dict(zip(("width", "height", "threads", "cost"), case, strict=True)) for case in cases]
    )
    one, two, three, _, quick = (each["onTime"] for each in found)
    assert one < 0.5
    assert two == three == quick == 1
    for (width, height, *_), each in zip(cases, found, strict=True):
        assert (each["mostHeld"] - 4) * 1.5 * width * height <= 200e6, "beyond the one shown and those on their way"
    assert found[-1]["mostHeld"] < 36, "a quick decoder needs no head start"


def test_a_slow_decoder_takes_fewer_enhancement_bytes(playing, lecture):
    reduced = f"({{time, rate, baseRate}}) => time && rate > baseRate && rate < {0.6 * lecture.rate}"
    until(playing.pages["fewer bytes"], f"log.filter({reduced}).length > {FRAME_RATE}")
    assert len(playing.pages["fewer bytes"].workers) == 2


def test_a_decoder_too_slow_for_the_base_layer_leaves_it_to_the_video(playing):
    page = playing.pages["hopeless"]
    until(page, "player.currentTime > 12")
    assert page.evaluate("player.picture") is None
    assert page.locator("#picture").is_hidden()
    assert page.evaluate("getComputedStyle(part('video')).opacity") == "1"
    assert swaps(page) <= 1
    page.evaluate("player.pause()")
    until(page, "player.status.isWhole")


@pytest.mark.long
def test_a_decoder_that_nearly_keeps_up_settles(playing):
    until_ended(playing.pages["marginal"])
    assert swaps(playing.pages["marginal"]) <= 6


@pytest.mark.long
def test_a_fall_to_little_above_the_base_rate_causes_no_stall_and_the_link_stays_full(playing, lecture):
    page, link, video = playing.pages["falling link"], playing.link, lecture
    assert video.rate > 4 * video.base_rate
    until_ended(page)
    shown = list(rates_shown(page, video))
    # Only bytes that reached the screen count as use: not headers, nor what came too late or was dropped in flight.
    used = sum(duration * rate / 8 for _, duration, rate in shown) / link.capacity
    print(f"{used:.1%} of the link in {link.seconds:.1f} s; kb/s shown:", [round(rate / 1000) for *_, rate in shown])
    # A busy machine can make the <video> wait too, but then with seconds in its buffer.
    waits = [each for each in events(page, "waiting") if each["clock"] > 0.1]
    assert [each for each in waits if each["buffered"] < min(2, SECONDS - each["clock"] - 0.1)] == []
    assert link.seconds > RISE + 4
    assert used > 0.85
    assert min(rate for start, _, rate in shown if FALL < start < RISE + 4) < 1.5 * video.base_rate
    assert max(rate for start, _, rate in shown if start > RISE) > 0.8 * video.rate
