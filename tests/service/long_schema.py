"""Many more requests from the OpenAPI document. `make long` runs this."""

from tests.service import test_service_schema

settings = test_service_schema.settings


def test_no_request_gets_a_server_error(server, clip):
    test_service_schema.test_no_request_gets_a_server_error(server, clip, count=60)
