"""Which pictures predict from which, and in what order they are coded."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

from fgs.encoder.options import Options
from fgs.encoder.presets import PRESETS
from fgs.enhancement.payload import KEY_RANK
from fgs.h264.parameter_sets import StreamParameters
from fgs.h264.slice_header import SliceType
from fgs.video_format import VideoFormat

GROUP_LENGTH = 32
_INITIAL_QP = 34


@dataclass(frozen=True)
class Place:
    """A picture's place in its segment. Pictures are numbered in display order from the segment's start."""

    number: int
    rank: int
    """Its nal_ref_idc: 3 for key pictures, down to 0 for those that nothing predicts from."""
    past: tuple[int, ...] = ()
    future: tuple[int, ...] = ()
    """Its references, nearest first."""

    @property
    def type(self) -> SliceType:
        return SliceType.B if self.future else SliceType.P if self.past else SliceType.I

    @property
    def nearest(self) -> tuple[int, ...]:
        return self.past[:1] + self.future[:1]


def segment_length(frame_rate: Fraction) -> int:
    """About two seconds, in whole groups."""
    return 32 if frame_rate < 22 else 64 if frame_rate < 44 else 128


def group_length(options: Options) -> int:
    return GROUP_LENGTH if options.structure == "hierarchical" else 1


def group(earlier_keys: Sequence[int], key: int, references: int) -> Iterator[Place]:
    """A key picture and the B pictures between it and the key before, in coding order."""
    # Between B pictures the buffer has room for just one older key.
    keys = references if len(earlier_keys) == key else min(references, 2)
    yield Place(key, KEY_RANK, tuple(reversed(earlier_keys[-keys:])))
    if earlier_keys:
        yield from _between((earlier_keys[-1],), (key,), references)


@lru_cache(maxsize=16)
def coding_order(keys: tuple[int, ...], references: int) -> tuple[Place, ...]:
    """Of a segment with these key pictures. Most segments have the same."""
    return tuple(place for i, key in enumerate(keys) for place in group(keys[:i], key, references))


def _between(past: tuple[int, ...], future: tuple[int, ...], references: int) -> Iterator[Place]:
    gap = future[0] - past[0]
    if gap > 1:
        middle = past[0] + (gap + 1) // 2
        yield Place(middle, 0 if gap == 2 else 1 if gap <= 4 else 2, past[:references], future[:references])
        yield from _between(past, (middle, *future), references)
        yield from _between((middle, *past), future, references)


def stream_parameters(video_format: VideoFormat, options: Options) -> StreamParameters:
    references = PRESETS[options.preset].references
    depth = (group_length(options) - 1).bit_length()
    return StreamParameters(
        video_format,
        max_references=depth + 1 if depth else references,
        reorder_depth=depth,
        frame_num_bits=6 if depth else 4,
        order_bits=8 if depth else 0,
        list_length=references,
        initial_qp=_INITIAL_QP,
        chroma_qp_offset=0,
    )
