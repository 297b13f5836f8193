"""The options of an encode, as a request gives them."""

from typing import Annotated, Any, Literal, TypeAlias

from pydantic import BaseModel, ConfigDict, Field

from fgs.hosting.options import ROI_METHODS, BaseRoi, Loop, PresetName, Structure

_METHODS = ", ".join(ROI_METHODS)

Text = Annotated[str, Field(max_length=2000)]
BackendName: TypeAlias = Literal["auto", "cpu", "cuda", "numpy"]
"""Which GPU is used is up to the worker."""


class EncodeOptions(BaseModel):
    """The keywords of `fgs.encode`, which has the defaults."""

    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True, allow_inf_nan=False)

    min_rate: Text | None = Field(None, description="The base layer is at most this: 250000, 250k or 1.5M.")
    max_rate: Text | None = Field(None, description="The rate of the whole file.")
    preset: PresetName | None = Field(None, description="Slower is better at every rate.")
    frames: int | None = Field(None, description="Encode only this many frames.")
    structure: Structure | None = Field(None, description="Hierarchical B pictures, or IPPP.")
    level: Text | None = Field(None, description="The highest H.264 level that players need, such as 3.1.")
    segment_seconds: Text | None = Field(None, description="How long a segment is: 0.1 to 10, or to 4 if it is live.")
    base_qp: int | None = Field(None, description="Fixes the base layer's quantiser, 0 to 51.")
    loop: Loop | None = Field(None, description="Predict from enhanced pictures, or from the base layer only.")
    expect_rate: Text | None = Field(None, description="A client that gets this rate does not drift.")
    roi: Text | None = Field(None, description=f"What sharpens first: {_METHODS} or rect:X0,Y0,X1,Y1.")
    shift: int | None = Field(None, description="How many bit planes that region is lifted, 0 to 4.")
    base_roi: BaseRoi | None = Field(None, description="How the base layer favours the region too.")
    size: Text | None = Field(None, description="Shrinks the pictures to fit within 1280x720, or to a height: 720.")
    start: Text | None = Field(None, description="Leaves out what comes before this time: 12.5 or 1:30.")
    end: Text | None = Field(None, description="Leaves out what comes from this time on.")
    fps: Text | None = Field(None, description="Drops or repeats pictures to give this frame rate: 25 or 30000/1001.")
    audio_rate: Text | None = Field(None, description="Of the AAC sound, or off.")
    raw_size: Text | None = Field(None, description="Reads the source as raw 8-bit 4:2:0 pictures of this size.")
    raw_fps: Text | None = Field(None, description="The frame rate of raw pictures.")
    threads: int | None = Field(None, description="At most this many threads a task, within the worker's own limit.")
    backend: BackendName | None = Field(None, description="All give the same bytes. cuda waits for a GPU worker.")

    def given(self) -> dict[str, Any]:
        return self.model_dump(exclude_none=True, include=set(EncodeOptions.model_fields))
