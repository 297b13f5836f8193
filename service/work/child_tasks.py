"""What a child process can do. Each function works on files in the current folder, and reports the fraction done."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import fgs
from fgs.decoder.export import write_mp4
from fgs.hosting import stages
from fgs.hosting.cuts import write_index
from fgs.hosting.options import library_options

from ..options import BackendName
from ..storage.store import ENCODED, INDEX
from .task_files import CUT, PLAN, PREVIEW, SEGMENT, WORK, Limits

Report: TypeAlias = Callable[[float], None]
Result: TypeAlias = dict[str, Any]


def check(report: Report, source: str, options: dict[str, Any], limits: Limits) -> Result:
    """What is quick to see: that the first picture decodes, and that the limits, level and rectangles fit."""
    stages.check_fit(
        _within_limits(_open(source, options), limits), options.get("roi", "auto"), library_options(options)
    )
    return {}


def survey(report: Report, source: str, options: dict[str, Any], limits: Limits, threads: int) -> Result:
    """Writes the plan, and the work of all the segments as one file."""
    reader, checked = _within_limits(_open(source, options), limits), library_options(options)
    counter, places = itertools.count(1), []

    def on_frame() -> None:
        frames = next(counter)
        _check_duration(reader, frames, limits)  # a header can understate it
        report(frames / (reader.estimated_frames or frames + 1000))

    with Path(WORK).open("wb") as file:

        def keep(number: int, work: bytes) -> None:
            places.append((file.tell(), file.tell() + file.write(work)))
            report(1)

        region = options.get("roi", "auto")
        plan = stages.survey(reader, region, checked, keep, threads=threads, scratch=Path(), on_frame=on_frame)
    Path(PLAN).write_bytes(plan)
    return {"places": places, "frames": stages.frame_counts(plan), "round": stages.next_round(plan, checked, [])}


def code(
    report: Report,
    source: str,
    options: dict[str, Any],
    crfs: list[Any],
    frames: int,
    threads: int,
    backend: BackendName,
) -> Result:
    counter = itertools.count(1)
    data, outcome = stages.code_segment(
        _open(source, options),
        replace(library_options(options), backend=backend),
        Path(WORK).read_bytes(),
        crfs,
        threads=threads,
        on_frame=lambda: report(next(counter) / frames),
    )
    Path(SEGMENT).write_bytes(data)
    return {"outcome": outcome}


def review(report: Report, options: dict[str, Any], rounds: list[stages.Numbered]) -> Result:
    return {"round": stages.next_round(Path(PLAN).read_bytes(), library_options(options), rounds)}


def assemble(report: Report, options: dict[str, Any], count: int) -> Result:
    def segments() -> Iterator[bytes]:
        for number in range(count):
            path = Path(f"{SEGMENT}-{number}")
            yield path.read_bytes()
            path.unlink()
            report(number / count)

    with Path(ENCODED).open("wb") as file:
        stages.assemble(Path(PLAN).read_bytes(), library_options(options), segments(), file, scratch=Path())
    with fgs.open(ENCODED) as video:
        Path(INDEX).write_bytes(write_index(video))
        info = video.info()
    return {"info": {name: value for name, value in info.items() if name != "segments"}}


def preview(report: Report, threads: int) -> Result:
    with fgs.open(CUT) as video, Path(PREVIEW).open("wb") as file:
        write_mp4(video, file, threads, report)
    return {}


def probe_gpu(report: Report) -> Result:
    stages.check_backend("cuda")
    return {}


TASKS: dict[str, Callable[..., Result]] = {
    task.__name__: task for task in (check, survey, code, review, assemble, preview, probe_gpu)
}


def _open(source: str, options: dict[str, Any]) -> stages.Source:
    return stages.Source(source, library_options(options).reading)


def _within_limits(source: stages.Source, limits: Limits) -> stages.Source:
    width, height = source.format.width, source.format.height
    if width * height > limits["pixels"]:
        raise fgs.SourceError(
            f"pictures of {width}×{height} are above this server's limit of {limits['pixels']} pixels; give a size"
        )
    _check_duration(source, source.estimated_frames or 0, limits)
    return source


def _check_duration(source: stages.Source, frames: int, limits: Limits) -> None:
    if frames / source.format.frame_rate > limits["seconds"]:
        raise fgs.SourceError(f"the video is longer than this server's limit of {limits['seconds']:g} seconds")
