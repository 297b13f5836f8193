"""Codes one picture: the single loop itself."""

from dataclasses import dataclass

from fgs.encoder.presets import Preset
from fgs.encoder.quality import LEVELS_PER_PLANE, PicturePlan
from fgs.encoder.structure import Place
from fgs.encoder.weights import Importance
from fgs.enhancement.backends import Backend
from fgs.enhancement.layer import Layer, QuantiseOptions
from fgs.enhancement.parameters import ALL_PASSES, MAX_SHIFT, PASSES_PER_PLANE, LayerParameters
from fgs.enhancement.planes import PlaneStream, encode_planes
from fgs.h264.parameter_sets import StreamParameters
from fgs.h264.slice_header import SliceHeader
from fgs.h264.slices import Reference, Slice
from fgs.picture import Picture

CHROMA_STEP_OFFSET = 1
PRUNING = 4
BASIS_KNEE = 4
BASIS_PENALTY = 100


@dataclass(frozen=True)
class Tools:
    """What all the pictures of an encode share."""

    stream: StreamParameters
    preset: Preset
    backend: Backend


@dataclass
class Draft:
    """A picture after the prediction loop and before its planes are coded."""

    nal: bytes
    base: Slice
    layer: Layer
    parameters: LayerParameters


@dataclass(frozen=True)
class CodedPicture:
    nal: bytes
    rank: int
    parameters: LayerParameters
    streams: list[PlaneStream]
    importance: Importance
    size_at_reference_level: int
    """Of the enhancement, whether or not any picture predicts from it."""

    @property
    def is_exhausted(self) -> bool:
        """There can be no finer plane."""
        return self.parameters.step < LEVELS_PER_PLANE and not self.parameters.uncoded


def draft_picture(
    tools: Tools,
    header: SliceHeader,
    place: Place,
    plan: PicturePlan,
    source: Picture,
    references: list[Reference],
) -> Draft:
    """`references` are the picture's past and then its future ones."""
    past, depths = len(place.past), plan.depths
    base = Slice(tools.stream, header, 2 * place.number, references[:past], references[past:])
    nal = base.encode(source, plan.aim, tools.preset.effort)
    layer = Layer(source.grid, depths.step, CHROMA_STEP_OFFSET)
    layer.shifts[:] = plan.shifts
    lowest_plane = min(depths.uncoded // PASSES_PER_PLANE, MAX_SHIFT)
    options = QuantiseOptions(lowest_plane, tools.preset.bases, PRUNING, BASIS_KNEE, BASIS_PENALTY)
    tools.backend.quantise(layer, source, base.picture, options)
    withheld = depths.withheld if place.rank else ALL_PASSES
    return Draft(nal, base, layer, LayerParameters(depths.step, layer.planes, depths.uncoded, withheld))


def reference_from(tools: Tools, draft: Draft) -> Reference:
    picture, passes = draft.base.picture, draft.parameters.reference_passes
    if passes:
        picture = tools.backend.reconstruct(draft.layer, picture, passes)
    return draft.base.reference(picture, searched=True)


def finish_picture(draft: Draft, place: Place, plan: PicturePlan) -> CodedPicture:
    parameters = draft.parameters
    streams = encode_planes(draft.layer, draft.base.hints, parameters.coded_passes)
    size = sum(stream.size_of(parameters.passes_without(plan.depths.withheld)) for stream in streams)
    return CodedPicture(draft.nal, place.rank, parameters, streams, plan.importance, size)
