"""What the API gives. The OpenAPI document is made from these."""

from datetime import datetime
from typing import Any, Literal, TypeAlias, get_args

from pydantic import BaseModel, Field

State: TypeAlias = Literal["queued", "encoding", "live", "ready", "failed", "cancelled"]
STATES: tuple[State, ...] = get_args(State)
UNFINISHED: tuple[State, ...] = ("queued", "encoding")
"""The states in which a video has a job."""
UNDER_WAY: tuple[State, ...] = (*UNFINISHED, "live")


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


class Captions(BaseModel):
    language: str = Field(description="A BCP 47 tag, such as en or pt-BR.")
    label: str | None = Field(description="What a menu should call them, if more than the language.")


class Video(BaseModel):
    id: str
    name: str | None
    state: State
    progress: float = Field(ge=0, le=1)
    waiting_for: str | None = Field(description="What holds the encode up, if anything does.")
    created_at: datetime
    options: dict[str, Any] = Field(description="The encode options that were given.")
    error: str | None = Field(description="Why the encode failed, if it did.")
    retryable: bool = Field(description="It failed through the server's fault, and its source has been kept.")
    warnings: list[str] = Field(description="What of the source could not be kept as it was.")
    batch: str | None = Field(description="The id of its batch, if it is in one.")
    info: Info | None = Field(description="There once the video is ready, or live with a segment.")
    captions: list[Captions] = Field(description="Each is at /v1/videos/{id}/captions/{language}.")


class LiveVideo(Video):
    send_url: str = Field(description="Takes the stream, and ends the video, with no key.")


class VideoPage(BaseModel):
    items: list[Video] = Field(description="Newest first.")
    next: str | None = Field(description="The cursor of the next page, if there is one.")


class Upload(BaseModel):
    id: str
    name: str | None
    size: int
    received: int = Field(description="It is finished when this is its size.")
    metadata: str | None = Field(description="The Upload-Metadata that it was created with, by tus.")
    expires_at: datetime = Field(description="It is removed then, unless a video or a batch has taken it.")


class UploadPage(BaseModel):
    items: list[Upload] = Field(description="Newest first.")
    next: str | None = Field(description="The cursor of the next page, if there is one.")


class UploadLink(BaseModel):
    url: str = Field(description="Takes the file by PUT or POST, and is also an endpoint of tus.")
    video: str = Field(description="The id that the video will have.")
    max_bytes: int
    expires_at: datetime


class BatchSummary(BaseModel):
    id: str
    state: Literal["queued", "encoding", "finished"]
    progress: float = Field(ge=0, le=1)
    counts: dict[State, int]
    created_at: datetime


class Batch(BatchSummary):
    items: list[Video] = Field(description="In the order submitted, without those deleted since.")


class BatchPage(BaseModel):
    items: list[BatchSummary] = Field(description="Newest first.")
    next: str | None = Field(description="The cursor of the next page, if there is one.")


class CutPoint(BaseModel):
    size: int = Field(description="The length of a prefix of the segment that ends with a whole tier.")
    worth: int = Field(description="Of that tier. Higher is worth more, and segments can be compared.")


class Segment(BaseModel):
    start: float = Field(description="In seconds from the start of the whole video.")
    duration: float
    frames: int
    offset: int = Field(description="Of its first byte in the stream.")
    size: int
    base_size: int = Field(description="The shortest prefix that decodes. Every longer one does too.")
    cuts: list[CutPoint]


class Manifest(Info):
    """Describes the stream that the same query gives."""

    header_size: int = Field(description="The bytes before the first segment: ftyp, moov and sidx.")
    segments: list[Segment]


class ListedSegment(BaseModel):
    start: float = Field(description="In seconds.")
    duration: float
    ticks: int = Field(description="Its duration exactly, in the time scale of the stream's video track.")
    size: int
    base_size: int = Field(description="The shortest prefix that decodes.")


class SegmentList(BaseModel):
    segments: list[ListedSegment]
    has_more: bool = Field(description="Whether others follow, or may yet.")
    report_seconds: float = Field(description="How often a viewer of a live video should report its rate.")


class CaptionsLink(Captions):
    url: str


class Link(BaseModel):
    url: str = Field(description="Of the stream.")
    manifest_url: str
    preview_url: str
    reports_url: str
    hls_url: str
    thumbnail_url: str
    storyboard_url: str
    captions: list[CaptionsLink] = Field(description="Those that the video has now. The token opens later ones too.")
    token: str
    max_rate: int | None
    expires_at: datetime


class Estimate(BaseModel):
    reports: int = Field(description="How many reports it rests on.")
    expect_rate: int | None = Field(description="Nine reports in ten reached this. Use it as an encode's expect_rate.")
    median_rate: int | None


class Health(BaseModel):
    status: Literal["ok"]


class Problem(BaseModel):
    """An error, as in RFC 9457."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str = Field(description="The cause, in one line.")
    lowest_rate: int | None = Field(default=None, description="Given when a rate is below the base layer.")
