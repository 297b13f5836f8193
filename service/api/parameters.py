"""What the API takes."""

from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field

from fgs.hosting.options import CutMode

from ..options import EncodeOptions, Text
from ..schemas import State

_YEAR = 365 * 24 * 3600

Name = Annotated[
    str | None,
    Field(max_length=1024, pattern=r"^[^\x00-\x1f\x7f]*$", description="A label, such as the name of the file."),
]


class Parameters(BaseModel):
    """A misspelt parameter is refused, not ignored."""

    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True, allow_inf_nan=False)


class UploadQuery(Parameters):
    name: Name = None


class VideoQuery(EncodeOptions):
    name: Name = None


class PageQuery(Parameters):
    limit: int = Field(100, ge=1, le=1000, description="The most videos to list.")
    cursor: str | None = Field(None, pattern=r"^[0-9]{1,18}$", description="`next` of the page before.")
    state: State | None = Field(None, description="List only videos in this state.")


class LinkQuery(Parameters):
    token: str | None = Field(None, description="Of a signed link. It takes the place of a key.")


class CutQuery(LinkQuery):
    rate: Text | None = Field(None, description="250000, 250k, 1.5M or base. Without it, the whole file.")
    mode: CutMode = Field(
        "average",
        description="average spends bytes where they help most; constant holds each segment to the rate.",
    )
    start: float | None = Field(None, ge=0, description="In seconds. The cut begins with the segment that has it.")
    end: float | None = Field(None, gt=0, description="In seconds. The cut ends with the segment that has it.")


class EstimateQuery(Parameters):
    video: str | None = Field(None, description="The id of one video. Without it, all of the key's videos count.")


class BatchItem(Parameters):
    upload: str = Field(description="The id that POST /v1/uploads gave. Several items may name the same one.")
    name: Name = None
    options: EncodeOptions | None = Field(None, description="These come before the batch's. A null unsets one.")

    def options_over(self, shared: EncodeOptions | None) -> dict[str, Any]:
        own = self.options.model_dump(exclude_unset=True) if self.options else {}
        merged = (shared.given() if shared else {}) | own
        return {name: value for name, value in merged.items() if value is not None}


class BatchBody(Parameters):
    items: list[BatchItem] = Field(min_length=1)
    options: EncodeOptions | None = Field(None, description="For every item.")


class LinkBody(Parameters):
    max_rate: Text | None = Field(None, description="No cut that the link gives is above this rate.")
    expires_in: int = Field(3600, ge=1, le=_YEAR, description="In seconds.")


class ReportBody(Parameters):
    rate: float = Field(gt=0, description="What the player received, in bits per second.")
