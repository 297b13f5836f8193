"""An encode from start to finish."""

from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from fgs import roi as regions
from fgs.bandwidth import ExpectedRate
from fgs.container.index import Index
from fgs.container.movie import Track, segment_index_size, write_head
from fgs.container.storage import Spool
from fgs.encoder.options import BackendName, BaseRoi, Loop, Options, PresetName, Structure, check_options
from fgs.encoder.passes import CodedSegment, Passes
from fgs.encoder.pictures import Tools
from fgs.encoder.presets import PRESETS
from fgs.encoder.rate_control import RateControl
from fgs.encoder.structure import stream_parameters
from fgs.enhancement.backends import Backend, load_backend
from fgs.errors import OptionError
from fgs.files import StrPath, refuse_same_file, replacing
from fgs.rates import Rate
from fgs.source import Source
from fgs.tasks import TaskPool, thread_count
from fgs.video import Video, open

_SURVEY_SHARE = 0.15
_ROUND_SHARE = 0.95


def encode(
    source: StrPath,
    output: StrPath,
    *,
    min_rate: Rate | None = None,
    max_rate: Rate | None = None,
    preset: PresetName = "medium",
    frames: int | None = None,
    structure: Structure = "hierarchical",
    base_qp: int | None = None,
    loop: Loop = "single",
    expect_rate: ExpectedRate | None = None,
    roi: "regions.Roi" = "auto",
    shift: int | None = None,
    base_roi: BaseRoi | None = None,
    threads: int | None = None,
    backend: BackendName = "auto",
    progress: Callable[[float], None] | None = None,
) -> Video:
    """Encodes a video file once, so that it can be cut to any rate. The output is written whole, or not at all.

    Args:
        min_rate: The base layer is at most this. By default it is chosen from the content, as is `max_rate`.
        max_rate: The rate of the whole file, unless the planes run out first.
        preset: "fast", "medium" or "slow".
        frames: Encode only this many.
        structure: "hierarchical" B pictures, or the paper's "low-delay" IPPP.
        base_qp: Fixes the base layer's quality instead of its rate.
        loop: "single" predicts from enhanced pictures; "open" is classic FGS, which never drifts.
        expect_rate: A rate, or a CSV file of seconds and rate. A client that gets as much does not drift.
        roi: Which macroblocks come first: a method's name, "off", rectangles, a map, or a function of a frame.
        shift: How many bit planes those macroblocks are lifted, from 0 to 4.
        base_roi: How the base layer favours them too: "quantiser", Lin's "weighting", or "off". By default
            "quantiser", unless `base_qp` is given.
        threads: By default, one for each core. The bytes do not depend on it, nor on `backend`.
        progress: Called with a fraction that rises to 1. An exception from it stops the encode.
    """
    options = check_options(
        min_rate=min_rate,
        max_rate=max_rate,
        preset=preset,
        frames=frames,
        structure=structure,
        base_qp=base_qp,
        loop=loop,
        expect_rate=expect_rate,
        shift=shift,
        base_roi=base_roi,
        backend=backend,
    )
    kernels, threads = load_backend(backend), thread_count(threads)
    refuse_same_file(source, output)
    if Path(output).exists() and not Path(output).is_file():
        raise OptionError(f"the output {output} must be an ordinary file")
    meter = _Meter(progress)
    reader = Source(source, frames)
    with replacing(output) as file, TaskPool(threads) as pool:
        with closing(Spool(Path(output).parent)) as spool:
            video = _encode_to_spool(reader, roi, options, kernels, pool, spool, meter)
            file.writelines((video.cut(options.max_rate) if options.max_rate else video).iter_bytes())
        meter.finish()
    return open(output)


def _encode_to_spool(
    source: Source,
    roi: "regions.Roi",
    options: Options,
    backend: Backend,
    pool: TaskPool,
    spool: Spool,
    meter: "_Meter",
) -> Video:
    passes = Passes(source, options, pool, spool)
    meter.start_stage(_SURVEY_SHARE, source.estimated_frames)
    passes.survey(regions.select_video(source, roi), meter.count_frame)

    timeline = passes.timeline
    stream = stream_parameters(source.format, options)
    track = Track(stream, timeline.timescale, timeline.delay, timeline.ticks_at(len(timeline)))
    front_size = len(write_head(track, 0)) + segment_index_size(len(passes.segments))
    control = RateControl(options, passes.segments, timeline, front_size)
    tools = Tools(stream, PRESETS[options.preset], backend)
    coded: dict[int, CodedSegment] = {}
    levels = control.levels()
    while levels:
        meter.start_stage(_ROUND_SHARE, sum(passes.segments[number].count for number in levels))
        coded |= passes.code(tools, levels, meter.count_frame)
        levels = control.revise(coded)

    entries = tuple(coded[number].entry for number in sorted(coded))
    peak_rate = max(8 * entry.base_size * track.timescale / max(entry.duration, track.timescale) for entry in entries)
    return Video(spool, Index(write_head(track, peak_rate), track, entries))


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
        done = min(self._frames / self._expected, 1) if self._expected else self._frames / (self._frames + 1000)
        self._report(self._start + (self._end - self._start) * done)

    def finish(self) -> None:
        self._report(1.0)
