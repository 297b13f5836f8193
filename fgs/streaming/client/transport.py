"""HTTP with our errors: whatever goes wrong becomes one line that names the address and the cause."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import httpx

from fgs.errors import OptionError, RateError, RemoteError

TIMEOUT_SECONDS = 60
_LARGEST_PROBLEM = 1 << 16
_LOOPBACK = "localhost", "127.0.0.1", "[::1]"


def connect(timeout: float) -> httpx.Client:
    """The environment's proxies are honoured, except for this machine."""
    mounts: dict[str, None] = {f"all://{host}": None for host in _LOOPBACK}
    return httpx.Client(timeout=timeout, mounts=mounts)


def authorisation(key: str | None) -> dict[str, str]:
    """The header for an API key. One that was read from a file may end in a line break."""
    if key is None:
        return {}
    if not isinstance(key, str) or not re.fullmatch(r"[!-~]+", key.strip()):
        raise OptionError("an API key is ASCII text without spaces")
    return {"Authorization": f"Bearer {key.strip()}"}


def parse_url(text: str) -> httpx.URL:
    with suppress(httpx.InvalidURL, TypeError, UnicodeError):
        url = httpx.URL(text)
        if url.scheme in ("http", "https") and url.host and (url.port or 0) < 1 << 16:
            return url
    raise OptionError(f"{str(text).partition('?')[0]!r:.100} is not an http:// or https:// address")


def shown(url: httpx.URL) -> str:
    """Without its password or query, which may hold a signature."""
    return str(url.copy_with(userinfo=b"", query=None, fragment=None))


@contextmanager
def exchange(http: httpx.Client, method: str, url: httpx.URL, **request: Any) -> Iterator[httpx.Response]:
    """A successful response whose body has not been read yet."""
    try:
        with http.stream(method, url, follow_redirects=method == "GET", **request) as response:
            if not response.is_success:
                raise _refusal(url, response)
            yield response
    except httpx.TimeoutException as error:
        raise RemoteError(f"{shown(url)} did not answer for {http.timeout.read:g} seconds") from error
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise RemoteError(f"the connection to {shown(url)} failed: {str(error) or type(error).__name__}") from error


def json_of(response: httpx.Response, *fields: str) -> dict[str, Any]:
    """An object that has those fields."""
    with suppress(ValueError):
        if isinstance(answer := response.json(), dict) and answer.keys() >= set(fields):
            return answer
    raise RemoteError(f"{shown(response.url)} did not answer as an fgs service does", response.status_code)


def _refusal(url: httpx.URL, response: httpx.Response) -> Exception:
    status, problem = response.status_code, None
    is_problem = response.headers.get("content-type", "").startswith("application/problem+json")
    with suppress(ValueError):
        if is_problem and int(response.headers.get("content-length", 0)) <= _LARGEST_PROBLEM:
            response.read()
            problem = response.json()
    match problem:
        case {"detail": str(detail), "lowest_rate": int(lowest)}:
            return RateError(detail, lowest)
        case {"detail": str(detail)}:
            return RemoteError(f"{shown(url)} answered {status}: {detail}", status)
    return RemoteError(f"{shown(url)} answered {status} {response.reason_phrase}".rstrip(), status)
