"""The page at /, in Chromium, against the real service with a key."""

import pytest
from native_hashes import native_hashes
from playwright.sync_api import expect
from watching import embed, until, until_shown, watch

import fgs
from benchmarks.chromium import CHROMIUM
from tests.service.processes import embedded_server

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs Chromium: apt-get install chromium")

KEY = "a-key-for-the-page-tests"
NAME = "<img src=x onerror=window.ran=1> & <b>'bold\".mp4"
DROP = """([name, text]) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([text], name));
  document.querySelector("header").dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""

expect.set_options(timeout=100_000)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with embedded_server(tmp_path_factory.mktemp("service"), FGS_API_KEYS=f"page:{KEY}") as running:
        yield running


@pytest.fixture(scope="module")
def stored(server, carphone):
    """The path of a video that is ready."""
    path = server.upload(carphone, name="stored.mp4", frames=3, preset="fast")
    assert server.finished(path)["state"] == "ready"
    return path


def enter(page, key):
    page.get_by_label("API key").fill(key)
    page.keyboard.press("Enter")


def test_upload_play_move_the_slider_seek_and_download(page, server, carphone):
    page.goto(server.url)
    enter(page, KEY)
    page.get_by_text("Encoding options").click()
    page.get_by_label("Lowest rate").fill("40k")
    page.get_by_label("Highest rate").fill("400k")
    page.get_by_label("Effort").select_option("fast")
    page.get_by_label("Sharpen first").select_option("nothing")
    watch(page)
    page.locator("#file").set_input_files({"name": NAME, "mimeType": "video/mp4", "buffer": carphone.read_bytes()})
    expect(page.get_by_role("progressbar", name="Encoding")).to_be_visible()
    expect(page.locator("#viewer h2")).to_have_text(NAME)
    expect(page.locator("#videos strong").first).to_have_text(NAME)
    assert page.evaluate("[window.ran, document.querySelector('main img, main b')]") == [None, None]

    path = "/v1/videos/" + page.url.partition("#")[2]
    assert server.status(path)["options"] == {"min_rate": "40k", "max_rate": "400k", "preset": "fast", "roi": "off"}
    video = fgs.open(server.http.get(f"{path}/stream").content)
    until_shown(page, native_hashes(video)[0])

    slider, seen = page.get_by_label("Bit rate"), set()
    for position, place in (20, 5), (100, 77), (170, 118):
        slider.fill(str(position))
        rate = int(page.evaluate("player.rate"))
        cut = video.cut(rate, "constant")
        expected = native_hashes(cut)
        until_shown(page, next(each for each in expected if each[0] == page.evaluate("player.picture?.time ?? 0")))
        page.get_by_label("Position").fill(f"{expected[place][0] + 0.01:.3f}")
        until_shown(page, expected[place])
        with page.expect_download() as download:
            page.get_by_role("link", name="Download this cut").click()
        assert download.value.path().read_bytes() == b"".join(cut.iter_bytes())
        seen.add(rate)
    assert len(seen) == 3

    page.get_by_role("button", name="Play").click()
    until(page, "log.some(({type, paused, time}) => type === 'picture' && !paused && time > 0.2 && time < 3)")
    slider.fill("0")
    until(page, "Boolean(player.picture) && !player.paused && player.status.rate === player.status.baseRate")
    page.get_by_label("Follow the network").check()
    until(page, "player.status.isWhole")
    expect(slider).to_have_value("200")
    until(page, "graph.getContext('2d').getImageData(graph.width - 2, graph.height - 12, 1, 1).data[3]", 255)

    page.get_by_role("button", name="Pause").click()
    rate = server.wait_for(lambda: server.status("/v1/estimate")["expect_rate"])
    page.reload()
    page.get_by_text("Encoding options").click()
    page.get_by_role("button", name="Expect that").click()
    expect(page.get_by_label("Expected rate")).to_have_value(str(rate))
    assert not page.locator("#problem").is_visible()


def test_errors_are_in_words_and_the_page_fits_a_phone(page, server, stored):
    page.set_viewport_size({"width": 340, "height": 700})
    page.goto(f"{server.url}/#{stored.rpartition('/')[2]}")
    problem = page.locator("#problem")
    enter(page, "not-the-key-of-this-service")
    expect(problem).to_contain_text("That key was not accepted")
    enter(page, KEY)
    expect(page.locator("#viewer h2")).to_have_text("stored.mp4")
    expect(problem).to_be_hidden()

    page.evaluate(DROP, ["<i>notes" * 20, "These are not pictures."])
    expect(problem).to_contain_text("<i>notes" * 20 + " could not be uploaded: ")
    page.get_by_text("Encoding options").click()
    page.get_by_label("Lowest rate").fill("plenty")
    page.evaluate(DROP, ["clip.mp4", ""])
    expect(problem).to_contain_text("plenty")
    page.get_by_label("Base layer beside it").check()
    assert page.evaluate("document.documentElement.scrollWidth") == 340


def test_another_site_plays_a_signed_link_and_a_video_can_be_deleted(page, server, stored, site):
    link = server.http.post(f"{stored}/links", json={}).json()
    embed(page, site, f"{server.url}/web/fgs-player.js", src=link["url"])
    until_shown(page, native_hashes(fgs.open(server.http.get(link["url"]).content))[0])

    page.goto(server.url)
    enter(page, KEY)
    page.on("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name="Delete stored.mp4").click()
    expect(page.get_by_role("button", name="Delete stored.mp4")).to_be_hidden()
    assert server.http.get(stored).status_code == 404
