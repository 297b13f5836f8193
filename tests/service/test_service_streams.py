import pytest

import fgs


@pytest.fixture(scope="module")
def whole(server, ready):
    return server.http.get(f"{ready}/stream").content


@pytest.fixture(scope="module")
def url(ready):
    return f"{ready}/stream?rate=200k"


@pytest.fixture(scope="module")
def cut(server, url):
    return server.http.get(url)


def test_the_whole_file_is_what_the_library_encodes(server, ready, whole, carphone, tmp_path):
    status = server.status(ready)
    with fgs.encode(carphone, tmp_path / "own.mp4", **status["options"], threads=1) as video:
        assert whole == b"".join(video.iter_bytes())
        assert status["info"].items() <= video.info().items()
    assert (status["progress"], status["error"]) == (1, None)


def test_each_cut_is_the_librarys_and_has_its_own_etag(server, ready, whole):
    bodies = {}
    for rate in "base", "100k", "200000", "0.2M", "100M":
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


def test_a_rate_below_the_base_layer_names_one_that_works(server, ready):
    response = server.http.get(f"{ready}/stream?rate=1k")
    server.assert_problem(response, 422, "the lowest rate is")
    lowest = response.json()["lowest_rate"]
    assert lowest == server.status(ready)["info"]["base_rate"]
    assert server.http.get(f"{ready}/stream?rate={lowest}").status_code == 200


@pytest.mark.parametrize(
    ("query", "cause"), [("rate=quick", "quick"), ("rate=", "rate"), ("mode=best", "best"), ("rat=1M", "rat")]
)
def test_a_bad_query(server, ready, query, cause):
    server.assert_problem(server.http.get(f"{ready}/stream?{query}"), 422, cause)
