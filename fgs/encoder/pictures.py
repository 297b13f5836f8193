"""Codes the pictures of a segment: the single loop itself."""

from collections.abc import Container
from concurrent.futures import Future
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from numpy.typing import NDArray

from fgs.encoder import quality
from fgs.encoder.presets import Preset
from fgs.encoder.quality import PicturePlan
from fgs.encoder.structure import Place
from fgs.enhancement.backends import Backend
from fgs.enhancement.layer import MAX_SHIFT, PASSES_PER_PLANE, Layer, LayerParameters, QuantiseOptions
from fgs.enhancement.planes import PlaneStream, encode_planes
from fgs.h264.parameter_sets import StreamParameters
from fgs.h264.references import Held, ReferenceBuffer
from fgs.h264.slice_header import SliceHeader, SliceType
from fgs.h264.slices import Reference, Slice
from fgs.picture import Picture
from fgs.tasks import TaskPool

CHROMA_STEP_OFFSET = 2
PRUNING = 4
BASIS_KNEE = 64
BASIS_PENALTY = 100


@dataclass(frozen=True)
class CodedPicture:
    nal: bytes
    rank: int
    parameters: LayerParameters
    streams: list[PlaneStream]
    worth_offset: float
    lift: float
    exhausted: bool
    """No finer planes are possible."""

    @property
    def reference_passes(self) -> int:
        return max(self.parameters.passes_for_p, self.parameters.passes_for_b)


@dataclass
class Draft:
    """A picture after the prediction loop and before its planes are coded."""

    nal: bytes
    base: Slice
    layer: Layer
    parameters: LayerParameters


@dataclass(frozen=True)
class Tools:
    """What all the pictures of an encode share."""

    stream: StreamParameters
    preset: Preset
    backend: Backend
    pool: TaskPool


@dataclass(frozen=True)
class Predictors:
    """The two versions of a picture that later ones predict from, in the order of SliceType."""

    references: tuple[Reference, ...]


class HeaderWriter:
    """Keeps the reference buffer as a decoder will, and writes the headers that make it hold the right pictures."""

    def __init__(self, stream: StreamParameters, idr_id: int) -> None:
        self._stream, self._idr_id = stream, idr_id
        self._buffer = ReferenceBuffer[int](stream)

    @property
    def held(self) -> set[int]:
        return {held.content for held in self._buffer.held}

    def header_for(self, place: Place, plan: PicturePlan, needed_later: Container[int]) -> SliceHeader:
        buffer = self._buffer
        is_idr = place.type == SliceType.I
        header = SliceHeader(
            place.type,
            place.rank,
            frame_num=0 if is_idr else buffer.next_number % (1 << self._stream.frame_num_bits),
            order_lsb=2 * place.number % (1 << self._stream.order_bits),
            idr_id=self._idr_id if is_idr else None,
            list_lengths=(len(place.past), len(place.future)),
            qp=plan.qp,
            cabac_init_idc=quality.CABAC_INIT,
            deblock_offsets=plan.deblock_offsets,
        )
        if not is_idr:
            list0, list1 = buffer.default_lists(place.type, 2 * place.number)
            header = replace(
                header, list_starts=(self._start(list0, place.past), self._start(list1, place.future))
            )
            if place.rank and buffer.is_full and buffer.held[0].content in needed_later:
                spare = next(held for held in buffer.held if held.content not in needed_later)
                header = replace(header, forgotten=(buffer.age_of(spare),))
        buffer.add(header, place.number)
        return header

    def _start(self, default: list[Held[int]], wanted: tuple[int, ...]) -> tuple[int, ...]:
        """The fewest pictures to move to the front of a default list, so that it begins as wanted."""
        ages = {held.content: self._buffer.age_of(held) for held in default}
        moved = 0
        while (
            wanted[moved:]
            != tuple(number for number in ages if number not in wanted[:moved])[: len(wanted) - moved]
        ):
            moved += 1
        return tuple(ages[number] for number in wanted[:moved])


def draft_picture(
    tools: Tools,
    header: SliceHeader,
    place: Place,
    plan: PicturePlan,
    source: Picture,
    references: list[Reference],
) -> Draft:
    """`references` are the picture's past and then its future ones."""
    past = len(place.past)
    base = Slice(tools.stream, header, 2 * place.number, references[:past], references[past:])
    nal = base.encode(source, plan.aim, tools.preset.effort)
    layer = Layer(source.grid, plan.step, CHROMA_STEP_OFFSET)
    layer.shifts[:], layer.step_offsets[:] = plan.shifts, plan.step_offsets
    lowest_plane = min(plan.uncoded // PASSES_PER_PLANE, MAX_SHIFT)
    options = QuantiseOptions(lowest_plane, tools.preset.bases, PRUNING, BASIS_KNEE, BASIS_PENALTY)
    tools.backend.quantise(layer, source, base.picture, options)
    return Draft(
        nal, base, layer, LayerParameters(plan.step, layer.planes, plan.withheld_from_p, plan.withheld_from_b)
    )


def references_from(tools: Tools, draft: Draft, rank: int) -> tuple[Reference, ...]:
    """For P pictures and for B pictures, which is the order of SliceType."""

    @cache
    def enhanced(passes: int) -> Reference:
        base = draft.base.picture
        return draft.base.reference(
            tools.backend.reconstruct(draft.layer, base, passes) if passes else base, True
        )

    for_b = draft.parameters.passes_for_b
    return (enhanced(draft.parameters.passes_for_p if rank == 3 else for_b), enhanced(for_b)) if rank else ()


def finish_picture(draft: Draft, place: Place, plan: PicturePlan) -> CodedPicture:
    streams = encode_planes(draft.layer, draft.base.hints, draft.parameters.passes_without(plan.uncoded))
    exhausted = plan.step < 6 and not plan.uncoded
    return CodedPicture(
        draft.nal, place.rank, draft.parameters, streams, plan.worth_offset, plan.lift, exhausted
    )


class SegmentCoder:
    """Takes a segment's pictures in coding order, and codes each as soon as its references are done."""

    def __init__(self, tools: Tools, number: int) -> None:
        self._tools = tools
        self._headers = HeaderWriter(tools.stream, idr_id=number % 2)
        self._references: dict[int, Future[tuple[Reference, ...]]] = {}

    def submit(
        self, place: Place, plan: PicturePlan, source: Picture, needed_later: Container[int]
    ) -> Future[CodedPicture]:
        tools = self._tools
        header = self._headers.header_for(place, plan, needed_later)
        needed = [self._references[number] for number in place.past + place.future]
        drafts: list[Draft] = []

        def predict() -> tuple[Reference, ...]:
            references = [future.result()[place.type] for future in needed]
            drafts.append(draft_picture(tools, header, place, plan, source, references))
            return references_from(tools, drafts[0], place.rank)

        def finish() -> CodedPicture:
            predicted.result()
            return finish_picture(drafts.pop(), place, plan)

        # Arithmetic coding is outside the loop, so the next picture need not wait for it.
        predicted = self._references[place.number] = tools.pool.submit(predict, needed)
        self._references = {
            number: each for number, each in self._references.items() if number in needed_later
        }
        return tools.pool.submit(finish, [predicted])
