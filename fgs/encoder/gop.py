"""Which pictures predict from which, and in what order they are coded."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

from fgs.encoder.presets import PRESETS
from fgs.errors import OptionError
from fgs.format.enhancement.payload import ANCHOR_RANK
from fgs.format.h264.level_limits import LevelLimits, lowest_level
from fgs.format.h264.parameter_sets import StreamParameters
from fgs.format.h264.slice_header import SliceType
from fgs.format.limits import MAX_SEGMENT_PICTURES
from fgs.options.encoding import Options
from fgs.video_format import VideoFormat

GOP_LENGTH = 32
FULL_DPB_FRAMES = 6
"""What a GOP of that length takes: two anchor pictures, and a B picture for each of four halvings."""
_LEAST_DEFAULT_DPB_FRAMES = 4
"""Any fewer cost more than two points of rate (docs/compression.md)."""
_LEAST_DEFAULT_LEVEL_IDC = 30
"""Every High profile decoder in use plays it, so no compression is given up to get below."""
_INITIAL_QP = 34


class Gop(NamedTuple):
    length: int
    """The most pictures from one anchor picture to the next."""
    dpb_frames: int


@dataclass(frozen=True)
class GopEntry:
    """A picture's place in its segment. Pictures are numbered in display order from the segment's start."""

    number: int
    rank: int
    """Its nal_ref_idc: 3 for anchor pictures, down to 0 for those that nothing predicts from."""
    past: tuple[int, ...] = ()
    future: tuple[int, ...] = ()
    """Its references, nearest first."""

    @property
    def type(self) -> SliceType:
        return SliceType.B if self.future else SliceType.P if self.past else SliceType.I

    @property
    def nearest(self) -> tuple[int, ...]:
        return self.past[:1] + self.future[:1]


def segment_length(frame_rate: Fraction, seconds: Fraction | None = None) -> int:
    """In pictures. By default about two seconds, in whole GOPs."""
    if seconds:
        return min(max(round(seconds * frame_rate), 1), MAX_SEGMENT_PICTURES)
    return 32 if frame_rate < 22 else 64 if frame_rate < 44 else 128


def gop_for(video_format: VideoFormat, options: Options) -> Gop:
    """The longest that suits the DPB of the options' level, or else of the lowest level that costs little."""
    check_level(video_format, options.level)
    level = options.level or _lowest_level_for(video_format, _LEAST_DEFAULT_DPB_FRAMES, _LEAST_DEFAULT_LEVEL_IDC)
    frames = min(level.dpb_frames(video_format.grid), FULL_DPB_FRAMES)
    if options.structure == "low-delay":
        return Gop(1, min(frames, PRESETS[options.preset].references))
    return Gop(gop_length(frames), frames)


def gop_length(dpb_frames: int) -> int:
    return min(2 << dpb_frames, GOP_LENGTH)


def _lowest_level_for(video_format: VideoFormat, dpb_frames: int, least_idc: int = 0) -> LevelLimits:
    return lowest_level(
        lambda each: each.plays(video_format) and each.dpb_frames(video_format.grid) >= dpb_frames, least_idc
    )


def group(earlier_anchors: Sequence[int], anchor: int, references: int, dpb_frames: int) -> Iterator[GopEntry]:
    """An anchor picture and the B pictures between it and the anchor before, in coding order."""
    # A third anchor picture is too far back to pay when there are B pictures between.
    anchors = references if len(earlier_anchors) == anchor else min(references, 2)
    yield GopEntry(anchor, ANCHOR_RANK, tuple(reversed(earlier_anchors[-anchors:])))
    if earlier_anchors:
        yield from _between((earlier_anchors[-1],), (anchor,), references, dpb_frames - 2)


def _between(past: tuple[int, ...], future: tuple[int, ...], references: int, spare_frames: int) -> Iterator[GopEntry]:
    """Halves the gap, but for a first part that the DPB has room to halve in turn.

    That part has a frame less to spare. The second gets the frame of `past[0]` back.
    """
    gap = future[0] - past[0]
    lists = past[:references], future[:references]
    if gap == 2 or (gap == 3 and spare_frames <= 0):
        yield from (GopEntry(number, 0, *lists) for number in range(past[0] + 1, future[0]))
    elif gap > 2 and spare_frames <= 0:
        # In display order, the second picture can take the frame of `past[0]`.
        yield GopEntry(past[0] + 1, 0, *lists)
        yield GopEntry(past[0] + 2, 1, *lists)
        yield from _between((past[0] + 2, *past), future, references, spare_frames)
    elif gap > 2:
        middle = past[0] + min((gap + 1) // 2, 2 << spare_frames)
        yield GopEntry(middle, 1 if gap <= 4 else 2, *lists)
        yield from _between(past, (middle, *future), references, spare_frames - 1)
        yield from _between((middle, *past), future, references, spare_frames)


@lru_cache(maxsize=16)
def coding_order(anchors: tuple[int, ...], references: int, dpb_frames: int) -> tuple[GopEntry, ...]:
    """Of a segment with these anchor pictures. Most segments have the same."""
    entries = [
        entry for i, anchor in enumerate(anchors) for entry in group(anchors[:i], anchor, references, dpb_frames)
    ]
    return tuple(_within_dpb(entries, dpb_frames))


def _within_dpb(entries: Sequence[GopEntry], dpb_frames: int) -> Iterator[GopEntry]:
    """Drops the far references that the DPB has no room to keep."""
    needed_until = {used: turn for turn, entry in enumerate(entries) for used in entry.nearest}
    wanted_until = {used: turn for turn, entry in enumerate(entries) for used in entry.past + entry.future}
    first_uncoded = list(accumulate((entry.number for entry in reversed(entries)), min))[::-1]
    held: list[int] = []
    for turn, entry in enumerate(entries):
        past, future = (tuple(number for number in side if number in held) for side in (entry.past, entry.future))
        yield replace(entry, past=past, future=future)
        if entry.rank:
            # A picture that waits for output takes a frame, whether or not it is a reference (clause C.4.5).
            free = [number for number in held if number < first_uncoded[turn] and needed_until.get(number, 0) <= turn]
            if len(held) == dpb_frames:
                held.remove(min(free, key=lambda number: (wanted_until.get(number, 0) > turn, number)))
            held.append(entry.number)


def check_level(video_format: VideoFormat, level: LevelLimits | None) -> None:
    """Refuses pictures that are too large or too many for the level, which no GOP can mend."""
    if level is None or level.plays(video_format):
        return
    size = f"{video_format.width}×{video_format.height}"
    if level.holds(video_format.grid):
        most = int(100 * level.frame_rate(video_format.grid)) / 100
        problem = f"allows {most:g} frames a second at {size}, not {float(video_format.frame_rate):g}; give a lower fps"
    else:
        problem = f"does not allow pictures as large as {size}; give a smaller size"
    needed = lowest_level(lambda each: each.plays(video_format))
    advice = f" or level {needed.name}" if needed.plays(video_format) else ""
    raise OptionError(f"level {level.name} {problem}{advice}")


def stream_parameters(video_format: VideoFormat, options: Options) -> StreamParameters:
    """With the lowest level_idc that the pictures and the GOP allow. The base layer's bits may raise it."""
    length, frames = gop_for(video_format, options)
    has_b_pictures = length > 1
    return StreamParameters(
        video_format,
        _lowest_level_for(video_format, frames).level_idc,
        max_references=frames,
        reorder_depth=frames - 1 if has_b_pictures else 0,
        frame_num_bits=6 if has_b_pictures else 4,
        poc_bits=8 if has_b_pictures else 0,
        list_length=PRESETS[options.preset].references,
        initial_qp=_INITIAL_QP,
        chroma_qp_offset=0,
    )
