"""Codes one picture's base layer, and says what a back end is to add to it."""

from dataclasses import dataclass, field

from fgs.backends.interface import Backend, CodedLayer, LayerJob
from fgs.encoder.analysis.mbtree import Importance
from fgs.encoder.gop import GopEntry
from fgs.encoder.presets import Preset
from fgs.encoder.quality import QP_PER_PLANE, PicturePlan
from fgs.format.enhancement.layer import QuantiseOptions
from fgs.format.enhancement.parameters import ALL_PASSES, MAX_SHIFT, PASSES_PER_PLANE, LayerParameters
from fgs.format.enhancement.planes import PlaneStream
from fgs.format.h264.parameter_sets import StreamParameters
from fgs.format.h264.slice_header import SliceHeader
from fgs.format.h264.slices import Reference, Slice
from fgs.format.picture import Picture
from fgs.format.versions import Version, newest_version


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
    chroma_step_offset: int
    importance: Importance
    size_at_reference: int
    """Of the enhancement, whether or not any picture predicts from it."""

    @staticmethod
    def of(nal: bytes, entry: GopEntry, plan: PicturePlan, layer: CodedLayer) -> "CodedPicture":
        parameters, streams = layer
        size = sum(stream.size_of(parameters.passes_without(plan.depths.withheld)) for stream in streams)
        return CodedPicture(nal, entry.rank, parameters, streams, plan.chroma_step_offset, plan.importance, size)

    @property
    def is_exhausted(self) -> bool:
        """There can be no finer plane."""
        return self.parameters.step < QP_PER_PLANE and not self.parameters.uncoded


def code_base(
    tools: Tools,
    header: SliceHeader,
    entry: GopEntry,
    plan: PicturePlan,
    source: Picture,
    references: list[Reference],
) -> CodedBase:
    """`references` are the picture's past and then its future ones."""
    past, depths = len(entry.past), plan.depths
    base = Slice(tools.stream, header, 2 * entry.number, references[:past], references[past:])
    nal = base.encode(source, plan.aim, tools.preset.effort)
    options = QuantiseOptions(min(depths.uncoded // PASSES_PER_PLANE, MAX_SHIFT), tools.preset.bases)
    parameters = LayerParameters(depths.step, 0, depths.uncoded, depths.withheld if entry.rank else ALL_PASSES)
    settings = plan.shifts, plan.chroma_step_offset, options, parameters
    job = LayerJob(tools.version, source, base.picture, base.hints, *settings, base if references else None)
    return CodedBase(nal, base, job)
