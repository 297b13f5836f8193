"""FFmpeg's filters, on pictures whose size and format may change on the way."""

from collections.abc import Iterable, Iterator
from fractions import Fraction

import av

_LEAST_INTERLACED_SIDE = 8


def kind_of(picture: av.VideoFrame) -> tuple[int, int, str, int, int]:
    """What a chain of filters is built for."""
    return picture.width, picture.height, picture.format.name, picture.colorspace, picture.color_range


class Chain:
    def __init__(self, first: av.VideoFrame, *filters: tuple[str, str]) -> None:
        width, height, pixel_format, matrix, levels = kind_of(first)
        self._graph = graph = av.filter.Graph()
        graph.threads = 1
        given = f"video_size={width}x{height}:pix_fmt={pixel_format}:colorspace={matrix}:range={levels}"
        source = graph.add("buffer", f"{given}:pixel_aspect=1:time_base={first.time_base or Fraction(1)}")
        graph.link_nodes(source, *(graph.add(*each) for each in filters), graph.add("buffersink")).configure()

    def filtered(self, picture: av.VideoFrame | None) -> list[av.VideoFrame]:
        """One picture, or none if a filter waits for the next. None gives the one that it still holds.

        It does not pull until that fails, since a Ctrl-C can vanish while PyAV raises an error.
        """
        self._graph.vpush(picture)
        try:
            return [self._graph.vpull()]
        except (av.BlockingIOError, av.EOFError):
            return []


def deinterlaced(pictures: Iterable[av.VideoFrame]) -> Iterator[av.VideoFrame]:
    """One picture for each frame. Those that are not marked as interlaced stay as they are."""
    chain, kind = None, None
    for picture in pictures:
        if chain and kind_of(picture) != kind:
            yield from chain.filtered(None)
            chain = None
        if not chain and picture.interlaced_frame and min(picture.width, picture.height) >= _LEAST_INTERLACED_SIDE:
            chain, kind = Chain(picture, ("bwdif", "mode=send_frame:deint=interlaced")), kind_of(picture)
        yield from chain.filtered(picture) if chain else [picture]
    yield from chain.filtered(None) if chain else ()
