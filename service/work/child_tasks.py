"""What a child process can do. Each function works on files in the current folder, and reports the fraction done."""

import base64
import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import fgs
from fgs.decoder.export import write_mp4
from fgs.hosting import hls, stages
from fgs.hosting.cuts import Listing, write_index
from fgs.hosting.live import Beginning, Totals
from fgs.hosting.live_encode import LiveEncode, tuned_process
from fgs.hosting.options import library_options

from ..captions.embedded import tracks_of
from ..options import BackendName
from ..storage.store import ENCODED, INDEX
from .parent import Parent
from .pictures import as_jpeg
from .task_files import CUT, FEED, PLAN, RENDER, SEGMENT, WORK, Limits

Result: TypeAlias = dict[str, Any]

_HALF_A_MILLISECOND = 0.0005


def check(parent: Parent, source: str, options: dict[str, Any], limits: Limits) -> Result:
    """What is quick to see: that the first picture decodes, and that the limits, level and rectangles fit."""
    stages.check_fit(
        _within_limits(_open(parent, source, options), limits), options.get("roi", "auto"), library_options(options)
    )
    return {}


def survey(
    parent: Parent, source: str, options: dict[str, Any], limits: Limits, threads: int, backend: BackendName
) -> Result:
    """Writes the plan, and the work of all the segments as one file."""
    reader = _within_limits(_open(parent, source, options), limits)
    checked = replace(library_options(options), backend=backend)
    counter, places = itertools.count(1), []

    def on_frame() -> None:
        frames = next(counter)
        _check_duration(reader, frames, limits)  # a header can understate it
        parent.report(frames / (reader.estimated_frames or frames + 1000))

    with Path(WORK).open("wb") as file:

        def keep(number: int, work: bytes) -> None:
            places.append((file.tell(), file.tell() + file.write(work)))
            parent.report(1)

        region = options.get("roi", "auto")
        plan = stages.survey(reader, region, checked, keep, threads=threads, scratch=Path(), on_frame=on_frame)
    Path(PLAN).write_bytes(plan)
    frames = stages.frame_counts(plan)
    edges = itertools.pairwise(itertools.accumulate(frames, initial=0))
    return {
        "places": places,
        "frames": frames,
        "spans": [reader.byte_span(slice(*each)) for each in edges],
        "round": stages.next_round(plan, checked, []),
        "captions": tracks_of(reader.subtitles()),
    }


def code(
    parent: Parent,
    source: str,
    options: dict[str, Any],
    crfs: list[Any],
    frames: int,
    threads: int,
    backend: BackendName,
) -> Result:
    counter = itertools.count(1)
    data, outcome = stages.code_segment(
        _open(parent, source, options),
        replace(library_options(options), backend=backend),
        Path(WORK).read_bytes(),
        crfs,
        threads=threads,
        on_frame=lambda: parent.report(next(counter) / frames),
    )
    Path(SEGMENT).write_bytes(data)
    return {"outcome": outcome}


def review(parent: Parent, options: dict[str, Any], rounds: list[stages.Numbered]) -> Result:
    return {"round": stages.next_round(Path(PLAN).read_bytes(), library_options(options), rounds)}


def assemble(parent: Parent, options: dict[str, Any], count: int) -> Result:
    def segments() -> Iterator[bytes]:
        for number in range(count):
            path = Path(f"{SEGMENT}-{number}")
            yield path.read_bytes()
            path.unlink()
            parent.report(number / count)

    with Path(ENCODED).open("wb") as file:
        stages.assemble(Path(PLAN).read_bytes(), library_options(options), segments(), file, scratch=Path())
    with fgs.open(ENCODED) as video:
        Path(INDEX).write_bytes(write_index(video))
        info = video.info()
    return {"info": {name: value for name, value in info.items() if name != "segments"}}


def live(
    parent: Parent,
    options: dict[str, Any],
    head: str | None,
    so_far: list[int],
    limits: Limits,
    threads: int,
    backend: BackendName,
) -> Result:
    """Reads a named pipe to its end, and has the parent publish each segment."""

    def publish(segment: bytes, listing: Listing, beginning: Beginning) -> int | None:
        Path(SEGMENT).write_bytes(segment)
        facts = {"head": base64.b64encode(beginning.head).decode(), "rates": beginning[1:], "listing": listing}
        rate: int | None = parent.ask(facts | {"warnings": parent.notices()})
        return rate

    encode, begun = LiveEncode(options | {"backend": backend}, publish), base64.b64decode(head or "")
    with tuned_process(), Path(FEED).open("rb", buffering=0) as pipe:
        encode.run(pipe, begun, Totals(*so_far), threads, lambda shape: _check_size(shape.width, shape.height, limits))
    return {}


def preview(parent: Parent, count: int, threads: int) -> Result:
    with fgs.open(f"{CUT}-0") as video, Path(RENDER).open("wb") as file:
        write_mp4(video, file, threads, parent.report)
    return {}


def transcode(parent: Parent, count: int, threads: int, number: int, bandwidth: int) -> Result:
    with fgs.open(f"{CUT}-0") as video:
        Path(RENDER).write_bytes(hls.transcode(video, number, bandwidth, threads, lambda: parent.report(0)))
    return {}


def thumbnail(parent: Parent, count: int, threads: int, time: float, size: tuple[int, int]) -> Result:
    """Of the frame that is on the screen at that time."""
    with fgs.open(f"{CUT}-0") as video:
        # More threads would decode far beyond the frame that is wanted.
        frames = video.frames(threads=1)
        shown = next(frames)
        for frame in frames:
            if frame.time > time + _HALF_A_MILLISECOND:
                break
            shown = frame
            parent.report(0)
        Path(RENDER).write_bytes(as_jpeg([shown], *size, columns=1))
    return {}


def sheet(parent: Parent, count: int, threads: int, size: tuple[int, int], columns: int) -> Result:
    """Of the first frame of each cut."""

    def frames() -> Iterator[fgs.Frame]:
        for number in range(count):
            with fgs.open(f"{CUT}-{number}") as video:
                yield next(video.frames(threads=1))
            parent.report(number / count)

    Path(RENDER).write_bytes(as_jpeg(frames(), *size, columns))
    return {}


def probe_gpu(parent: Parent) -> Result:
    stages.check_backend("cuda")
    return {}


TASKS: dict[str, Callable[..., Result]] = {
    task.__name__: task
    for task in (check, survey, code, review, assemble, live, preview, transcode, thumbnail, sheet, probe_gpu)
}


def _open(parent: Parent, source: str, options: dict[str, Any]) -> stages.Source:
    file = stages.Arriving(source, parent.await_bytes) if parent.supplies_source else source
    return stages.Source(file, library_options(options).reading)


def _within_limits(source: stages.Source, limits: Limits) -> stages.Source:
    _check_size(source.format.width, source.format.height, limits)
    _check_duration(source, source.estimated_frames or 0, limits)
    return source


def _check_size(width: int, height: int, limits: Limits) -> None:
    if width * height > limits["pixels"]:
        raise fgs.SourceError(
            f"pictures of {width}×{height} are above this server's limit of {limits['pixels']} pixels; give a size"
        )


def _check_duration(source: stages.Source, frames: int, limits: Limits) -> None:
    if frames / source.format.frame_rate > limits["seconds"]:
        raise fgs.SourceError(f"the video is longer than this server's limit of {limits['seconds']:g} seconds")
