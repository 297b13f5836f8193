"""An encode from start to finish."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from fgs import roi as regions
from fgs.backends.choice import Backend, load_backend, on_backend, suited_backend
from fgs.encoder.assembly import Assembly
from fgs.encoder.passes import FirstPass, second_pass
from fgs.encoder.pictures import Tools
from fgs.encoder.plan import Outcome, Work
from fgs.encoder.presets import PRESETS
from fgs.encoder.quality import RateFactors
from fgs.encoder.rate.control import RateControl
from fgs.encoder.soundtrack import Soundtrack
from fgs.errors import OptionError
from fgs.format.container.storage import Spool
from fgs.frame import Frame, Plane
from fgs.options.bandwidth import ExpectedRate
from fgs.options.encoding import BaseRoi, Loop, Options, PresetName, Structure, check_options
from fgs.options.reading import Number, Size
from fgs.rates import Rate
from fgs.runtime.files import StrPath, refuse_same_file, replacing
from fgs.runtime.tasks import TaskPool, thread_count
from fgs.source import Input, Source
from fgs.video import Video, open

if TYPE_CHECKING:
    from fgs.roi.skin_table import SkinTable

T = TypeVar("T")

_FIRST_PASS_SHARE = 0.15
_ROUND_SHARE = 0.95


def encode(
    source: Input,
    output: StrPath,
    *,
    min_rate: Rate | None = None,
    max_rate: Rate | None = None,
    preset: PresetName = "medium",
    frames: int | None = None,
    structure: Structure = "hierarchical",
    level: str | float | None = None,
    segment_seconds: Number | None = None,
    base_qp: int | None = None,
    loop: Loop = "single",
    expect_rate: ExpectedRate | None = None,
    roi: "regions.Roi" = "auto",
    shift: int | None = None,
    base_roi: BaseRoi | None = None,
    size: Size | None = None,
    start: Number | None = None,
    end: Number | None = None,
    fps: Number | None = None,
    audio_rate: Rate | None = None,
    raw_size: Size | None = None,
    raw_fps: Number | None = None,
    threads: int | None = None,
    backend: str = "auto",
    progress: Callable[[float], None] | None = None,
) -> Video:
    """Encodes a video once, so that it can be cut to any rate. The output is written whole, or not at all.

    Args:
        source: A path, a binary stream such as a pipe, or an iterable of `Frame`s or of uint8 RGB or grey arrays.
        min_rate: The base layer is at most this. By default it is chosen from the content, as is `max_rate`.
        max_rate: The rate of the whole file, unless the planes run out first.
        preset: "fast", "medium" or "slow".
        frames: Encode only this many.
        structure: "hierarchical" B pictures, or the paper's "low-delay" IPPP.
        level: The highest H.264 level that the base layer may need, such as "3.1". The GOP and the base layer's rate
            are fitted to it. The file declares the lowest level that it does need.
        segment_seconds: How long a segment is at most, to the nearest picture: 0.1 to 10. By default about 2.
        base_qp: Fixes the base layer's quality instead of its rate.
        loop: "single" predicts from enhanced pictures; "open" is classic FGS, which never drifts.
        expect_rate: A rate, or a CSV file of seconds and rate. A client that gets as much does not drift.
        roi: Which macroblocks come first: a method's name, "off", rectangles, a map, or a function of a frame.
        shift: How many bit planes those macroblocks are lifted, from 0 to 4.
        base_roi: How the base layer favours them too: "quantiser", Lin's "weighting", or "off". By default
            "quantiser", unless `base_qp` is given.
        size: Shrinks the pictures to fit within "1280x720", or to a height such as 720. Their shape is kept.
        start: Leaves out what comes before this time, in seconds from the source's first picture.
        end: Leaves out what comes from this time on.
        fps: Drops or repeats pictures to give this steady frame rate. By default each keeps its time.
        audio_rate: Of the AAC sound, or "off". By default 48k a channel, or a quarter of `min_rate` if that is less.
        raw_size: Reads the source as raw 8-bit 4:2:0 pictures of this size, such as "352x288".
        raw_fps: The frame rate of a source that has none: raw pictures or arrays. By default `fps`, or else 30.
        threads: By default, one for each core. The bytes do not depend on it.
        backend: "cpu", "numpy", "cuda" or "cuda:DEVICE"; "auto" takes a GPU that works, unless the source is too
            short to repay opening it. All give the same bytes.
        progress: Called with a fraction that rises to 1. An exception from it stops the encode.
    """
    options = check_options(
        min_rate=min_rate,
        max_rate=max_rate,
        preset=preset,
        frames=frames,
        structure=structure,
        level=level,
        segment_seconds=segment_seconds,
        base_qp=base_qp,
        loop=loop,
        expect_rate=expect_rate,
        shift=shift,
        base_roi=base_roi,
        backend=backend,
        size=size,
        start=start,
        end=end,
        fps=fps,
        audio_rate=audio_rate,
        raw_size=raw_size,
        raw_fps=raw_fps,
    )
    return encode_with(options, source, output, roi, threads, progress)


def encode_with(
    options: Options,
    source: Input,
    output: StrPath,
    roi: "regions.Roi",
    threads: int | None,
    progress: Callable[[float], None] | None = None,
) -> Video:
    """`encode` once its options are checked. A benchmark may have replaced their tuning."""
    if options.backend != "auto":
        load_backend(options.backend)  # a missing GPU is an error before any work
    threads = thread_count(threads)
    refuse_same_file(source, output)
    if Path(output).exists() and not Path(output).is_file():
        raise OptionError(f"the output {output} must be an ordinary file")
    meter = _Meter(progress)
    with replacing(output) as file, closing(Spool(Path(output).parent)) as spool, TaskPool(threads) as pool:
        reader = Source(source, options.reading, scratch=Path(output).parent)
        options = replace(
            options, backend=suited_backend(options.backend, reader.format.grid, reader.estimated_frames, threads)
        )
        file.writelines(_encoded(reader, roi, options, pool, spool, meter))
        meter.finish()
    return open(output)


def _encoded(
    source: Source,
    roi: "regions.Roi",
    options: Options,
    pool: TaskPool,
    spool: Spool,
    meter: "_Meter",
) -> Iterator[bytes]:
    def count_skin(table: "SkinTable", frames: Sequence[Frame]) -> Plane:
        return on_backend(options.backend, lambda backend: backend.count_skin(table, frames))

    first_pass = FirstPass(source, options, pool, spool)
    meter.start_stage(_FIRST_PASS_SHARE, source.estimated_frames)
    plan = first_pass.run(meter.counting(regions.select_video(source, roi, count_skin, pool)))
    soundtrack = Soundtrack(source, options, spool)
    plan = soundtrack.add_to_plan(plan, meter.repeat)

    control, assembly = RateControl(options, plan), Assembly(plan.track, spool)
    crfs = control.crfs()
    outcomes: dict[int, Outcome] = {}

    def code_what_is_left(backend: Backend) -> None:
        left = {number: each for number, each in crfs.items() if number not in outcomes}
        meter.start_stage(_ROUND_SHARE, sum(plan.segments[number].count for number in left))
        works = (soundtrack.add_to_work(first_pass.work(number)) for number in left)
        segments = _with_frames(source, zip(works, left.values(), strict=True))
        tools = Tools(plan.track.stream, PRESETS[options.preset], backend)
        coded = second_pass(tools, options, pool, segments, meter.count_frame)
        for number, (data, outcome) in zip(left, coded, strict=True):
            assembly.put(number, data)
            outcomes[number] = outcome

    while crfs:
        on_backend(options.backend, code_what_is_left)
        crfs, outcomes = control.revise(outcomes), {}
    return assembly.file_bytes(options)


def _with_frames(
    source: Source, segments: Iterable[tuple[Work, RateFactors]]
) -> Iterator[tuple[Work, RateFactors, Iterator[Frame]]]:
    """One reading of the source serves all the segments, which are in order."""
    frames, position = source.frames(), 0
    for work, crfs in segments:
        end = work.first + len(work.timings)
        yield work, crfs, islice(frames, work.first - position, end - position)
        position = end


class _Meter:
    """Progress that only rises, though neither the number of frames nor of rounds is known at the start."""

    def __init__(self, report: Callable[[float], None] | None) -> None:
        self._report = report or (lambda _: None)
        self._start = self._end = 0.0
        self._frames = 0
        self._expected: int | None = None

    def start_stage(self, share_of_rest: float, expected_frames: int | None) -> None:
        self._start, self._end = self._end, self._end + (1 - self._end) * share_of_rest
        self._frames, self._expected = 0, expected_frames

    def count_frame(self) -> None:
        self._frames += 1
        self.repeat()

    def repeat(self) -> None:
        """Gives the caller a chance to stop the encode."""
        done = min(self._frames / self._expected, 1) if self._expected else self._frames / (self._frames + 1000)
        self._report(self._start + (self._end - self._start) * done)

    def counting(self, frames: Iterable[T]) -> Iterator[T]:
        for frame in frames:
            yield frame
            self.count_frame()

    def finish(self) -> None:
        self._report(1.0)
