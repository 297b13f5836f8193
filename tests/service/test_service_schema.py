"""schemathesis makes requests from the OpenAPI document, valid and not. None may get a 5xx."""

from contextlib import nullcontext, suppress

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given
from hypothesis import settings as examples
from hypothesis import strategies as st
from hypothesis.errors import Unsatisfiable
from schemathesis import GenerationMode

from tests.service.backing import connect
from tests.service.rigging import BRIEF, PATCH, TUS, add_source, begin_tus, submit

schemathesis.serializer.alias(PATCH["Content-Type"], "application/octet-stream")


@pytest.fixture(scope="module")
def settings(request):
    """Postgres refuses more than SQLite does, such as a NUL in text, so it is used if it is there."""
    try:
        port = request.getfixturevalue("postgres_port")
    except pytest.skip.Exception:
        return {}
    with connect(port) as connection:
        connection.execute("CREATE DATABASE schema")
    return {"FGS_DATABASE_URL": f"postgresql://fgs@127.0.0.1:{port}/schema"}


def test_no_request_gets_a_server_error(server, clip, count=5):
    """long_schema.py tries many more."""
    video = server.finished(server.upload(clip, **BRIEF))["id"]
    batch = server.finished(submit(server, [{"upload": add_source(server, b"text")}]))["id"]
    known = {"videos": video, "batches": batch, "uploads": add_source(server, b"text")}
    known["tus"] = begin_tus(server, 1000)[-32:]
    usual = {"language": "en", "rendition": "base", "number": 0, "sheet": 0}
    usual["token"] = server.http.post("/v1/upload-links").json()["url"].rpartition("/")[2]
    schema = schemathesis.openapi.from_dict(server.status("/openapi.json"))
    operations = sorted(
        (result.ok() for result in schema.get_all_operations()), key=lambda each: each.method == "delete"
    )
    statuses = set()
    for operation in operations:
        has_input = operation.body or {each.name for each in operation.query} - {"token"}
        modes = list(GenerationMode) if has_input else [GenerationMode.POSITIVE]
        for mode in modes:

            @examples(
                max_examples=count if has_input else count // 3,
                phases=[Phase.generate],
                suppress_health_check=list(HealthCheck),
            )
            @given(operation.as_strategy(generation_mode=mode), st.integers(0, 3))
            def send(case, chance):
                for name in (case.path_parameters or {}) if chance < 3 else ():
                    if name == "id":
                        case.path_parameters[name] = known.get(case.path.split("/")[2], "")
                    elif chance < 2 or name == "token":
                        case.path_parameters[name] = usual[name]
                    (case.query or {}).pop("token", None)
                headers = TUS if "tus" in case.path else {}
                response = case.call(base_url=server.url, headers=headers, timeout=120, proxies={"http": ""})
                assert response.status_code < 500, (case.as_curl_command(), response.text)
                statuses.add(response.status_code)

            # Nothing is invalid where any text or bytes will do.
            with suppress(Unsatisfiable) if mode is GenerationMode.NEGATIVE else nullcontext():
                send()
    assert statuses >= {200, 201, 204, 404, 409, 422}
