"""Codes the pictures of one segment, each as soon as its references are done."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from dataclasses import replace
from functools import partial

from fgs.encoder.denoise import denoised, neighbours_of, tolerance_for
from fgs.encoder.emphasis import base_lifts, shifts_of
from fgs.encoder.headers import HeaderWriter
from fgs.encoder.lookahead import Scene, Survey
from fgs.encoder.loop import References, StartedPicture, start_picture
from fgs.encoder.options import Options
from fgs.encoder.pictures import Tools
from fgs.encoder.quality import Levels, plan_picture
from fgs.encoder.structure import Place
from fgs.encoder.weights import Importance, variations
from fgs.enhancement.payload import KEY_RANK
from fgs.errors import SourceError
from fgs.frame import Frame
from fgs.picture import Picture
from fgs.tasks import TaskPool


def start_segment(
    tools: Tools,
    options: Options,
    pool: TaskPool,
    number: int,
    survey: Survey,
    levels: Levels,
    frames: Iterator[Frame],
) -> Iterator[StartedPicture]:
    """In coding order. Each is started when it is taken, and frames are read only as far as it needs."""
    places = survey.places(tools.preset.references)
    last_use = {used: turn for turn, place in enumerate(places) for used in place.past + place.future}
    variation = variations(survey, levels.motion)
    shifts = shifts_of(survey.regions, survey.forecasts["log_error"], options)
    lifts = base_lifts(survey.regions, survey.forecasts, options)
    stream = tools.stream
    if stream.reorder_depth:
        # The file's SPS dates from the survey, which an earlier version may have made for a larger DPB.
        stream = replace(stream, max_references=survey.dpb_frames)
    headers = HeaderWriter(stream, idr_id=number % 2)
    references: dict[int, References] = {}
    sources = _sources(tools, options, pool, places, levels, frames)
    for turn, (place, source) in enumerate(zip(places, sources, strict=True)):
        shown = place.number
        importance = Importance(survey.own_levels[shown], variation[shown])
        plan = plan_picture(place, levels, options, importance, survey.forecasts[shown], lifts[shown], shifts[shown])
        needed_later = {used for used, last in last_use.items() if last > turn}
        header = headers.header_for(place, plan, needed_later)
        needed = [references[used] for used in place.past + place.future]
        references[shown], started = start_picture(tools, pool, header, place, plan, source, needed)
        references = {used: future for used, future in references.items() if used in needed_later}
        del source, needed
        yield started


def _sources(
    tools: Tools,
    options: Options,
    pool: TaskPool,
    places: Sequence[Place],
    levels: Levels,
    frames: Iterator[Frame],
) -> Iterator[Future[Picture]]:
    """What each picture should look like, in coding order."""
    tolerance = tolerance_for(levels.reference) if levels.reference and options.structure == "hierarchical" else 0
    distances = tools.preset.denoise_distances if tolerance else ()
    wanted = [
        [place.number, *neighbours_of(place.number, len(places), distances if place.rank == KEY_RANK else ())]
        for place in places
    ]
    last_use = {number: turn for turn, numbers in enumerate(wanted) for number in numbers}
    numbered = enumerate(frames)
    held: dict[int, Scene] = {}
    for turn, (own, *neighbours) in enumerate(wanted):
        while max(wanted[turn]) not in held:
            number, frame = next(numbered, (0, None))
            if frame is None:
                raise SourceError("the source changed while it was being encoded")
            held[number] = Scene.of(frame)
        task = partial(denoised, held[own], [held[number] for number in neighbours], tolerance)
        held = {number: picture for number, picture in held.items() if last_use[number] > turn}
        yield pool.submit(task)
