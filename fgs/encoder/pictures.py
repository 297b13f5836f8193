"""Codes one picture's base layer, and says what a back end is to add to it."""

from dataclasses import dataclass, field

from fgs.encoder.presets import Preset
from fgs.encoder.quality import LEVELS_PER_PLANE, PicturePlan
from fgs.encoder.structure import Place
from fgs.encoder.weights import Importance
from fgs.enhancement.interface import Backend, CodedLayer, LayerJob
from fgs.enhancement.layer import QuantiseOptions
from fgs.enhancement.parameters import ALL_PASSES, MAX_SHIFT, PASSES_PER_PLANE, LayerParameters
from fgs.enhancement.planes import PlaneStream
from fgs.format.versions import Version, newest_version
from fgs.h264.parameter_sets import StreamParameters
from fgs.h264.slice_header import SliceHeader
from fgs.h264.slices import Reference, Slice
from fgs.picture import Picture

CHROMA_STEP_OFFSET = 1


@dataclass(frozen=True)
class Tools:
    """What all the pictures of an encode share."""

    stream: StreamParameters
    preset: Preset
    backend: Backend
    version: Version = field(default_factory=newest_version)


@dataclass(frozen=True)
class CodedBase:
    nal: bytes
    slice: Slice
    enhancement: LayerJob


@dataclass(frozen=True)
class CodedPicture:
    nal: bytes
    rank: int
    parameters: LayerParameters
    streams: list[PlaneStream]
    importance: Importance
    size_at_reference_level: int
    """Of the enhancement, whether or not any picture predicts from it."""

    @staticmethod
    def of(nal: bytes, place: Place, plan: PicturePlan, layer: CodedLayer) -> "CodedPicture":
        parameters, streams = layer
        size = sum(stream.size_of(parameters.passes_without(plan.depths.withheld)) for stream in streams)
        return CodedPicture(nal, place.rank, parameters, streams, plan.importance, size)

    @property
    def is_exhausted(self) -> bool:
        """There can be no finer plane."""
        return self.parameters.step < LEVELS_PER_PLANE and not self.parameters.uncoded


def code_base(
    tools: Tools,
    header: SliceHeader,
    place: Place,
    plan: PicturePlan,
    source: Picture,
    references: list[Reference],
) -> CodedBase:
    """`references` are the picture's past and then its future ones."""
    past, depths = len(place.past), plan.depths
    base = Slice(tools.stream, header, 2 * place.number, references[:past], references[past:])
    nal = base.encode(source, plan.aim, tools.preset.effort)
    options = QuantiseOptions(min(depths.uncoded // PASSES_PER_PLANE, MAX_SHIFT), tools.preset.bases)
    parameters = LayerParameters(depths.step, 0, depths.uncoded, depths.withheld if place.rank else ALL_PASSES)
    job = LayerJob(
        tools.version, source, base.picture, base.hints, plan.shifts, CHROMA_STEP_OFFSET, options, parameters
    )
    return CodedBase(nal, base, job)
