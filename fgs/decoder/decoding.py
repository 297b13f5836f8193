"""Decoding: the base layer, then as much enhancement as there is, then the references that follow from both."""

import warnings
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from itertools import islice

from fgs.backends.host import CpuBackend
from fgs.decoder.concealment import Concealer
from fgs.errors import FormatError, Notice
from fgs.format.container.index import Index
from fgs.format.container.segment import Segment
from fgs.format.container.storage import Storage
from fgs.format.enhancement.layer import Layer, slice_rows
from fgs.format.enhancement.parameters import LayerParameters
from fgs.format.enhancement.payload import PayloadHeader, split_streams
from fgs.format.enhancement.planes import decode_planes
from fgs.format.h264.nal import Nal, ref_idc_of
from fgs.format.h264.parameter_sets import StreamParameters
from fgs.format.h264.references import Dpb
from fgs.format.h264.slice_header import SliceHeader
from fgs.format.h264.slices import Reference, Slice
from fgs.format.picture import Picture
from fgs.format.versions import Version
from fgs.frame import Frame
from fgs.runtime.tasks import TaskPool

_PICTURES_AHEAD_PER_THREAD = 36
"""A segment starts with a chain of large pictures, so a second thread needs to reach the next segment."""
_MOST_MACROBLOCKS_AHEAD = 400_000
_MOST_HELD_BACK = 17


@dataclass(frozen=True)
class Decoded:
    shown: Picture
    reference: Reference


class PictureDecoder:
    """Takes pictures in coding order, and decodes each as soon as its references are done."""

    def __init__(self, stream: StreamParameters, pool: TaskPool) -> None:
        self.stream, self._pool = stream, pool
        self._dpb = Dpb[Future[Decoded]](stream)
        self._slice_count = len(slice_rows(stream.format.grid))

    def submit(
        self, version: Version, nals: Sequence[bytes], header_bytes: bytes, body: bytes
    ) -> Iterator[Future[Decoded]]:
        """Pictures that share an enhancement payload, which is parsed now. Each starts when its future is taken."""
        ranks = [ref_idc_of(nal) for nal in nals]
        header = PayloadHeader.parse(header_bytes, ranks)
        streams = split_streams(body, header.tiers, ranks, self._slice_count)
        # With no enhancement at all, the pictures are those that any H.264 decoder shows.
        submit = partial(
            self._submit_picture, version, version.has_obmc and any(map(any, streams)), header.chroma_step_offset
        )
        return map(submit, nals, header.pictures, streams)

    def _submit_picture(
        self,
        version: Version,
        is_overlapped: bool,
        chroma_step_offset: int,
        nal: bytes,
        parameters: LayerParameters,
        streams: Sequence[bytes],
    ) -> Future[Decoded]:
        header, data = SliceHeader.parse(Nal.parse(nal), self.stream)
        poc = self._dpb.poc_of(header)
        lists = [[held.content for held in pictures] for pictures in self._dpb.lists(header)]

        def decode() -> Decoded:
            list0, list1 = ([future.result().reference for future in each] for each in lists)
            base = Slice(self.stream, header, poc, list0, list1)
            base.decode(data)
            layer = Layer(
                version, base.picture.grid, base.hints, parameters.step, chroma_step_offset, parameters.planes
            )
            received = decode_planes(layer, streams, parameters.coded_passes)
            # Later pictures may need an earlier state than the one shown. Nothing else is copied.
            depth, backend = parameters.reference_passes, CpuBackend()
            earlier = base.picture.copy() if header.ref_idc and not depth else None
            picture = base.overlapped(in_place=True) if is_overlapped else base.picture
            if 0 < depth < received:
                earlier = backend.reconstruct(layer, picture, depth)
            if received:
                backend.reconstruct(layer, picture, received, in_place=True)
            return Decoded(picture, base.reference(earlier or picture))

        future = self._pool.submit(decode, lists[0] + lists[1])
        self._dpb.add(header, future)
        return future


def decode_frames(storage: Storage, index: Index, threads: int) -> Iterator[Frame]:
    """In display order. Pictures that cannot be decoded are reported, and a neighbour stands in for each."""
    rows, columns = index.track.stream.format.grid
    ahead = min(_PICTURES_AHEAD_PER_THREAD * threads, _MOST_MACROBLOCKS_AHEAD // (rows * columns)) if threads > 1 else 0
    concealer = Concealer()
    with TaskPool(threads) as pool:
        pictures = _in_display_order(storage, index, pool)
        waiting = deque(islice(pictures, ahead))
        while True:
            waiting.extend(islice(pictures, 1))
            if not waiting:
                break
            number, time, future = waiting.popleft()
            try:
                frame = future.result().shown.to_frame(index.track.stream.format, time)
            except FormatError as error:
                yield from concealer.lost(number, time, error)
            else:
                yield from concealer.decoded(frame)
    concealer.finish()


def _in_display_order(
    storage: Storage, index: Index, pool: TaskPool
) -> Iterator[tuple[int, Fraction, Future[Decoded]]]:
    """The segment, time and future of every picture that the index counts. Those of a damaged segment fail."""
    track = index.track
    start = track.delay
    for number, entry in enumerate(index.segments):
        # Even times stand in until the segment's own have passed its checksum.
        times = [start + entry.duration * place // entry.pictures for place in range(entry.pictures)]
        done = 0
        try:
            segment = entry.read(storage)
            times = sorted(segment.fragment.show_times)
            coded = _submit_undamaged(PictureDecoder(track.stream, pool), segment, number)
            for ticks, future in zip(times, _reordered(coded, segment.fragment.show_times), strict=True):
                yield number, Fraction(ticks - track.delay, track.timescale), future
                done += 1
        except FormatError as error:
            failed = Future[Decoded]()
            failed.set_exception(error)
            for ticks in times[done:]:
                yield number, Fraction(ticks - track.delay, track.timescale), failed
        start = times[0] + entry.duration


def _submit_undamaged(decoder: PictureDecoder, segment: Segment, number: int) -> Iterator[Future[Decoded]]:
    """Damage to the enhancement is as if the segment had been cut before it."""
    good_size, is_damaged = segment.check_body()
    if not is_damaged:
        with suppress(FormatError):  # a tier that was cut has no checksum, but its table may show damage
            return decoder.submit(segment.version, segment.nals, segment.header, segment.body)
    coded = decoder.submit(segment.version, segment.nals, segment.header, segment.body[:good_size])
    used = f"{good_size} of its {len(segment.body)} bytes are used"
    warnings.warn(f"the enhancement of segment {number + 1} is damaged; {used}", Notice, stacklevel=1)
    return coded


def _reordered(futures: Iterator[Future[Decoded]], times: Sequence[int]) -> Iterator[Future[Decoded]]:
    """A segment's pictures in display order. They are started only as they become needed."""
    coded = enumerate(futures)
    started: dict[int, Future[Decoded]] = {}
    for place in sorted(range(len(times)), key=times.__getitem__):
        while place not in started:
            started.update([next(coded)])
            if len(started) > _MOST_HELD_BACK:
                raise FormatError(f"more than {_MOST_HELD_BACK} pictures wait for an earlier one")
        yield started.pop(place)
