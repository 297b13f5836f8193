"""Keys, signed links and other sites."""

import io
import re
import time

import av
import pytest

import fgs
from tests.service.rigging import FRIEND, OTHER, TUS, add_source, begin_post, status_on, submit

ROTATED = {"Authorization": "bearer " + "c" * 16}
READ_BY_LINKS = re.compile(r".*/(stream|preview|manifest|thumbnail|segments.*|storyboard.*|captions/.*|hls.*)")


@pytest.fixture(scope="module")
def link(server, ready):
    return server.http.post(f"{ready}/links", json={"max_rate": "50k", "expires_in": 1000}).json()


def operations(server):
    paths = server.http.get("/openapi.json").json()["paths"]
    return [(method, path) for path, methods in paths.items() for method in methods]


def filled(path, identifier):
    return path.format(id=identifier, token="x", language="en", rendition="base", number=0, sheet=0)


def test_every_route_needs_a_key_but_the_pages_and_probes(server, stranger):
    for method, path in operations(server):
        for headers in {}, {"Authorization": "Bearer " + "d" * 16}, {"Authorization": "Basic " + "a" * 16}:
            answer = stranger.request(method, path, headers=headers)
            if path in ("/healthz", "/readyz"):
                assert answer.status_code == stranger.head(path).status_code == 200
            elif "{token}" in path or method == "head":
                assert answer.status_code == (403 if "{token}" in path else 401)
            else:
                server.assert_problem(answer, 401, "API key")
                assert answer.headers["www-authenticate"] == "Bearer"
    assert stranger.get("/docs").status_code == 200
    assert stranger.get("/openapi.json").json()["security"] == [{"key": []}]
    script = stranger.get("/web/decoder/core.js", headers={"Origin": "https://any.example"})
    assert script.headers["content-type"].startswith("text/javascript")
    assert (script.headers["access-control-allow-origin"], script.headers["cache-control"]) == ("*", "no-cache")


@pytest.mark.parametrize("path", ["/v1/videos", "/v1/uploads", "/v1/batches"])
def test_a_stranger_is_refused_before_the_body(server, path):
    with begin_post(server, path, 100_000, "Content-Type: application/json") as connection:
        assert status_on(connection) == 401


def test_a_key_sees_only_its_own(server, ready):
    upload = add_source(server, b"video")
    batch = submit(server, [{"upload": add_source(server, b"video")}], backend="cuda")
    ids = {"videos": ready.rpartition("/")[2], "batches": batch.rpartition("/")[2], "uploads": upload, "tus": upload}
    ids["live"] = ids["videos"]
    for method, path in operations(server):
        if "{id}" in path and "{token}" not in path:
            own = ids[path.split("/")[2]]
            body = {"rate": 1000} if path.endswith("reports") else None
            answer = server.http.request(method, filled(path, own), json=body, headers=OTHER | TUS)
            assert (answer.status_code, own in answer.text or method == "head") == (404, True), path
    taken = server.http.post("/v1/batches", json={"items": [{"upload": upload}]}, headers=OTHER)
    server.assert_problem(taken, 422, "no upload")
    assert server.http.get("/v1/videos", headers=OTHER).json()["items"] == []
    assert server.http.get(ready, headers=ROTATED).json()["state"] == "ready"


def test_keys_do_not_share_idempotency_keys(server):
    once = {"Idempotency-Key": "same"}
    ids = [
        server.http.post("/v1/uploads", content=b"x", headers=once | key).json()["id"] for key in ({}, ROTATED, OTHER)
    ]
    assert ids[0] == ids[1] != ids[2]


@pytest.mark.parametrize("query", ["", "&rate=100M", "&mode=constant", "&start=4&end=8", "&start=16&rate=51k"])
def test_the_cap_of_a_link_holds(link, stranger, query):
    answer = stranger.get(link["url"] + query)
    assert 49_000 < fgs.open(answer.content).rate <= 50_000
    assert stranger.get(link["manifest_url"] + query).json()["size"] == len(answer.content)
    assert stranger.head(link["url"] + query).headers["content-length"] == str(len(answer.content))
    assert stranger.get(link["url"] + query, headers={"Range": f"bytes={len(answer.content)}-"}).status_code == 416


def test_the_cap_holds_for_a_preview_that_is_cached_without_one(server, ready, link, stranger):
    full = server.http.get(f"{ready}/preview?end=1").content
    capped = stranger.get(link["preview_url"] + "&end=1&rate=100M").content
    assert full != capped == server.http.get(f"{ready}/preview?end=1&rate=50k").content
    with av.open(io.BytesIO(capped)) as container:
        assert container.streams.video[0].frames == 32


def test_a_link_gives_less_if_asked_and_is_cached_no_longer_than_it_lasts(link, stranger):
    answer = stranger.get(link["url"] + "&rate=30k")
    assert fgs.open(answer.content).rate <= 30_000
    assert 0 < int(answer.headers["cache-control"].removeprefix("public, max-age=")) <= 1001
    assert "clip" not in answer.headers["content-disposition"]


def test_a_link_opens_nothing_else(server, ready, link, stranger):
    token = {"token": link["token"]}
    for method, path in operations(server):
        is_open = path.endswith("reports") or (method == "get" and READ_BY_LINKS.fullmatch(path))
        if path.startswith("/v1") and not is_open and "{token}" not in path:
            refusal = 403 if path == "/v1/live/{id}" else 401  # that takes a token of another kind
            assert stranger.request(method, filled(path, ready[-32:]), params=token).status_code == refusal
    server.assert_problem(stranger.get(f"/v1/videos/{'0' * 32}/stream", params=token), 403, "not valid")
    expires, _, signature = link["token"].split(".")
    for changed in f"{expires}.0.{signature}", f"{int(expires) + 1}.50000.{signature}", "", "é":
        server.assert_problem(stranger.get(f"{ready}/stream", params={"token": changed}), 403, "not valid")
    assert signature not in server.log


def test_a_link_expires(server, ready, stranger):
    link = server.http.post(f"{ready}/links", json={"expires_in": 1}).json()
    server.wait_for(lambda: time.time() > int(link["token"].partition(".")[0]))
    server.assert_problem(stranger.get(link["url"]), 403, "expired")


def test_a_cap_below_the_base_layer_is_refused(server, ready):
    server.assert_problem(server.http.post(f"{ready}/links", json={"max_rate": 1000}), 422, "the lowest rate is")


def test_terms_in_the_wrong_place_or_form_give_no_link(server, ready):
    for route in f"{ready}/links", "/v1/upload-links", "/v1/batches":
        server.assert_problem(server.http.post(f"{route}?max_rate=50k"), 422, 'JSON body, such as {"max_rate": "50k"}')
        for headers, name in ({}, "missing"), ({"Content-Type": "application/x-www-form-urlencoded"}, "urlencoded"):
            server.assert_problem(server.http.post(route, content=b'{"max_rate": "50k"}', headers=headers), 415, name)
        answer = server.http.post(route, content=b'{"max_rate": "50k",}', headers={"Content-Type": "application/json"})
        server.assert_problem(answer, 422, "the body is not JSON at character")


def test_a_viewers_routes_ignore_strangers_but_not_slips(server, link, stranger):
    for url in (link[name] for name in ("url", "manifest_url", "hls_url", "thumbnail_url", "storyboard_url")):
        assert (
            stranger.get(f"{url}&utm_source=mail&fbclid=1&t=3&_=9&date=1&state=2").content == stranger.get(url).content
        )
    for slip in "rat", "rtae", "ratee", "rste", "Rate", "bitrate", "max_rate":
        server.assert_problem(stranger.get(f"{link['url']}&{slip}=30k"), 422, f"'{slip}'; did you mean 'rate'?")
    server.assert_problem(stranger.get(f"{link['hls_url']}&rate=30k"), 422, "no parameter 'rate' here")


def test_reports_make_an_estimate(server, ready, link, stranger):
    assert server.status("/v1/estimate") == {"reports": 0, "expect_rate": None, "median_rate": None}
    for rate in range(20, 0, -1):
        assert stranger.post(link["reports_url"], json={"rate": 1e30 if rate == 20 else 1000 * rate}).status_code == 204
    expected = {"reports": 20, "expect_rate": 3000, "median_rate": 11_000}
    assert server.status("/v1/estimate") == server.status(f"/v1/estimate?video={ready[-32:]}") == expected
    assert server.http.get("/v1/estimate", headers=OTHER).json()["reports"] == 0


def test_listed_sites_may_use_keys_and_any_site_a_link(server, ready, link, stranger):
    def allowed(url, origin):
        asking = {"Origin": origin, "Access-Control-Request-Method": "GET", "Access-Control-Request-Headers": "range"}
        return stranger.options(url, headers=asking).headers.get("access-control-allow-origin")

    assert (allowed(ready, FRIEND), allowed(ready, "https://any.example")) == (FRIEND, None)
    assert allowed(link["url"], "https://any.example") == "*"
    answer = server.http.get(f"{ready}/stream", headers={"Origin": FRIEND})
    assert "Content-Range" in answer.headers["access-control-expose-headers"]
