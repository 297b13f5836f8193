import io
from concurrent.futures import ThreadPoolExecutor

import av
import pytest

import fgs
from fgs.report.metrics import psnr
from tests.service.rigging import OPTIONS, metric


@pytest.fixture(scope="module")
def url(ready):
    return f"{ready}/stream?rate=80k"


@pytest.fixture(scope="module")
def cut(server, url):
    return server.http.get(url)


def test_the_whole_file_is_what_a_single_process_encodes(server, ready, whole):
    status = server.status(ready)
    assert server.http.get(f"{ready}/stream").content == whole
    assert status["info"].items() <= fgs.open(whole).info().items()
    assert (status["progress"], status["error"], status["warnings"], status["options"]) == (1, None, [], OPTIONS)


def test_each_cut_is_the_librarys_and_has_its_own_etag(server, ready, whole):
    bodies = {}
    for rate in "base", "40k", "80000", "0.08M", "100M":
        for mode in "average", "constant":
            response = server.http.get(f"{ready}/stream", params={"rate": rate, "mode": mode})
            assert response.content == b"".join(fgs.open(whole).cut(rate, mode).iter_bytes())
            assert response.headers["content-length"] == str(len(response.content))
            assert response.headers["content-type"] == "video/mp4"
            assert bodies.setdefault(response.headers["etag"], response.content) == response.content
    assert len(bodies) == len(set(bodies.values())) >= 4


def test_head(server, url, cut):
    head = server.http.head(url)
    assert (head.status_code, head.content) == (200, b"")
    for name in "content-length", "content-type", "etag", "accept-ranges":
        assert head.headers[name] == cut.headers[name]


@pytest.mark.parametrize(
    ("wanted", "part"),
    [
        ("0-0", slice(0, 1)),
        ("0-", slice(None)),
        ("700-50000", slice(700, 50001)),
        ("9000-99999999999", slice(9000, None)),
        ("-500", slice(-500, None)),
        ("-99999999", slice(None)),
    ],
)
def test_a_range(server, url, cut, wanted, part):
    response = server.http.get(url, headers={"Range": f"bytes={wanted}"})
    start, stop, _ = part.indices(len(cut.content))
    assert (response.status_code, response.content) == (206, cut.content[part])
    assert response.headers["content-range"] == f"bytes {start}-{stop - 1}/{len(cut.content)}"


@pytest.mark.parametrize("header", ["bytes=5-2", "bytes=-", "bytes=0-1,5-6", "frames=0-1"])
def test_a_range_that_is_not_understood_is_ignored(server, url, cut, header):
    response = server.http.get(url, headers={"Range": header})
    assert (response.status_code, response.content) == (200, cut.content)


def test_a_range_with_no_bytes(server, url, cut):
    for wanted in f"{len(cut.content)}-", "-0":
        response = server.http.get(url, headers={"Range": f"bytes={wanted}"})
        server.assert_problem(response, 416, str(len(cut.content)))
        assert response.headers["content-range"] == f"bytes */{len(cut.content)}"


def test_conditional_requests(server, url, cut):
    def status(headers):
        return server.http.get(url, headers=headers).status_code

    tag = cut.headers["etag"]
    assert status({"If-None-Match": f'"other", W/{tag}'}) == 304
    assert status({"If-None-Match": '"other"'}) == 200
    assert status({"Range": "bytes=0-9", "If-Range": tag}) == 206
    assert status({"Range": "bytes=0-9", "If-Range": '"other"'}) == 200
    assert (status({"If-Match": tag}), status({"If-Match": f"W/{tag}"})) == (200, 412)
    modified, long_ago = cut.headers["last-modified"], "Sat, 01 Jan 2000 00:00:00 GMT"
    assert [status({"If-Modified-Since": date}) for date in (modified, long_ago, "soon")] == [304, 200, 200]
    assert [status({"If-Unmodified-Since": date}) for date in (modified, long_ago, "soon")] == [200, 412, 200]
    assert status({"If-None-Match": '"other"', "If-Modified-Since": modified}) == 200
    assert status({"Range": "bytes=0-9", "If-Range": modified}) == 206


def test_what_may_be_cached(server, ready, cut):
    assert cut.headers["cache-control"] == "private, max-age=3600"
    assert server.http.get(ready).headers["cache-control"] == "no-store"


def test_a_name_stays_text_in_a_header(cut):
    assert cut.headers["content-disposition"] == "inline; filename*=UTF-8''clip%3B%20%22one%22%20%C3%A9.mp4"


@pytest.mark.parametrize("headers", [{}, {"Range": "bytes=30000-30999"}])
def test_only_what_is_sent_is_read(server, url, headers):
    def read_so_far():
        return metric(server.http.get("/metrics").text, "fgs_storage_read_bytes_total")

    before = read_so_far()
    sent = len(server.http.get(url, headers=headers).content)
    assert 0.95 * sent <= read_so_far() - before <= sent


def test_a_start_and_an_end_give_the_segments_that_hold_them(server, ready, whole):
    part = fgs.open(data := server.http.get(f"{ready}/stream?start=4.5&end=9").content)
    assert data == b"".join(fgs.open(whole).clip(4.5, 9).iter_bytes())
    described = server.status(f"{ready}/manifest?start=4.5&end=9")
    first, last = described["segments"][0], described["segments"][-1]
    assert first["start"] <= 4.5 < first["start"] + first["duration"]
    assert last["start"] < 9 <= last["start"] + last["duration"]
    skipped = round(8 * first["start"])
    expected = list(fgs.open(whole).frames())[skipped : skipped + described["frames"]]
    assert all((got.y == wanted.y).all() for got, wanted in zip(part.frames(), expected, strict=True))
    assert 49_750 <= fgs.open(server.http.get(f"{ready}/stream?start=4.5&end=9&rate=50k").content).rate <= 50_000


@pytest.mark.parametrize("query", ["", "rate=50k&mode=constant"])
def test_the_manifest_describes_the_stream(server, ready, query):
    answer, data = server.http.get(f"{ready}/manifest?{query}"), server.http.get(f"{ready}/stream?{query}").content
    manifest, info = answer.json(), fgs.open(data).info()
    assert all(manifest[name] == info[name] for name in ("frames", "duration", "size", "rate", "base_rate"))
    assert manifest["header_size"] == manifest["segments"][0]["offset"]
    for segment, own in zip(manifest["segments"], info["segments"], strict=True):
        assert all(segment[name] == own[name] for name in ("frames", "duration", "size", "base_size"))
        assert data[segment["offset"] + 4 : segment["offset"] + 8] == b"moof"
        sizes, worths = ([point[name] for point in segment["cuts"]] for name in ("size", "worth"))
        assert segment["base_size"] < sizes[0] and sizes[-1] <= segment["size"]
        assert (sizes, worths) == (sorted(set(sizes)), sorted(set(worths), reverse=True))
    again = server.http.get(f"{ready}/manifest?{query}", headers={"If-None-Match": answer.headers["etag"]})
    assert again.status_code == 304


def test_a_preview_shows_what_the_cut_decodes_to_and_is_made_once(server, ready):
    def made():
        return sum(line["stage"] == "preview" for line in server.records("render done"))

    query, before = "rate=60k&end=4", made()
    with ThreadPoolExecutor(3) as pool:
        answers = list(pool.map(server.http.get, [f"{ready}/preview?{query}"] * 3))
    part = server.http.get(f"{ready}/preview?{query}", headers={"Range": "bytes=10-19"})
    assert len({answer.content for answer in answers}) == 1
    assert (part.status_code, part.content) == (206, answers[0].content[10:20])
    assert server.wait_for(lambda: made() - before) == 1

    def likeness(query):
        frames = fgs.open(server.http.get(f"{ready}/stream?{query}").content).frames()
        with av.open(io.BytesIO(answers[0].content)) as container:
            pairs = zip(container.decode(video=0), frames, strict=True)
            return min(psnr(shown.to_ndarray()[:48], frame.y) for shown, frame in pairs)

    assert likeness(query) > likeness("rate=base&end=4")
    assert likeness(query) > 36


def test_a_preview_has_a_limit(server, ready):
    server.assert_problem(server.http.get(f"{ready}/preview"), 422, "at most 10 seconds")


def test_a_rate_below_the_base_layer_names_one_that_works(server, ready):
    response = server.http.get(f"{ready}/stream?rate=1k")
    server.assert_problem(response, 422, "the lowest rate is")
    lowest = response.json()["lowest_rate"]
    assert lowest == server.status(ready)["info"]["base_rate"]
    assert server.http.get(f"{ready}/stream?rate={lowest}").status_code == 200


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("rate=quick", "quick"),
        ("rate=", "rate"),
        ("mode=best", "best"),
        ("rat=1M", "rat"),
        ("start=99", "past the end"),
        ("start=3&end=2", "after the start"),
        ("start=nan", "start"),
    ],
)
def test_a_bad_query(server, ready, query, cause):
    server.assert_problem(server.http.get(f"{ready}/stream?{query}"), 422, cause)
