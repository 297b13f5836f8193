"""Sends a feed to a live video, and goes on in the same video after a broken connection."""

import re
import time
import warnings
from collections.abc import Mapping
from contextlib import suppress
from http import HTTPStatus
from typing import Any

import httpx

from fgs.errors import Notice, RemoteError
from fgs.source.feed import Feed
from fgs.streaming.client.contribution import Contribution
from fgs.streaming.client.remote import is_passing
from fgs.streaming.client.transport import TIMEOUT_SECONDS, exchange, json_of

SEND_ROUTE = re.compile(r".*/v1/live/([^/]+)")

_SECONDS_BETWEEN_TRIES = 0.5
_SECONDS_OF_A_GOOD_TRY = 5


def create(http: httpx.Client, service: httpx.URL, headers: Mapping[str, str], query: dict[str, str]) -> httpx.URL:
    """Gives the address to send to."""
    url = service.copy_with(path=f"{service.path.rstrip('/')}/v1/live", params=query)
    return url.copy_with(path=f"{url.path}/{_ask(http, 'POST', url, headers=headers)['id']}", query=None)


def publish(http: httpx.Client, url: httpx.URL, headers: Mapping[str, str], feed: Feed) -> dict[str, Any]:
    """Gives the video once it has ended. If the sender is stopped, or its source fails, the video ends too."""
    try:
        return _send(http, url, headers, Contribution(feed))
    except RemoteError:
        raise
    except BaseException:
        end(http, url, headers)
        raise


def end(http: httpx.Client, url: httpx.URL, headers: Mapping[str, str]) -> None:
    """If that fails, the service ends it a little later."""
    with suppress(RemoteError):
        _ask(http, "DELETE", url, headers=headers)


def _send(http: httpx.Client, url: httpx.URL, headers: Mapping[str, str], source: Contribution) -> dict[str, Any]:
    lost_at = None
    while True:
        began = time.monotonic()
        try:
            if source.has_ended:
                return _ask(http, "DELETE", url, headers=headers)
            return _ask(http, "PUT", url, headers={**headers, "Content-Type": "video/x-flv"}, content=source.stream())
        except RemoteError as error:
            # After a break, another node may have room.
            is_busy = lost_at is not None and error.status == HTTPStatus.TOO_MANY_REQUESTS
            if not (is_passing(error) or is_busy):
                raise
            if lost_at is None or time.monotonic() - began > _SECONDS_OF_A_GOOD_TRY:
                lost_at = time.monotonic()
                warnings.warn(f"{error}; connecting again", Notice, stacklevel=1)
            elif time.monotonic() - lost_at > TIMEOUT_SECONDS:
                raise
        time.sleep(_SECONDS_BETWEEN_TRIES)


def _ask(http: httpx.Client, method: str, url: httpx.URL, **request: Any) -> dict[str, Any]:
    with exchange(http, method, url, **request) as response:
        response.read()
    return json_of(response, "id", "state", "warnings", "info", "error")
