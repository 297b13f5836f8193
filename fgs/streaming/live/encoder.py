"""Encodes pictures as they come, with references no deeper than the receiver is expected to get."""

import math
from collections import deque
from dataclasses import replace
from fractions import Fraction

import numpy as np

from fgs import roi as regions
from fgs.backends.analysis import LookaheadPicture, StatsJob, gather_stats
from fgs.backends.host import CpuBackend, code_layer
from fgs.encoder.analysis.mbtree import Importance
from fgs.encoder.emphasis import base_lifts, shifts_of
from fgs.encoder.gop import GopEntry, segment_length, stream_parameters
from fgs.encoder.headers import HeaderWriter
from fgs.encoder.pcrd import arrange
from fgs.encoder.pictures import CodedPicture, Tools, code_base
from fgs.encoder.presets import PRESETS
from fgs.encoder.quality import RateFactors, plan_picture
from fgs.encoder.rate.starvation import STARVED_BASE, warn_of_starvation
from fgs.errors import OptionError
from fgs.format.enhancement.parameters import PASSES_PER_PLANE
from fgs.format.enhancement.payload import ANCHOR_RANK
from fgs.format.h264.level_limits import LEVEL_LIMITS, CodedPictureBuffer, lowest_level
from fgs.format.h264.slices import Reference
from fgs.format.limits import size_problem
from fgs.frame import Frame, Plane
from fgs.options.encoding import BaseRoi, Options, PresetName, check_options
from fgs.rates import Rate, format_rate, parse_rate
from fgs.streaming.live.estimate import BandwidthEstimator
from fgs.streaming.live.pacing import Pacer
from fgs.streaming.live.packet import Packet, PacketParts
from fgs.video_format import VideoFormat

_HIGHEST_FRAME_RATE = 1000
_REMEMBERED_REGIONS = 32


class LiveEncoder:
    """The paper's IPPP coder with its network estimate. Each picture's bytes come back at once.

    Args:
        min_rate: What the base layer stays under, on average over a few seconds.
        max_rate: Packets are cut to this, unless their base layer is longer.
        expect_rate: The estimate until there is feedback. By default, `max_rate`.
        idr_interval: In pictures. By default, about two seconds.

    The other options are those of `fgs.encode`. The first frame sets the picture size.
    """

    def __init__(
        self,
        *,
        frame_rate: float | Fraction,
        min_rate: Rate,
        max_rate: Rate,
        expect_rate: Rate | None = None,
        idr_interval: int | None = None,
        preset: PresetName = "medium",
        level: str | float | None = None,
        roi: "regions.Roi" = "auto",
        shift: int | None = None,
        base_roi: BaseRoi | None = None,
    ) -> None:
        if not isinstance(frame_rate, int | float | Fraction) or not 1 / 60 <= frame_rate <= _HIGHEST_FRAME_RATE:
            raise OptionError(f"frame_rate must be a number from 1/60 to {_HIGHEST_FRAME_RATE}, not {frame_rate!r}")
        if idr_interval is not None and (not isinstance(idr_interval, int) or idr_interval < 1):
            raise OptionError(f"idr_interval must be a positive whole number, not {idr_interval!r}")
        self._min_rate = parse_rate(min_rate, "the minimum rate")
        self._max_rate = parse_rate(max_rate, "the maximum rate")
        self._options = check_options(
            min_rate=min_rate,
            max_rate=max_rate,
            preset=preset,
            level=level,
            structure="low-delay",
            shift=shift,
            base_roi=base_roi,
        )
        if (limits := self._options.level) and self._min_rate > limits.bit_rate:
            rates = f"{format_rate(limits.bit_rate)}, less than the minimum rate {format_rate(self._min_rate)}"
            raise OptionError(f"level {limits.name} allows {rates}")
        self._frame_rate = Fraction(frame_rate).limit_denominator(100_000)
        self._idr_interval = idr_interval or segment_length(self._frame_rate)
        self._estimator = BandwidthEstimator(parse_rate(expect_rate or max_rate, "the expected rate"))
        self._roi = roi
        self._stream: _Stream | None = None
        self._backlog = 0.0

    @property
    def expected_rate(self) -> int:
        """The current estimate, in bits per second."""
        return round(min(self._estimator.rate, self._max_rate))

    def feedback(self, received_bytes: int, seconds: float) -> None:
        """Tells the encoder that the receiver got so many bytes in the last so many seconds."""
        if not (0 <= received_bytes < math.inf and 0 < seconds < math.inf):
            raise OptionError(f"feedback takes bytes from 0 up and a positive time, not {received_bytes}, {seconds}")
        self._estimator.report(8 * received_bytes / seconds, seconds)

    def encode(self, frame: Frame, *, idr: bool = False) -> Packet:
        """`idr` starts afresh, for a receiver that has just joined or has lost a packet."""
        _check_frame(frame, self._stream.tools.stream.format if self._stream else None)
        stream = self._stream = self._stream or self._start(frame)
        region = stream.selector.select([frame])[0]
        if idr or stream.number == self._idr_interval:
            stream.restart()
        # A base layer longer than the link's share, as an IDR's often is, takes bytes from the pictures after it.
        share = self._bytes_each(self.expected_rate)
        packet = stream.encode(frame, region, share - self._backlog, math.floor(self._bytes_each(self._max_rate)))
        self._backlog = max(self._backlog + packet.base_size - share, 0)
        return packet

    def _bytes_each(self, rate: int) -> float:
        return float(rate / self._frame_rate / 8)

    def _start(self, frame: Frame) -> "_Stream":
        video_format = VideoFormat(frame.width, frame.height, self._frame_rate, colour=frame.colour)
        parameters = stream_parameters(video_format, self._options)
        level = lowest_level(lambda each: self._min_rate <= each.bit_rate, parameters.level_idc)
        tools = Tools(replace(parameters, level_idc=level.level_idc), PRESETS[self._options.preset], CpuBackend())
        sizes = self._bytes_each(self._min_rate), self._bytes_each(self._max_rate)
        pacer = Pacer(*sizes, math.prod(video_format.grid), float(self._frame_rate))
        return _Stream(tools, self._options, regions.selector(self._roi, video_format), pacer)


class _Stream:
    """What exists once the picture size is known."""

    def __init__(self, tools: Tools, options: Options, selector: regions.Selector, pacer: Pacer) -> None:
        self.tools, self.selector, self._options, self._pacer = tools, selector, options, pacer
        self._cpb = CodedPictureBuffer(LEVEL_LIMITS[tools.stream.level_idc], tools.stream.format)
        self._idr_count = self._starved_count = 0
        self._has_warned = False
        self._regions_and_errors: deque[tuple[Plane, Plane]] = deque(maxlen=_REMEMBERED_REGIONS)
        self.restart()

    def restart(self) -> None:
        self.number = 0
        self._idr_count += 1
        self._headers = HeaderWriter(self.tools.stream, self._idr_count % 2)
        self._references: list[Reference] = []
        self._previous: list[LookaheadPicture] = []

    def encode(self, frame: Frame, region: Plane, reference_budget: float, budget: int) -> Packet:
        picture, is_idr, stream = LookaheadPicture.of(frame), self.number == 0, self.tools.stream
        entry = GopEntry(self.number, ANCHOR_RANK, tuple(self.number - 1 - age for age in range(len(self._references))))
        mb_stats = gather_stats(StatsJob(picture, self._previous)).mb_stats
        self._regions_and_errors.append((region, mb_stats["log_error"]))
        regions_lately, errors_lately = np.array(self._regions_and_errors).swapaxes(0, 1)
        shifts = shifts_of(regions_lately, errors_lately, self._options)[-1]
        (lift,) = base_lifts(region[None], mb_stats[None], self._options)
        sets = stream.to_nals() if is_idr else (b"", b"")
        kept, header = stream.max_references - 1, None
        for crfs, most in self._pacer.attempts(is_idr):
            plan = plan_picture(entry, crfs, self._options, Importance.plain(picture.grid), mb_stats, lift, shifts)
            header = replace(header, qp=plan.qp) if header else self._headers.header_for(entry, plan, entry.past[:kept])
            base = code_base(self.tools, header, entry, plan, picture, self._references)
            size = len(base.nal) + sum(map(len, sets))
            if size <= min(most, self._cpb.room(is_idr)):
                break
        self._cpb.remove(size, float(1 / stream.format.frame_rate))
        job, backend = base.enhancement, CpuBackend()
        layer = backend.layer_of(job)
        coded = CodedPicture.of(base.nal, entry, plan, code_layer(layer, job.parameters))

        for passes in range(coded.parameters.coded_passes, -1, -1):
            if passes and len(coded.nal) + sum(each.size_of(passes) for each in coded.streams) > reference_budget:
                continue
            parameters = coded.parameters._replace(withheld=coded.parameters.planes * PASSES_PER_PLANE - passes)
            payload = arrange([replace(coded, parameters=parameters)], references_first=True)
            data = PacketParts(self.tools.version, *sets, coded.nal, payload.header, payload.body).to_bytes()
            base_size = len(data) - len(payload.body)
            if base_size + payload.required_size <= reference_budget:
                break

        depth = parameters.reference_passes
        newest = base.slice.reference(
            backend.reconstruct(layer, job.overlapped, depth) if depth else None, searched=True
        )
        self._references = [newest, *self._references[:kept]]
        self._previous = [picture]
        self._pacer.record(crfs, base_size, len(data), is_idr)
        self.number += 1
        self._watch_for_starvation(crfs, is_idr)
        return Packet(data[: max(budget, base_size)], base_size, base_size + payload.required_size, is_idr)

    def _watch_for_starvation(self, crfs: RateFactors, is_idr: bool) -> None:
        """Warns once, of a starved IDR picture or of a second of others."""
        self._starved_count = self._starved_count + 1 if crfs.base > STARVED_BASE else 0
        patience = 0 if is_idr else self.tools.stream.format.frame_rate
        if self._starved_count > patience and not self._has_warned:
            self._has_warned = True
            warn_of_starvation(f"the minimum rate {format_rate(self._options.min_rate or 0)}")


def _check_frame(frame: Frame, video_format: VideoFormat | None) -> None:
    if any(not isinstance(plane, np.ndarray) or plane.dtype != np.uint8 or plane.ndim != 2 for plane in frame.planes):
        raise OptionError("a frame's planes must be two-dimensional arrays of uint8")
    if problem := size_problem(frame.width, frame.height):
        raise OptionError(problem)
    if not frame.cb.shape == frame.cr.shape == (frame.height // 2, frame.width // 2):
        raise OptionError("a frame's chroma planes must have half the rows and columns of its luma")
    if video_format and (frame.width, frame.height) != (video_format.width, video_format.height):
        first = f"{video_format.width}×{video_format.height}"
        raise OptionError(f"this frame is {frame.width}×{frame.height}, but the first was {first}")
