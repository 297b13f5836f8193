"""Moves the decoding times of a clip's segments back to zero, as their bytes are read."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from contextlib import suppress
from operator import attrgetter
from typing import TypeAlias

from fgs.errors import FormatError
from fgs.format.container.boxes import BOX_HEADER, read_box
from fgs.format.container.crc import crc_change
from fgs.format.container.index import SegmentEntry
from fgs.format.container.movie import Origin, Track
from fgs.format.container.segment import CHECKSUM_FIELD, PREAMBLE, Fragment, decoding_times
from fgs.format.container.sound import PACKET_SAMPLES
from fgs.format.container.storage import Storage
from fgs.format.limits import MAX_HEADER_BOX

Patch: TypeAlias = tuple[int, int, int]
"""A place in a segment, a number of bytes, and the bits of them to flip."""

_TIME_SIZE = 8
_USUAL_MOOF_SIZE = 4096


def find_origin(storage: Storage, track: Track, segments: Sequence[SegmentEntry], skipped: int) -> Origin:
    """Of a clip of these segments, which follow others that last `skipped` ticks.

    Their times may be other than the durations suggest: in a clip that was not rebased, or after a lost segment. Such
    times count only if their checksum holds, or one damaged segment would move all the others.
    """
    usual = track.origin_at(skipped)
    moof = read_box(storage, segments[0].offset, b"moof")
    if [time for _, time in decoding_times(moof)] == [usual.video, usual.sound][: 2 if track.sound else 1]:
        return usual
    origin, elapsed = None, 0
    for entry in segments:
        with suppress(FormatError):
            segment = entry.keeping(0).read(storage)
            origin = origin or _origin_before(segment.fragment, elapsed, track)
            if segment.sound.packets or not track.sound:
                return origin._replace(sound=min(origin.sound, segment.sound.first * PACKET_SAMPLES))
        elapsed += entry.duration
    return origin or usual


def _origin_before(fragment: Fragment, ticks: int, track: Track) -> Origin:
    origin = track.origin_at(max(min(fragment.show_times) - track.delay - ticks, 0))
    return origin._replace(video=max(fragment.start - ticks, 0))


def patches_for(
    origin: Origin, base_size: int, least_size: int, start: bytes | memoryview, read: Callable[[int], bytes | bytearray]
) -> list[Patch]:
    """What rebases one segment. `start` is any prefix of it, and `read` gives a longer one if that is needed.

    The checksum changes by just as much as the times do, so it holds afterwards only if it held before.
    """
    if len(start) < BOX_HEADER.size:
        start = bytes(read(min(_USUAL_MOOF_SIZE, base_size)))
    size = min(BOX_HEADER.unpack_from(start)[0], base_size, MAX_HEADER_BOX)
    moof = bytes((start if len(start) >= size else read(size))[BOX_HEADER.size : size])
    patches, flipped, end = [], 0, 0
    for (place, time), shift in zip(decoding_times(moof), (origin.video, origin.sound), strict=False):
        place += BOX_HEADER.size
        patches.append((place, _TIME_SIZE, bits := time ^ max(time - shift, 0)))
        flipped, end = flipped << 8 * (place + _TIME_SIZE - end) | bits, place + _TIME_SIZE
    change = crc_change(flipped.to_bytes(end), least_size - PREAMBLE.size - end)
    return [*patches, (base_size + CHECKSUM_FIELD.start, len(CHECKSUM_FIELD), change)]


def apply_patches(patches: Sequence[Patch], part: memoryview, at: int) -> None:
    """`part` holds the bytes of a segment from `at` on."""
    for place, size, bits in patches:
        start, stop = place - at, place - at + size
        if stop > 0 and start < len(part):
            field = part[max(start, 0) : stop]
            bits = bits >> 8 * max(stop - len(part), 0) & (1 << 8 * len(field)) - 1
            field[:] = (int.from_bytes(field) ^ bits).to_bytes(len(field))


class RebasedStorage(Storage):
    """Another storage, as it would be with these segments rebased. A read must stay within one of them."""

    def __init__(self, storage: Storage, segments: Sequence[SegmentEntry], origin: Origin) -> None:
        self._storage, self._origin, self.size = storage, origin, storage.size
        self._segments = sorted(segments, key=attrgetter("offset"))
        self._offsets = [segment.offset for segment in self._segments]
        self._recent: tuple[int, list[Patch]] = -1, []

    def read(self, offset: int, size: int) -> bytes:
        buffer = memoryview(bytearray(size))
        self.read_into(offset, buffer)
        return bytes(buffer)

    def read_into(self, offset: int, buffer: memoryview) -> None:
        self._storage.read_into(offset, buffer)
        segment = self._segments[bisect_right(self._offsets, offset) - 1]
        at = offset - segment.offset
        if at >= segment.base_size + CHECKSUM_FIELD.stop:
            return
        patched, patches = self._recent
        if patched != segment.offset:
            patches = patches_for(
                self._origin,
                segment.base_size,
                segment.least_size,
                b"" if at else buffer,
                lambda size: self._storage.read(segment.offset, size),
            )
            self._recent = segment.offset, patches
        apply_patches(patches, buffer, at)

    def close(self) -> None:
        self._storage.close()
