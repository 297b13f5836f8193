import inspect
import socket

import pytest

import fgs


def begin_upload(server, query, length):
    """A connection on which the head of an upload has been sent, and none of its body."""
    url = server.http.base_url
    connection = socket.create_connection((url.host, url.port), timeout=120)
    head = f"POST /v1/videos?{query} HTTP/1.1\r\nHost: localhost\r\nContent-Length: {length}\r\n\r\n"
    connection.sendall(head.encode())
    return connection


def test_health_and_documentation(server):
    assert server.http.get("/healthz").json() == {"status": "ok"}
    assert "openapi.json" in server.http.get("/docs").text
    paths = server.http.get("/openapi.json").json()["paths"]
    assert paths.keys() == {"/healthz", "/v1/videos", "/v1/videos/{id}", "/v1/videos/{id}/stream"}
    assert paths["/v1/videos"]["post"]["responses"]["422"]["content"].keys() == {"application/problem+json"}


def test_an_upload_takes_every_option_of_the_library(server):
    upload = server.http.get("/openapi.json").json()["paths"]["/v1/videos"]["post"]
    keywords = inspect.signature(fgs.encode).parameters.keys() - {"source", "output", "progress"}
    assert {parameter["name"] for parameter in upload["parameters"]} == keywords


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("min_rate=quick", "minimum rate"),
        ("min_rate=2M&max_rate=1M", "above the maximum"),
        ("preset=quick", "preset"),
        ("frames=some", "frames"),
        ("shift=9", "shift"),
        ("threads=0", "threads"),
        ("roi=rect:1,2", "rect"),
        ("minrate=1M", "minrate"),
    ],
)
def test_a_bad_option(server, query, cause):
    server.assert_problem(server.http.post(f"/v1/videos?{query}", content=b"video"), 422, cause)


def test_an_option_never_names_a_file(server, tmp_path):
    trace = tmp_path / "trace.csv"
    trace.write_text("0,200k\n")
    for name, value, cause in (
        ("expect_rate", trace, "bits per second"),
        ("roi", "map.npy", "unknown region method"),
        ("roi", "bayes:a.png,b.png", "unknown region method"),
    ):
        server.assert_problem(server.http.post("/v1/videos", params={name: str(value)}), 422, cause)


@pytest.mark.parametrize(("query", "length", "status"), [("shift=9", 1000, b"422"), ("", 10**7, b"413")])
def test_a_refusal_does_not_wait_for_the_body(server, query, length, status):
    with begin_upload(server, query, length) as connection:
        assert connection.makefile("rb").readline().split()[1] == status


def test_a_bad_body_leaves_nothing(server, carphone):
    before = server.stored(), server.status("/v1/videos")
    for request, status, cause in (
        ({"content": b""}, 422, "empty"),
        ({"content": b"not a video\n" * 100}, 422, "cannot be read as video"),
        ({"content": carphone.read_bytes(), "params": {"roi": "rect:500,500,600,600"}}, 422, "outside"),
        ({"files": {"file": b"video"}}, 415, "multipart"),
        ({"content": iter([bytes(100_000)] * 21)}, 413, "2000000 bytes"),
    ):
        server.assert_problem(server.http.post("/v1/videos", **request), status, cause)
    assert (server.stored(), server.status("/v1/videos")) == before


def test_an_abandoned_upload_leaves_nothing(server):
    before = server.stored()
    with begin_upload(server, "", 100_000) as connection:
        connection.sendall(bytes(1000))
        server.wait_for(lambda: server.stored() != before)
    server.wait_for(lambda: server.stored() == before)
    assert "Traceback" not in server.log


def test_a_failure_that_shows_only_in_the_encode(server, carphone):
    before = server.stored()
    path = server.upload(carphone, frames=3, base_qp=0, max_rate="20k")
    video = server.finished(path)
    assert (video["state"], video["info"]) == ("failed", None)
    assert "20k" in video["error"]
    server.assert_problem(server.http.get(f"{path}/stream"), 409, video["error"])
    assert server.stored() == before


def test_list_and_delete(server, ready, carphone):
    before = server.stored()
    path = server.upload(carphone, frames=2)
    video = server.finished(path)
    first = server.status("/v1/videos?limit=1")
    assert first["items"] == [video]
    rest = server.status(f"/v1/videos?cursor={first['next']}")
    assert server.status(ready) in rest["items"]
    assert rest["next"] is None

    assert server.http.delete(path).status_code == 204
    assert server.status("/v1/videos") == rest
    assert server.stored() == before
    for method, url in ("GET", path), ("GET", f"{path}/stream"), ("DELETE", path):
        server.assert_problem(server.http.request(method, url), 404, video["id"])


def test_an_unknown_route_or_method(server):
    server.assert_problem(server.http.get("/v2/videos"), 404, "/v2/videos")
    server.assert_problem(server.http.put("/v1/videos"), 405, "PUT")
    server.assert_problem(server.http.get("/v1/videos?cursor=x"), 422, "cursor")


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("Host", "other.example"),
        ("Host", "localhost.other.example:8000"),
        ("Origin", "http://other.example"),
        ("Origin", "http://127.0.0.1:1"),
        ("Origin", "null"),
    ],
)
def test_another_site_is_refused(server, name, value):
    server.assert_problem(server.http.get("/v1/videos", headers={name: value}), 403, name)


@pytest.mark.parametrize("host", ["localhost:8000", "127.0.0.1", "[::1]:8000"])
def test_the_services_own_pages_are_served(server, host):
    response = server.http.get("/v1/videos", headers={"Host": host, "Origin": f"http://{host}"})
    assert response.status_code == 200
