"""Objects in an S3 bucket."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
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
from .store import NotStored

if TYPE_CHECKING:
    from obstore.store import S3Config

_PART_BYTES = 5 << 20
_MOST_PARTS = 9000  # S3 allows 10,000
_PARTS_AT_ONCE = 3

_log = logging.getLogger(__name__)


class BucketStore:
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
        self._bucket = S3Store.from_url(
            url,
            config=config,
            client_options={
                "allow_http": (settings.s3_endpoint or "").startswith("http:"),
                "connect_timeout": timedelta(seconds=3),
                "read_timeout": timedelta(seconds=30),
                "timeout": timedelta(hours=6),
            },
            # Few, so that a request learns of an outage quickly. Jobs have retries of their own.
            retry_config={"max_retries": 3, "retry_timeout": timedelta(seconds=10)},
        )

    def put(self, key: str, file: Path) -> None:
        part = max(_PART_BYTES, file.stat().st_size // _MOST_PARTS)
        with _explained():
            self._bucket.put(key, file, chunk_size=part, max_concurrency=_PARTS_AT_ONCE)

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


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise NotStored from None
    except BaseError as error:
        _log.warning("the storage failed", extra=fields(cause=str(error).partition("\n")[0]))
        refused = isinstance(error, PermissionDeniedError | UnauthenticatedError)
        reason = "refuses the server's credentials" if refused else "is not available"
        raise Unavailable(f"the storage {reason}") from error
