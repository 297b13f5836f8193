"""The page at /, in Chromium, against the real service with a key."""

import pytest
from axe_playwright_python.sync_playwright import Axe
from native_hashes import native_hashes
from playwright.sync_api import expect
from watching import HIDE, until, until_shown, watch

import fgs
from benchmarks.chromium import CHROMIUM
from tests.codec.synthetic_clips import noise, write_y4m
from tests.service.processes import embedded_server

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs Chromium: apt-get install chromium")

KEY = "a-key-for-the-page-tests"
NAME = "<img src=x onerror=window.ran=1> & <b>'bold\".mp4"
DROP = """([name, text]) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([text], name));
  document.querySelector("header").dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with embedded_server(tmp_path_factory.mktemp("service"), FGS_API_KEYS=f"page:{KEY}") as running:
        yield running


@pytest.fixture(scope="module")
def stored(server, carphone):
    """The path of a video that is ready."""
    path = server.upload(carphone, name="stored.mp4", frames=3, preset="fast")
    assert server.finished(path)["state"] == "ready"
    captions = "1\n00:00:00,000 --> 00:00:09,000\n<script>Hello & goodbye\n"
    server.http.put(f"{path}/captions/en", params={"label": NAME}, content=captions).raise_for_status()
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
    # Whatever makes it fall back to the base layer, the page says so, and the slider and the download stay.
    page.evaluate(HIDE, True)
    expect(page.locator("#on-screen")).to_contain_text("the base layer")
    expect(slider).to_have_value("200")
    assert f"rate={video.rate}&" in page.locator("#download").get_attribute("href")
    page.evaluate(HIDE, False)
    until(page, "graph.getContext('2d').getImageData(graph.width - 2, graph.height - 12, 1, 1).data[3]", 255)

    page.locator("fgs-player").hover()
    page.get_by_role("button", name="Pause").click()
    server.wait_for(lambda: server.status("/v1/estimate")["expect_rate"])
    page.reload()
    with page.expect_response("**/v1/estimate") as estimate:
        page.get_by_text("Encoding options").click()
    rate = estimate.value.json()["expect_rate"]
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
    page.evaluate(DROP, ["clip.mp4", "Never sent."])
    expect(problem).to_contain_text("plenty")
    page.get_by_label("Base layer beside it").check()
    assert page.evaluate("document.documentElement.scrollWidth") == 340
    assert Axe().run(page).response["violations"] == []


def test_under_a_prefix_an_upload_resumes_after_a_fault_and_a_reload(page, server, tmp_path):
    source = write_y4m(tmp_path / "resumed.y4m", noise(32, 32, 2))
    whole, offsets = source.read_bytes(), []

    def proxy(route):
        """It passes on a third of each of the first two pieces, and then breaks."""
        request, url = route.request, route.request.url.replace("/prefix/", "/", 1)
        if request.method != "PATCH":
            return route.continue_(url=url)
        offsets.append(int(request.headers["upload-offset"]))
        end = len(whole) if len(offsets) > 2 else offsets[-1] + len(whole) // 3
        response = route.fetch(url=url, post_data=whole[offsets[-1] : end])
        if len(offsets) != 2:
            return route.fulfill(response=response) if end == len(whole) else route.abort()
        return None

    outside = []
    page.on("request", lambda request: "/prefix/" in request.url or outside.append(request.url))
    page.context.route("**/prefix/**", proxy)
    page.goto(f"{server.url}/prefix/")
    enter(page, KEY)
    page.locator("#file").set_input_files(source)
    until(page, lambda: len(offsets), 2)
    page.reload()
    page.locator("#file").set_input_files(source)
    expect(page.locator("#viewer h2")).to_have_text("resumed.y4m")
    assert offsets == [0, len(whole) // 3, 2 * (len(whole) // 3)]
    assert [url for url in outside if not url.startswith("blob:")] == []
    page.context.unroute_all(behavior="ignoreErrors")


def test_its_snippet_plays_on_another_site_with_poster_captions_and_thumbnails(page, server, stored, site):
    def check_the_player():
        watch(page)
        until_shown(page, first)
        until(page, "part('#poster').naturalHeight", 144)
        page.evaluate("player.currentTime = 0.01")
        page.get_by_label("Captions").select_option(NAME)
        expect(page.locator("#cues")).to_have_text("<script>Hello & goodbye")
        page.get_by_label("Position").hover()
        expect(page.locator("#tile")).to_be_visible()

    first = native_hashes(fgs.open(server.http.get(f"{stored}/stream").content))[0]
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.goto(f"{server.url}/#{stored.rpartition('/')[2]}")
    enter(page, KEY)
    check_the_player()
    page.get_by_role("button", name="Copy").click()
    expect(page.locator("#copy")).to_have_text("Copied")
    (site.folder / "embedding.html").write_text("<!doctype html>" + page.evaluate("navigator.clipboard.readText()"))
    page.goto(f"{site.address}/embedding.html")
    check_the_player()

    page.goto(server.url)
    page.on("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name="Delete stored.mp4").click()
    expect(page.get_by_role("button", name="Delete stored.mp4")).to_be_hidden()
    assert server.http.get(stored).status_code == 404
