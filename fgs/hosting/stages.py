"""An encode in stages that may each run on another machine. Together they give the bytes of `fgs.encode`.

    source = Source(path, options.reading)
    plan = survey(source, roi, options, keep=work.__setitem__)
    rounds = []
    while todo := next_round(plan, options, rounds):
        rounds.append([(number, code_segment(source, options, work[number], crfs)) for number, crfs in todo])
    assemble(plan, options, the_last_version_of_each_segment, file)

A stage is a pure function of its arguments, so it can be repeated. What passes between them is bytes, or JSON values.
"""

import struct
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import astuple
from itertools import islice
from pathlib import Path
from typing import IO, Any, TypeAlias

from fgs import roi as regions
from fgs.backends.choice import Backend, load_backend, on_backend
from fgs.encoder.assembly import Assembly
from fgs.encoder.gop import check_level, stream_parameters
from fgs.encoder.passes import FirstPass, second_pass
from fgs.encoder.pictures import Tools
from fgs.encoder.plan import Outcome, Plan, Work
from fgs.encoder.presets import PRESETS
from fgs.encoder.quality import RateFactors
from fgs.encoder.rate.control import RateControl
from fgs.encoder.soundtrack import Soundtrack
from fgs.errors import SourceError
from fgs.format.container.storage import Spool
from fgs.frame import Frame, Plane
from fgs.options.encoding import Options
from fgs.roi.given import RECTANGLE_PREFIX
from fgs.runtime.tasks import TaskPool, thread_count
from fgs.source import Source as Source
from fgs.source.files import Arriving as Arriving
from fgs.source.subtitles import Subtitles as Subtitles

Numbered: TypeAlias = Sequence[tuple[int, Sequence[Any]]]
"""Segment numbers, each with its CRFs or its outcome."""

_COUNT = struct.Struct(">I")
_MARK = struct.Struct(">dI")
"""A picture's timestamp in the source, by which to seek it, and its checksum."""


def check_backend(name: str) -> None:
    """Raises `OptionError` unless it works on this machine."""
    load_backend(name)


def check_fit(source: Source, roi: str, options: Options) -> None:
    """What is quick to see: that the level and any rectangles suit the pictures."""
    check_level(source.format, options.level)
    if roi.startswith(RECTANGLE_PREFIX):
        regions.selector(roi, source.format)


def survey(
    source: Source,
    roi: "regions.Roi",
    options: Options,
    keep: Callable[[int, bytes], None],
    *,
    threads: int | None = None,
    scratch: Path | None = None,
    on_frame: Callable[[], None] = lambda: None,
) -> bytes:
    """The first pass. Gives `keep` the number and the work of each segment, and returns the plan."""
    checksums = []

    def frames() -> Iterator[tuple[Frame, Plane]]:
        for frame, region in regions.select_video(source, roi):
            checksums.append(_checksum(frame))
            yield frame, region
            on_frame()

    with closing(Spool(scratch)) as spool, TaskPool(thread_count(threads)) as pool:
        first_pass = FirstPass(source, options, pool, spool)
        soundtrack = Soundtrack(source, options, spool)
        plan = soundtrack.add_to_plan(first_pass.run(frames()), lambda: None)
        for number, segment in enumerate(plan.segments):
            work = soundtrack.add_to_work(first_pass.work(number))
            own = slice(work.first, work.first + segment.count)
            marks = b"".join(map(_MARK.pack, source.stamps[own], checksums[own]))
            keep(number, _COUNT.pack(segment.count) + marks + work.to_bytes())
    return plan.to_bytes()


def frame_counts(plan: bytes) -> list[int]:
    return [segment.count for segment in Plan.parse(plan).segments]


def next_round(plan: bytes, options: Options, rounds: Iterable[Numbered]) -> Numbered:
    """The segments to code next, with their CRFs, given the outcomes of each earlier round. None when it is done."""
    control = RateControl(options, Plan.parse(plan))
    crfs = control.crfs()
    for outcomes in rounds:
        crfs = control.revise({number: Outcome(*outcome) for number, outcome in outcomes})
    return [(number, astuple(each)) for number, each in crfs.items()]


def code_segment(
    source: Source,
    options: Options,
    work: bytes,
    crfs: Sequence[Any],
    *,
    threads: int | None = None,
    on_frame: Callable[[], None] = lambda: None,
) -> tuple[bytes, Sequence[Any]]:
    """The segment's bytes and its outcome. `options.backend` may differ between segments."""
    marks_end = _COUNT.size + _MARK.size * _COUNT.unpack_from(work)[0]
    stamps, checksums = zip(*_MARK.iter_unpack(work[_COUNT.size : marks_end]), strict=True)
    task = Work.parse(work[marks_end:])

    def code(backend: Backend) -> tuple[bytes, Outcome]:
        frames = _frames_of_segment(source, task.first, stamps, checksums)
        tools = Tools(stream_parameters(source.format, options), PRESETS[options.preset], backend)
        with TaskPool(thread_count(threads)) as pool:
            (coded,) = second_pass(tools, options, pool, [(task, RateFactors(*crfs), frames)], on_frame)
        return coded

    return on_backend(options.backend, code)


def assemble(
    plan: bytes, options: Options, segments: Iterable[bytes], file: IO[bytes], *, scratch: Path | None = None
) -> None:
    """Takes the last version of every segment, in order."""
    with closing(Spool(scratch)) as spool:
        assembly = Assembly(Plan.parse(plan).track, spool)
        for number, segment in enumerate(segments):
            assembly.put(number, segment)
        file.writelines(assembly.file_bytes(options))


def _checksum(frame: Frame) -> int:
    return zlib.crc32(b"".join(plane.tobytes() for plane in frame.planes))


def _frames_of_segment(
    source: Source, first: int, stamps: Sequence[float], checksums: Sequence[int]
) -> Iterator[Frame]:
    """Seeks, so that a long video is not decoded once for each segment. If that goes wrong, it reads from the start."""
    done = 0
    for seeks in True, False:
        frames = source.frames_at(stamps) if seeks else islice(source.frames(), first + done, None)
        for checksum, frame in zip(checksums[done:], frames, strict=False):
            if _checksum(frame) != checksum:
                break
            done += 1
            yield frame
        if done == len(checksums):
            return
    raise SourceError("the source decodes to other pictures than it did when it was surveyed")
