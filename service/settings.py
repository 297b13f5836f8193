"""Settings come from the command line first, then from FGS_* environment variables. docs/deployment.md has them all."""

import base64
import re
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, TypeAlias

from pydantic import (
    BeforeValidator,
    Field,
    PositiveFloat,
    PositiveInt,
    SecretStr,
    ValidationError,
    ValidationInfo,
    field_validator,
)
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from fgs import OptionError
from fgs.hosting.options import MAX_PIXELS, MAX_THREADS, thread_count

QueueName: TypeAlias = Literal["cpu", "gpu"]

_NAMED_KEY = re.compile(r"[\w.@-]{1,64}:[!-9;-~]{16,}", re.ASCII)
_WEBHOOK = re.compile(
    r"(?:(?P<owner>[\w.@-]{0,64}):)?whsec_(?P<secret>[A-Za-z0-9+/]{32,86})={0,2}:(?P<url>https?://[^\s/?#]\S*)",
    re.ASCII,
)
_BACK_OFF = 3
_SECRETS = ("api_keys", "webhooks", "link_secret", "database_url", "s3_secret_access_key")


def _split(value: object) -> object:
    if not isinstance(value, str):
        return value
    return [] if value == "none" else [part.strip() for part in value.split(",") if part.strip()]


_COMMAS = BeforeValidator(_split)


class Webhook(NamedTuple):
    owner: str
    secret: bytes
    url: str

    @staticmethod
    def parse(entry: SecretStr) -> "Webhook":
        parts = _WEBHOOK.fullmatch(entry.get_secret_value())
        if parts is None or len(parts["secret"]) % 4 == 1:
            raise ValueError("write NAME:SECRET:URL, with a secret of whsec_ and then 24 to 64 bytes in base64")
        return Webhook(parts["owner"] or "", base64.b64decode(parts["secret"] + "=="), parts["url"])


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="FGS_", env_ignore_empty=True, frozen=True, allow_inf_nan=False)

    host: str = "127.0.0.1"
    port: int = Field(default=8000, ge=0, le=65535)
    metrics_port: int | None = Field(default=None, ge=0, le=65535)
    public_url: str | None = Field(default=None, pattern=r"^https?://[^\s?#]+$")
    log_format: Literal["auto", "json", "text"] = "auto"
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    drain_seconds: float = Field(default=1, ge=0)
    shutdown_seconds: float = Field(default=5, ge=0)

    data_dir: Path = Path("fgs-data")
    database_url: SecretStr | None = None
    database_idle_seconds: PositiveFloat = 20
    storage_url: str | None = Field(default=None, pattern=r"^s3://[^/]+")
    s3_endpoint: str | None = Field(default=None, pattern=r"^https?://")
    s3_region: str = "us-east-1"
    s3_access_key_id: str | None = None
    s3_secret_access_key: SecretStr | None = None
    s3_use_role: bool = False
    s3_idle_seconds: PositiveFloat = 30

    api_keys: Annotated[tuple[SecretStr, ...], NoDecode, _COMMAS] = ()
    no_auth: bool = False
    link_secret: SecretStr | None = Field(default=None, min_length=16)
    cors_origins: Annotated[tuple[str, ...], NoDecode, _COMMAS] = ()
    cache_seconds: int = Field(default=3600, ge=0)
    webhooks: Annotated[tuple[SecretStr, ...], NoDecode, _COMMAS] = ()
    webhook_timeout_seconds: PositiveFloat = 15

    max_upload_bytes: PositiveInt = 64 << 30
    max_pixels: PositiveInt = MAX_PIXELS
    max_duration_seconds: PositiveFloat = 24 * 3600
    max_batch_items: PositiveInt = 5000
    max_queued: PositiveInt = 20_000
    max_preview_seconds: PositiveFloat = 900
    max_live_videos: PositiveInt = 100
    max_live_seconds: float = Field(default=12 * 3600, gt=0, le=1e9)
    max_live_rate: PositiveInt = 50_000_000
    live_streams: int = Field(default_factory=lambda: thread_count(None), ge=0)
    live_wait_seconds: float = Field(default=24 * 3600, gt=0, le=1e9)
    live_reconnect_seconds: PositiveFloat = 30
    upload_idle_seconds: PositiveFloat = 120
    upload_keep_seconds: float = Field(default=24 * 3600, gt=0, le=1e9)
    preview_keep_seconds: PositiveFloat = 3600
    render_cache_bytes: PositiveInt = 10 << 30

    queues: Annotated[tuple[QueueName, ...], NoDecode, _COMMAS] = ("cpu",)
    worker_tasks: PositiveInt = 2
    encode_threads: int = Field(default_factory=lambda: thread_count(None), ge=1, le=MAX_THREADS)
    task_attempts: int = Field(default=5, ge=1, le=20)
    retry_seconds: PositiveFloat = 2
    stall_seconds: PositiveFloat = 300
    poll_seconds: float = Field(default=0.5, ge=0.01)
    heartbeat_seconds: PositiveFloat = 5
    dead_after_seconds: PositiveFloat = 30

    @field_validator("api_keys")
    @classmethod
    def _check_keys(cls, keys: tuple[SecretStr, ...]) -> tuple[SecretStr, ...]:
        entries = [key.get_secret_value() for key in keys]
        if not all(map(_NAMED_KEY.fullmatch, entries)):
            raise ValueError("write NAME:KEY,NAME:KEY, with keys of 16 or more ASCII characters and no colon")
        if len({entry.partition(":")[2] for entry in entries}) < len(entries):
            raise ValueError("a key is listed twice")
        return keys

    @field_validator("webhooks")
    @classmethod
    def _check_webhooks(cls, entries: tuple[SecretStr, ...], info: ValidationInfo) -> tuple[SecretStr, ...]:
        owners = [Webhook.parse(entry).owner for entry in entries]
        if len(set(owners)) < len(owners):
            raise ValueError("a name is listed twice")
        names = {key.get_secret_value().partition(":")[0] for key in info.data.get("api_keys", ())}
        if names and (unknown := set(owners) - names):
            raise ValueError(f"no API key has the name {min(unknown)!r}")
        return entries


def back_off(first: float, attempts: int, longest: float) -> float:
    """The wait after so many tries that failed."""
    return float(min(first * _BACK_OFF ** min(attempts - 1, 30), max(longest, first)))


def load_settings(**given: Any) -> Settings:
    """A value of None leaves that setting to the environment."""
    try:
        settings = Settings(**{name: value for name, value in given.items() if value is not None})
    except ValidationError as error:
        first = error.errors()[0]
        name, reason = first["loc"][0], first["msg"].removeprefix("Value error, ")
        value = "used" if name in _SECRETS else repr(first["input"])
        raise OptionError(f"the setting {name} cannot be {value}: {reason}") from None
    if settings.dead_after_seconds < 2 * settings.heartbeat_seconds:
        raise OptionError("the setting dead_after_seconds must be at least twice heartbeat_seconds")
    return settings
