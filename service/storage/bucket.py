"""Objects in an S3 bucket."""

import asyncio
import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING

from obstore.exceptions import BaseError, PermissionDeniedError, UnauthenticatedError
from obstore.store import S3Store

from fgs import OptionError

from ..failures import Unavailable
from ..logs import fields
from ..metrics import READ_BYTES
from ..settings import Settings
from .store import IDENTITY, NotStored

if TYPE_CHECKING:
    from obstore.store import ClientConfig, S3Config

_PART_BYTES = 5 << 20
_MOST_PARTS = 9000  # S3 allows 10,000
_PARTS_AT_ONCE = 3
_LONGEST_PUT = timedelta(minutes=40)
"""Of one part. Three at once take that long at 56 kb/s."""
_PROBES_IN_A_SILENCE = 6

_log = logging.getLogger(__name__)


class BucketStore:
    is_local = False

    def __init__(self, url: str, settings: Settings) -> None:
        config: S3Config = {"region": settings.s3_region}
        if settings.s3_endpoint:
            config["endpoint"] = settings.s3_endpoint
        if settings.s3_access_key_id and settings.s3_secret_access_key:
            config["access_key_id"] = settings.s3_access_key_id
            config["secret_access_key"] = settings.s3_secret_access_key.get_secret_value()
        elif not settings.s3_use_role:
            # The client would otherwise ask the machine's metadata service, and fail slowly where there is none.
            raise OptionError("S3 needs FGS_S3_ACCESS_KEY_ID and FGS_S3_SECRET_ACCESS_KEY, or FGS_S3_USE_ROLE=true")
        self._idle_seconds = settings.s3_idle_seconds
        shared: ClientConfig = {
            "allow_http": (settings.s3_endpoint or "").startswith("http:"),
            "connect_timeout": timedelta(seconds=3),
        }
        self._bucket = _client(
            url, config, shared | {"read_timeout": timedelta(seconds=self._idle_seconds), "timeout": timedelta(hours=6)}
        )
        # A read timeout also runs while a request's body is being sent, so it would limit the length of a put.
        self._bucket_for_puts = _client(url, config, shared | {"timeout": _LONGEST_PUT})

    def put(self, key: str, file: Path) -> None:
        with _explained():
            asyncio.run(self._put(key, file))

    async def _put(self, key: str, file: Path) -> None:
        """The client does not tell how far a put is. So a long one goes on while the store answers other requests."""
        part = max(_PART_BYTES, file.stat().st_size // _MOST_PARTS)
        putting = asyncio.ensure_future(
            self._bucket_for_puts.put_async(key, file, chunk_size=part, max_concurrency=_PARTS_AT_ONCE)
        )
        probing = asyncio.create_task(self._probe_until_silence())
        ended, _ = await asyncio.wait([putting, probing], return_when=asyncio.FIRST_COMPLETED)
        (putting if putting in ended else probing).result()

    async def _probe_until_silence(self) -> None:
        while True:
            await asyncio.sleep(self._idle_seconds / _PROBES_IN_A_SILENCE)
            with suppress(FileNotFoundError):
                await self._bucket.head_async(IDENTITY)

    def fetch(self, key: str, file: Path) -> None:
        with file.open("wb") as copy, _explained():
            copy.writelines(self._bucket.get(key).stream(_PART_BYTES))

    def read(self, key: str) -> bytes:
        with _explained():
            return bytes(self._bucket.get(key).bytes())

    def read_ranges(self, key: str, ranges: Sequence[range]) -> bytearray:
        starts, ends = [each.start for each in ranges], [each.stop for each in ranges]
        with _explained():
            # By default the gaps between ranges are downloaded too, and those are what a cut leaves out.
            data = bytearray().join(self._bucket.get_ranges(key, starts=starts, ends=ends, coalesce=0))
        if len(data) != sum(map(len, ranges)):
            raise NotStored
        READ_BYTES.inc(len(data))
        return data

    def size(self, key: str) -> int:
        with _explained():
            return self._bucket.head(key)["size"]

    def remove(self, folder: str) -> None:
        with _explained():
            for objects in self._bucket.list(folder, chunk_size=1000):
                self._bucket.delete([each["path"] for each in objects])

    def check(self) -> None:
        with _explained():
            self._bucket.list_with_delimiter("readiness")


def _client(url: str, config: "S3Config", options: "ClientConfig") -> S3Store:
    # Few retries, so that a request learns of an outage quickly. Jobs have their own.
    return S3Store.from_url(
        url,
        config=config,
        client_options=options,
        retry_config={"max_retries": 3, "retry_timeout": timedelta(seconds=10)},
    )


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except (FileNotFoundError, BaseError) as error:
        if "NoSuchBucket" in str(error):
            raise Unavailable("the storage's bucket does not exist") from error
        if isinstance(error, FileNotFoundError):
            raise NotStored from None
        _log.warning("the storage failed", extra=fields(cause=str(error).partition("\n")[0]))
        refused = isinstance(error, PermissionDeniedError | UnauthenticatedError)
        reason = "refuses the server's credentials" if refused else "is not available"
        raise Unavailable(f"the storage {reason}") from error
