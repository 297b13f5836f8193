"""What the API takes and gives. The OpenAPI document is made from these."""

from datetime import datetime
from typing import Any, Literal, TypeAlias

from pydantic import BaseModel, ConfigDict, Field

from fgs import roi
from fgs.container.cutting import CutMode
from fgs.encoder.options import BackendName, BaseRoi, Loop, PresetName, Structure, check_options
from fgs.enhancement.backends import load_backend
from fgs.rates import parse_rate
from fgs.tasks import thread_count

State: TypeAlias = Literal["queued", "encoding", "ready", "failed", "cancelled"]

_METHODS = ", ".join(roi.METHODS)


class Parameters(BaseModel):
    """A misspelt parameter is refused, not ignored."""

    model_config = ConfigDict(extra="forbid")


class EncodeParameters(Parameters):
    """The keywords of `fgs.encode`, which has the defaults."""

    min_rate: str | None = Field(None, description="The base layer is at most this: 250000, 250k or 1.5M.")
    max_rate: str | None = Field(None, description="The rate of the whole file.")
    preset: PresetName | None = Field(None, description="Slower is better at every rate.")
    frames: int | None = Field(None, description="Encode only this many frames.")
    structure: Structure | None = Field(None, description="Hierarchical B pictures, or IPPP.")
    base_qp: int | None = Field(None, description="Fixes the base layer's quantiser, 0 to 51.")
    loop: Loop | None = Field(None, description="Predict from enhanced pictures, or from the base layer only.")
    expect_rate: str | None = Field(None, description="A client that gets this rate does not drift.")
    roi: str | None = Field(None, description=f"What sharpens first: {_METHODS} or rect:X0,Y0,X1,Y1.")
    shift: int | None = Field(None, description="How many bit planes that region is lifted, 0 to 4.")
    base_roi: BaseRoi | None = Field(None, description="How the base layer favours the region too.")
    threads: int | None = Field(None, description="At most this many threads, within the server's own limit.")
    backend: BackendName | None = Field(None, description="All give the same bytes.")

    def checked(self) -> dict[str, Any]:
        """The options that were given. Raises `OptionError` for a bad one, and never opens a file."""
        # The library would take other text in these two for the name of a file.
        if self.expect_rate is not None:
            parse_rate(self.expect_rate, "the expected rate")
        if self.roi is not None:
            roi.check_name(self.roi)
        thread_count(self.threads)
        load_backend(check_options(**self.model_dump(exclude_none=True, exclude={"roi", "threads"})).backend)
        return self.model_dump(exclude_none=True)


class StreamParameters(Parameters):
    rate: str | None = Field(None, description="250000, 250k, 1.5M or base. Without it, the whole file.")
    mode: CutMode = Field(
        "average",
        description="average spends bytes where they help most; constant holds each segment to the rate.",
    )


class PageParameters(Parameters):
    limit: int = Field(100, ge=1, le=1000, description="The most videos to list.")
    cursor: str | None = Field(None, pattern=r"^[0-9]{1,18}$", description="`next` of the page before.")


class Info(BaseModel):
    """The encoded file, as in `fgs info --json`."""

    width: int
    height: int
    frame_rate: float
    frames: int
    duration: float = Field(description="In seconds.")
    size: int = Field(description="In bytes.")
    rate: int = Field(description="Of the whole file, in bits per second.")
    base_rate: int = Field(description="The lowest rate that it can be cut to.")


class Video(BaseModel):
    id: str
    state: State
    progress: float = Field(ge=0, le=1)
    created_at: datetime
    options: dict[str, Any] = Field(description="The encode options that the upload gave.")
    error: str | None = Field(description="Why the encode failed, if it did.")
    info: Info | None = Field(description="There once the video is ready.")


class VideoPage(BaseModel):
    items: list[Video] = Field(description="Newest first.")
    next: str | None = Field(description="The cursor of the next page, if there is one.")


class Health(BaseModel):
    status: Literal["ok"]


class Problem(BaseModel):
    """An error, as in RFC 9457."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str = Field(description="The cause, in one line.")
    lowest_rate: int | None = Field(default=None, description="Given when a rate is below the base layer.")
