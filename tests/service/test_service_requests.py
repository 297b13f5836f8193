import inspect
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

import fgs
from tests.service.backing import free_port, nginx
from tests.service.rigging import (
    BRIEF,
    PATCH,
    TUS,
    add_source,
    begin_patch,
    begin_post,
    begin_tus,
    events_of,
    metric,
    offset_of,
    status_on,
    submit,
)

pytestmark = pytest.mark.usefixtures("ready")


@pytest.fixture(scope="module")
def proxy_port():
    return free_port()


@pytest.fixture(scope="module")
def settings(proxy_port):
    """All is served under a path, with or without the proxy."""
    limits = {"UPLOAD_BYTES": 2_000_000, "PIXELS": 176 * 144, "DURATION_SECONDS": 30, "BATCH_ITEMS": 4, "QUEUED": 5}
    return {f"FGS_MAX_{name}": str(value) for name, value in limits.items()} | {
        "FGS_UPLOAD_IDLE_SECONDS": "4",
        "FGS_PUBLIC_URL": f"http://site.example:{proxy_port}/video/",
    }


def test_health_and_documentation(server):
    assert server.http.get("/healthz").json() == server.http.get("/readyz").json() == {"status": "ok"}
    assert "openapi.json" in server.http.get("/docs").text
    paths = server.http.get("/openapi.json").json()["paths"]
    assert paths.keys() > {"/healthz", "/v1/videos", "/v1/videos/{id}", "/v1/videos/{id}/stream"}
    assert paths["/v1/videos"]["post"]["responses"]["422"]["content"].keys() == {"application/problem+json"}


def test_an_upload_takes_every_option_of_the_library(server):
    upload = server.http.get("/openapi.json").json()["paths"]["/v1/videos"]["post"]
    keywords = inspect.signature(fgs.encode).parameters.keys() - {"source", "output", "progress"}
    assert {parameter["name"] for parameter in upload["parameters"]} == keywords | {"name", "upload", "idempotency-key"}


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


@pytest.mark.parametrize(("query", "length", "status"), [("shift=9", 1000, 422), ("", 10**7, 413)])
def test_a_refusal_does_not_wait_for_the_body(server, query, length, status):
    with begin_post(server, f"/v1/videos?{query}", length) as connection:
        assert status_on(connection) == status


def test_a_bad_body_leaves_nothing(server, carphone, bunny, clip):
    before = server.stored(), server.status("/v1/videos")
    for request, status, cause in (
        ({"content": b""}, 422, "empty"),
        ({"content": b"not a video\n" * 100}, 422, "is text, not video"),
        ({"content": carphone.read_bytes(), "params": {"roi": "rect:500,500,600,600"}}, 422, "outside"),
        ({"files": {"file": b"video"}}, 415, "multipart"),
        ({"content": iter([bytes(100_000)] * 21)}, 413, "2000000 bytes"),
        ({"content": bunny.read_bytes()}, 422, "limit of 25344 pixels"),
        ({"content": clip.read_bytes().replace(b" F8:1 ", b" F2:1 ", 1)}, 422, "limit of 30 seconds"),
    ):
        server.assert_problem(server.http.post("/v1/videos", **request), status, cause)
    assert (server.stored(), server.status("/v1/videos")) == before


def test_an_abandoned_upload_leaves_nothing(server):
    before = server.stored()
    with begin_post(server, "/v1/videos", 100_000) as connection:
        connection.sendall(bytes(1000))
        server.wait_for(lambda: server.stored() != before)
    server.wait_for(lambda: server.stored() == before)


def test_an_upload_that_stops_coming_is_given_up(server):
    before, resumable = server.stored(), begin_tus(server, 100_000)
    with begin_post(server, "/v1/uploads", 100_000) as plain, begin_patch(server, resumable, 0, 100_000) as patch:
        for connection in plain, patch:
            connection.sendall(bytes(1000))
        assert status_on(plain) == status_on(patch) == 408
    assert offset_of(server, resumable) == 1000
    server.http.delete(resumable, headers=TUS)
    assert server.stored() == before


def test_a_failure_that_shows_only_in_the_encode(server, carphone):
    before = server.stored()
    path = server.upload(carphone, frames=3, base_qp=0, max_rate="20k")
    video = server.finished(path)
    assert (video["state"], video["info"]) == ("failed", None)
    assert "20k" in video["error"]
    server.assert_problem(server.http.get(f"{path}/stream"), 409, video["error"])
    server.assert_problem(server.http.post(f"{path}/retry"), 409, "server's fault")
    server.wait_for(lambda: server.stored() == before)


def test_list_and_delete(server, ready, carphone):
    before = server.stored()
    path = server.upload(carphone, frames=2)
    video = server.finished(path)
    first = server.status("/v1/videos?limit=1")
    assert first["items"] == [video]
    rest = server.status(f"/v1/videos?cursor={first['next']}")
    assert server.status(ready) in rest["items"]
    assert rest["next"] is None

    assert {each["state"] for each in server.status("/v1/videos?state=ready")["items"]} == {"ready"}
    assert server.status("/v1/videos?state=queued") == {"items": [], "next": None}

    assert server.http.get(f"{path}/preview").status_code == 200
    server.wait_for(lambda: not any(name.startswith(("objects/work", "objects/up")) for name in server.stored()))
    assert server.http.delete(path).status_code == 204
    assert server.status("/v1/videos") == rest
    assert server.stored() == before
    for method, url in ("GET", path), ("GET", f"{path}/stream"), ("DELETE", path):
        server.assert_problem(server.http.request(method, url), 404, video["id"])


def test_a_repeated_post_makes_one_video(server, clip):
    def post(content, **query):
        parameters = BRIEF | query
        return server.http.post("/v1/videos", params=parameters, content=content, headers={"Idempotency-Key": "k1"})

    before, data = server.stored(), clip.read_bytes()
    with ThreadPoolExecutor(2) as pool:
        answers = [*pool.map(post, [data, data]), post(data)]
    assert {answer.status_code for answer in answers} == {202}
    (path,) = {answer.headers["location"] for answer in answers}
    for other in post(data[:-1] + b"?"), post(data, frames=3):
        server.assert_problem(other, 422, "a different request")
    assert server.finished(path)["state"] == "ready"
    server.http.delete(path)
    server.assert_problem(post(data), 409, "no longer there")
    server.wait_for(lambda: server.stored() == before)


def test_a_batch_has_shared_and_separate_options_and_a_bad_file_fails_alone(server, clip):
    before = server.stored()
    good, bad = add_source(server, clip.read_bytes(), name="good.y4m"), add_source(server, b"text", name="bad.mov")
    items = [
        {"upload": good},
        {"upload": bad},
        {"upload": good, "name": "short", "options": {"frames": 3, "roi": None}},
    ]
    request = {"json": {"items": items, "options": BRIEF | {"frames": 9}}, "headers": {"Idempotency-Key": "k2"}}
    (path,) = {server.http.post("/v1/batches", **request).headers["location"] for _ in range(2)}
    batch = server.finished(path)
    first, second, third = batch["items"]
    assert (batch["state"], batch["progress"]) == ("finished", 1)
    assert batch["counts"] == {"queued": 0, "encoding": 0, "ready": 2, "failed": 1, "cancelled": 0}
    assert [item["name"] for item in batch["items"]] == ["good.y4m", "bad.mov", "short"]
    assert (first["info"]["frames"], third["info"]["frames"]) == (9, 3)
    assert ("roi" in first["options"], "roi" in third["options"]) == (True, False)
    assert second["error"].startswith("bad.mov")
    assert server.status(f"/v1/videos/{first['id']}") == first
    assert server.http.get(f"/v1/uploads/{good}").status_code == 404
    assert server.http.delete(path).status_code == 204
    assert server.http.get(f"/v1/videos/{first['id']}").status_code == 404
    server.wait_for(lambda: server.stored() == before)


def test_a_batch_that_is_refused_queues_nothing_and_keeps_its_uploads(server):
    before, upload = (server.stored(), server.status("/v1/videos")), add_source(server, b"video")
    for items, status, cause in (
        ([{"upload": upload}, {"upload": "0" * 32}], 422, "item 1: there is no upload"),
        ([{"upload": upload}, {"upload": upload, "options": {"shift": 9}}], 422, "item 1: shift"),
        ([{"upload": upload, "options": {"roi": "map.npy"}}], 422, "item 0: unknown region"),
        ([{"upload": upload}] * 5, 422, "at most 4 items"),
        ([], 422, "items"),
        (["x" * (17 << 20)], 413, "larger than"),
    ):
        server.assert_problem(server.http.post("/v1/batches", json={"items": items}), status, cause)
    assert server.http.delete(f"/v1/uploads/{upload}").status_code == 204
    assert (server.stored(), server.status("/v1/videos")) == before


def test_the_limit_on_waiting_work(server):
    uploads = [add_source(server, b"video") for _ in range(3)]
    # These wait for a GPU, so they stay queued.
    batch = submit(server, [{"upload": uploads.pop()}] * 3, backend="cuda")
    with begin_post(server, "/v1/videos", 1000) as connection:
        assert status_on(connection) == 429
    refused = server.http.post("/v1/batches", json={"items": [{"upload": uploads[0]}] * 2})
    server.assert_problem(refused, 429, "at most 5")
    assert "retry-after" in refused.headers
    assert server.http.post(f"{batch}/cancel").json()["counts"]["cancelled"] == 3
    for upload in *uploads, add_source(server, b"video"):
        assert server.http.delete(f"/v1/uploads/{upload}").status_code == 204


def test_a_request_id_follows_an_upload_into_its_tasks(server, clip):
    headers, query = {"X-Request-Id": "mine-1"}, BRIEF
    answer = server.http.post("/v1/videos", params=query, content=clip.read_bytes(), headers=headers)
    assert answer.headers["x-request-id"] == "mine-1"
    server.finished(answer.headers["location"])
    stages = {line["stage"] for line in server.records("task done") if line["request_id"] == "mine-1"}
    assert stages == {"survey", "code", "review"}
    assert [line["status"] for line in server.records("request") if line["request_id"] == "mine-1"] == [202]
    assert server.http.get("/healthz", headers={"X-Request-Id": 'a "b"'}).headers["x-request-id"].isalnum()


def test_metrics(server):
    text = server.http.get("/metrics").text
    for stage in "receive", "check", "store", "survey", "code", "review":
        assert metric(text, f'fgs_stage_seconds_count{{outcome="done",stage="{stage}"}}') >= 1
    assert metric(text, 'fgs_videos{state="ready"}') == len(server.status("/v1/videos?state=ready")["items"])
    assert metric(text, 'fgs_workers{queue="cpu"}') == 1
    assert metric(text, 'fgs_http_requests_total{method="GET",route="/v1/videos/{id}",status="200"}') >= 1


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


def test_behind_nginx_under_a_path(server, proxy_port, clip):
    site = f"http://site.example:{proxy_port}"
    headers = {"Host": site.removeprefix("http://"), "Origin": site}
    with (
        nginx(proxy_port, server.http.base_url.port),
        httpx.Client(base_url=f"http://127.0.0.1:{proxy_port}", headers=headers, trust_env=False, timeout=120) as proxy,
    ):
        assert "'/video/openapi.json'" in proxy.get("/video/docs").text
        assert proxy.get("/video/openapi.json").json()["servers"] == [{"url": "/video"}]
        assert proxy.get("/video/").is_success and proxy.get("/video/web/fgs-player.js").is_success
        server.assert_problem(proxy.get("/video/v1/videos", headers={"Origin": "http://site.example"}), 403, "Origin")
        server.assert_problem(proxy.post("/video/v1/uploads", content=iter([bytes(100_000)] * 21)), 413, "2000000")

        data = clip.read_bytes() + clip.read_bytes().partition(b"\n")[2]  # above nginx's own limit of 1 MB
        upload = begin_tus(proxy, len(data), at="/video/v1/tus")
        assert proxy.patch(upload, content=data, headers=PATCH | {"Upload-Offset": "0"}).status_code == 204
        # It waits for a GPU, so its first event has to come while the stream is open.
        path = proxy.post(f"/video/v1/videos?upload={upload[-32:]}&backend=cuda&frames=2").headers["location"]
        assert (upload[:-32], path[:-32]) == ("/video/v1/tus/", "/video/v1/videos/")
        with proxy.stream("GET", f"{path}/events") as response:
            assert next(events := events_of(response))["state"] == "queued"
            proxy.post(f"{path}/cancel")
            assert [event["state"] for event in events] == ["cancelled"]
        assert proxy.post(f"{path}/links").json()["url"].startswith(f"{site}{path}/stream?")
        assert proxy.post("/video/v1/upload-links").json()["url"].startswith(f"{site}/video/v1/upload-links/")
        assert proxy.delete(path).status_code == 204
