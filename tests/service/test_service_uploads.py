"""Resumable uploads, with tuspy as the client, upload links, and the lists of uploads and batches."""

import time

import pytest
from tusclient.client import TusClient

import fgs
from tests.service.rigging import (
    BRIEF,
    OTHER,
    PATCH,
    TUS,
    add_source,
    begin_patch,
    begin_tus,
    offset_of,
    submit,
)


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


def tus_client(server):
    return TusClient(f"{server.url}/v1/tus/", {"Authorization": server.http.headers["authorization"]})


def make_link(server, **terms):
    answer = server.http.post("/v1/upload-links", json={"options": BRIEF, **terms})
    assert answer.status_code == 201, answer.text
    return answer.json()


def test_an_upload_that_is_stopped_and_resumed_encodes_to_the_same_bytes(server, clip, tmp_path):
    first = tus_client(server).uploader(str(clip), chunk_size=100_001, metadata={"filename": "é\n.y4m"})
    first.upload(stop_at=300_003)
    upload = first.url.rpartition("/")[2]
    listed = server.status("/v1/uploads?limit=1")["items"]
    assert [(each["id"], each["name"], each["received"]) for each in listed] == [(upload, "é.y4m", 300_003)]
    server.assert_problem(server.http.post(f"/v1/videos?upload={upload}"), 409, "300003 of")
    server.assert_problem(server.http.post("/v1/batches", json={"items": [{"upload": upload}]}), 409, "not finished")

    second = tus_client(server).uploader(str(clip), url=first.url, chunk_size=250_000)
    assert second.offset == 300_003
    second.upload()
    server.assert_problem(server.http.post(f"/v1/videos?upload={upload}&roi=rect:99,99,200,200"), 422, "outside")
    server.assert_problem(server.http.post(f"/v1/videos?upload={upload}", content=b"x"), 422, "not both")
    sparse = {"fps": 1, "preset": "fast", "roi": "off"}
    request = {"params": sparse | {"upload": upload}, "headers": {"Idempotency-Key": upload}}
    (path,) = {server.http.post("/v1/videos", **request).headers["location"] for _ in range(2)}
    server.assert_problem(server.http.post(f"/v1/videos?upload={upload}"), 404, upload)
    assert server.finished(path)["name"] == "é.y4m"
    with fgs.encode(clip, tmp_path / "local.mp4", **sparse):
        assert server.http.get(f"{path}/stream").content == (tmp_path / "local.mp4").read_bytes()
    server.wait_for(lambda: not any(upload in name for name in server.stored()))


def test_the_headers_of_tus(server):
    offered = server.http.options("/v1/tus")
    assert (offered.status_code, offered.headers["tus-version"]) == (204, "1.0.0")
    assert offered.headers["tus-extension"] == "creation,expiration,termination"
    assert offered.headers["tus-max-size"] == str(64 << 30)
    path = begin_tus(server, 10, **{"Upload-Metadata": "name eA==,empty"})
    overridden = PATCH | {"Upload-Offset": "0", "X-HTTP-Method-Override": "PATCH"}
    assert server.http.post(path, content=b"1234", headers=overridden).headers["upload-offset"] == "4"
    head = server.http.head(path, headers=TUS).headers
    assert [head[f"upload-{name}"] for name in ("offset", "length", "metadata")] == ["4", "10", "name eA==,empty"]
    assert (head["cache-control"], head["tus-resumable"], head["upload-expires"][-4:]) == ("no-store", "1.0.0", " GMT")
    assert server.http.delete(path, headers=TUS).status_code == 204
    assert server.http.head(path, headers=TUS).status_code == 404
    assert not any(path[-32:] in name for name in server.stored())


@pytest.mark.parametrize(
    ("headers", "status", "cause"),
    [
        ({"Upload-Length": "5", "Tus-Resumable": "0.2.2"}, 412, "1.0.0"),
        ({"Upload-Defer-Length": "1"}, 400, "Upload-Length"),
        ({"Upload-Length": "-5"}, 400, "Upload-Length"),
        ({"Upload-Length": "0"}, 422, "empty"),
        ({"Upload-Length": "9" * 25}, 413, "limit"),
        ({"Upload-Length": "5", "Upload-Metadata": "filename talk.mov"}, 400, "BASE64"),
        ({"Upload-Length": "5", "Upload-Metadata": "a eA==,a eA=="}, 400, "twice"),
        ({"Upload-Length": "5", "Upload-Metadata": "a " + "eHh4" * 1024}, 400, "4096"),
    ],
)
def test_a_bad_creation(server, headers, status, cause):
    answer = server.http.post("/v1/tus", headers=TUS | headers)
    server.assert_problem(answer, status, cause)
    assert answer.headers["tus-resumable"] == "1.0.0"


def test_a_bad_patch_changes_nothing(server):
    path = begin_tus(server, 10)
    for headers, body, status, cause in (
        ({"Upload-Offset": "3"}, b"x", 409, "goes on from 0"),
        ({}, b"x", 400, "Upload-Offset"),
        ({"Upload-Offset": "0", "Content-Type": "video/mp4"}, b"x", 415, "offset+octet-stream"),
        ({"Upload-Offset": "0"}, bytes(11), 413, "Upload-Length of 10"),
        ({"Upload-Offset": "0"}, iter([bytes(11)]), 413, "Upload-Length of 10"),
        ({"Upload-Offset": "0", **OTHER}, b"x", 404, "no upload"),
    ):
        server.assert_problem(server.http.patch(path, content=body, headers=PATCH | headers), status, cause)
    assert offset_of(server, path) == 0


def test_a_broken_connection_keeps_its_bytes_and_the_slower_of_two_loses(server):
    path = begin_tus(server, 9000)
    with begin_patch(server, path, 0, 9000) as broken:
        broken.sendall(bytes(1234))
        server.wait_for(lambda: any(name.endswith("/part") for name in server.stored()))
    server.wait_for(lambda: offset_of(server, path) == 1234)
    with begin_patch(server, path, 1234, 100) as slow:
        server.http.patch(path, content=bytes(50), headers=PATCH | {"Upload-Offset": "1234"}).raise_for_status()
        slow.sendall(bytes(100))
        assert slow.recv(12) == b"HTTP/1.1 409"
    assert offset_of(server, path) == 1284


def test_a_link_takes_one_video_from_any_site_on_its_own_terms(server, stranger, clip):
    link = make_link(server, max_bytes=clip.stat().st_size)
    url, site = link["url"], {"Origin": "https://any.example"}
    asking = stranger.options(url, headers=site | {"Access-Control-Request-Method": "PUT"})
    assert asking.headers["access-control-allow-origin"] == "*"
    server.assert_problem(stranger.put(url, content=clip.read_bytes() + b"x"), 413, str(link["max_bytes"]))
    server.assert_problem(stranger.put(url, content=b"some text"), 422, "not video")
    server.assert_problem(stranger.put(f"{url}?preset=slow", content=b"x"), 422, "preset")
    server.assert_problem(stranger.put(url[:-1] + "AB"[url[-1] == "A"], content=b"x"), 403, "not valid")
    answer = stranger.post(f"{url}?name=mine.y4m", content=clip.read_bytes(), headers=site)
    assert (answer.status_code, answer.headers["access-control-allow-origin"]) == (202, "*")
    video = server.finished(path := f"/v1/videos/{link['video']}")
    assert (video["state"], video["name"], video["options"]) == ("ready", "mine.y4m", BRIEF)
    token = url.rpartition("/")[2].partition(".")[2]
    server.assert_problem(stranger.get(f"{path}/stream?token={token}"), 403, "not valid")
    server.http.delete(path)
    server.assert_problem(stranger.put(url, content=b"x"), 409, "one video")
    assert token not in server.log


def test_a_link_takes_its_video_by_tus(server, stranger, clip):
    link = make_link(server, name="fixed.y4m", max_bytes=clip.stat().st_size)
    assert stranger.options(link["url"]).headers["tus-max-size"] == str(link["max_bytes"])
    too_long = TUS | {"Upload-Length": str(link["max_bytes"] + 1)}
    server.assert_problem(stranger.post(link["url"], headers=too_long), 413, "limit")
    text, given_up = (begin_tus(stranger, 4, at=link["url"]) for _ in range(2))
    assert stranger.head(text, headers=TUS).status_code == 404
    server.assert_problem(
        stranger.patch(given_up, content=b"text", headers=PATCH | {"Upload-Offset": "0"}), 422, "text"
    )
    others = begin_tus(server, 5)[-32:]
    assert stranger.delete(f"{link['url']}/{others}", headers=TUS).status_code == 404

    uploader = TusClient(link["url"]).uploader(str(clip), chunk_size=400_000, metadata={"filename": "other"})
    uploader.upload()
    video = server.finished(f"/v1/videos/{link['video']}")
    assert (video["state"], video["name"]) == ("ready", "fixed.y4m")
    assert uploader.get_offset() == link["max_bytes"]
    server.assert_problem(stranger.post(link["url"], headers=TUS | {"Upload-Length": "4"}), 409, "one video")


def test_a_link_expires_with_its_unfinished_upload(server, stranger):
    link = make_link(server, expires_in=1)
    begun = stranger.post(link["url"], headers=TUS | {"Upload-Length": "4"})
    server.wait_for(lambda: time.time() > int(link["url"].rsplit(".", 3)[1]))
    server.assert_problem(stranger.put(link["url"], content=b"x"), 403, "expired")
    if begun.status_code == 201:  # or a busy machine took the whole second
        server.wait_for(lambda: server.http.get(f"/v1/uploads/{begun.headers['location'][-32:]}").status_code == 404)


@pytest.mark.parametrize(
    ("terms", "cause"),
    [({"options": {"shift": 9}}, "shift"), ({"max_bytes": 1 << 60}, "limit"), ({"expires_in": 10**7}, "expires_in")],
)
def test_bad_terms_for_a_link(server, terms, cause):
    server.assert_problem(server.http.post("/v1/upload-links", json=terms), 422, cause)


def test_uploads_and_batches_are_listed_in_pages(server):
    def listed(route):
        page = {"next": ""}
        while page["next"] is not None:
            page = server.http.get(
                route, params={"limit": 2} | ({"cursor": page["next"]} if page["next"] else {})
            ).json()
            yield from page["items"]

    uploads = [add_source(server, b"text") for _ in range(5)]
    assert [each["id"] for each in listed("/v1/uploads")][:5] == uploads[::-1]
    # These wait for a GPU, so they stay as they are.
    paths = [submit(server, [{"upload": upload}] * 2, backend="cuda") for upload in uploads[:3]]
    server.http.post(f"{paths[1]}/cancel")
    described = [{name: value for name, value in server.status(path).items() if name != "items"} for path in paths]
    assert list(listed("/v1/batches"))[:3] == described[::-1]
    assert [each["state"] for each in described] == ["queued", "finished", "queued"]
    for route in "/v1/uploads", "/v1/batches":
        others = {each["id"] for each in server.http.get(route, headers=OTHER).json()["items"]}
        assert others.isdisjoint(each["id"] for each in listed(route))
