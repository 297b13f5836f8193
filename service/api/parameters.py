"""What the API takes."""

import re
from typing import Annotated, Any

from fastapi import Query
from pydantic import BaseModel, ConfigDict, Field, model_validator
from pydantic_core import PydanticCustomError

from fgs.hosting.options import CutMode

from ..options import EncodeOptions, Text
from ..schemas import State

LONGEST_NAME, LARGEST_PICTURE = 1024, 4096

_WEEK, _YEAR = 7 * 24 * 3600, 365 * 24 * 3600
_ONE_LINE = r"^[^\x00-\x1f\x7f]*$"
_A_RATE = re.compile(r"(max|min|bit|expect)?[-_]?(bit)?[-_]?rate", re.IGNORECASE)

Name = Annotated[
    str | None,
    Field(max_length=LONGEST_NAME, pattern=_ONE_LINE, description="A label, such as the name of the file."),
]


class Parameters(BaseModel):
    """A misspelt parameter is refused, not ignored."""

    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True, allow_inf_nan=False)


class UploadQuery(Parameters):
    name: Name = None


class LiveQuery(EncodeOptions):
    name: Name = None


class VideoQuery(LiveQuery):
    upload: str | None = Field(None, description="The id of a finished upload, to encode in place of a body.")


class CaptionsQuery(Parameters):
    label: str | None = Field(None, max_length=100, pattern=_ONE_LINE, description="What a menu should call them.")


class PageQuery(Parameters):
    limit: int = Field(100, ge=1, le=1000, description="The most to list.")
    cursor: str | None = Field(None, pattern=r"^[0-9]{1,18}$", description="`next` of the page before.")


class VideoPageQuery(PageQuery):
    state: State | None = Field(None, description="List only videos in this state.")


class LinkQuery(Parameters):
    """Sites and mailers add their own parameters to a viewer's URL. Those are ignored, unless they look like ours."""

    model_config = ConfigDict(extra="ignore")

    token: str | None = Field(None, description="Of a signed link. It takes the place of a key.")

    @model_validator(mode="before")
    @classmethod
    def _refuse_misspellings(cls, given: dict[str, Any]) -> dict[str, Any]:
        for name in sorted(given.keys() - cls.model_fields.keys()):
            meant = next((own for own in cls.model_fields if _is_slip_for(own, name.lower())), None)
            if meant or _A_RATE.fullmatch(name):
                advice = f"; did you mean '{meant or 'rate'}'?" if meant or "rate" in cls.model_fields else " here"
                message = {"text": f"there is no parameter {name!a:.80}{advice}"}
                raise PydanticCustomError("misspelt", "{text}", message)
        return given


LinkParameters = Annotated[LinkQuery, Query()]


class ThumbnailQuery(LinkQuery):
    time: float = Field(0, ge=0, le=1e9, description="In seconds.")
    width: int | None = Field(None, ge=16, le=LARGEST_PICTURE, description="Without it, the video's own.")


class CutQuery(LinkQuery):
    rate: Text | None = Field(None, description="250000, 250k, 1.5M or base. Without it, the whole file.")
    mode: CutMode = Field(
        "average",
        description="average spends bytes where they help most; constant holds each segment to the rate.",
    )
    start: float | None = Field(None, ge=0, description="In seconds. The cut begins with the segment that has it.")
    end: float | None = Field(None, gt=0, description="In seconds. The cut ends with the segment that has it.")


class SegmentQuery(LinkQuery):
    rate: Text | None = Field(None, description="The most for each segment: 250000, 250k, 1.5M or base.")


class SegmentListQuery(SegmentQuery):
    first: int = Field(0, ge=0, description="The number of a segment.")
    wait: float = Field(10, ge=0, le=30, description="For how many seconds at most.")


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


class UploadLinkBody(Parameters):
    name: Name = None
    options: EncodeOptions | None = Field(None, description="Of the encode. The sender cannot change them.")
    max_bytes: int | None = Field(None, ge=1, description="Without it, the server's limit.")
    expires_in: int = Field(3600, ge=1, le=_WEEK, description="In seconds. The upload must have ended by then.")


class ReportBody(Parameters):
    rate: float = Field(gt=0, description="What the player received, in bits per second.")


def _is_slip_for(own: str, name: str) -> bool:
    """Whether one letter is missing, added, wrong or swapped. A wrong first one makes another word, such as date."""
    if abs(len(own) - len(name)) > 1:
        return False
    if len(own) != len(name):
        shorter, longer = sorted((own, name), key=len)
        return any(longer[:place] + longer[place + 1 :] == shorter for place in range(len(longer)))
    wrong = [place for place in range(len(own)) if own[place] != name[place]]
    return (len(wrong) <= 1 and wrong != [0]) or (len(wrong) == 2 and sorted(own) == sorted(name))
