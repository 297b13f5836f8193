"""Settings come from the command line first, then from FGS_* environment variables."""

from pathlib import Path
from typing import Any

from pydantic import Field, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from fgs.errors import OptionError
from fgs.tasks import MAX_THREADS, thread_count


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="FGS_", env_ignore_empty=True, frozen=True)

    host: str = "127.0.0.1"
    port: int = Field(default=8000, ge=0, le=65535)
    data_dir: Path = Path("fgs-data")
    no_auth: bool = False
    max_upload_bytes: int = Field(default=64 << 30, ge=1)
    encode_threads: int = Field(default_factory=lambda: thread_count(None), ge=1, le=MAX_THREADS)


def load_settings(**given: Any) -> Settings:
    """A value of None leaves that setting to the environment."""
    try:
        return Settings(**{name: value for name, value in given.items() if value is not None})
    except ValidationError as error:
        first = error.errors()[0]
        raise OptionError(f"the setting {first['loc'][0]} cannot be {first['input']!r}: {first['msg']}") from None
