"""One segment: a moof box, an mdat box with the base layer and sound, and a uuid box with the enhancement."""

import re
import struct
import zlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import NamedTuple

from fgs.errors import FormatError
from fgs.format.container.boxes import BOX_HEADER, box, child_spans, children, find, full_box, pack, unpack
from fgs.format.container.movie import SYNC_SAMPLE, VIDEO_TRACK
from fgs.format.container.sound import SILENT, SOUND_TRACK, SoundRun
from fgs.format.enhancement.payload import read_tiers
from fgs.format.limits import MAX_SEGMENT_PICTURES, MAX_SEGMENT_TICKS, MAX_TICKS
from fgs.format.versions import Version, version_numbered

ENHANCEMENT_UUID = bytes.fromhex("6667732d8f3b4c1ea6d2570be94c73a1")
PREAMBLE = struct.Struct(">I4s16sBIH")
"""The start of the uuid box: size, kind, uuid, format version, checksum, and the size of the header."""
CHECKSUM_FIELD = range(25, 29)

_BASE_IS_MOOF, _HAS_DEFAULT_DURATION = 0x02_0000, 0x08
_HAS_OFFSET_AND_FIRST_FLAGS, _HAS_DURATIONS, _HAS_SIZES, _HAS_SHOW_OFFSETS = 0x005, 0x100, 0x200, 0x800
_STEADY_MOOF = re.compile(
    rb"\0\0\0\x10mfhd.{8}(.{4})traf\0\0\0\x14tfhd.{8}(.{4})\0\0\0\x14tfdt.{4}(.{12})trun(\0\0[\x02\x0a]\x05.{4})",
    re.DOTALL,
)
"""As `Fragment.to_bytes` starts it when all pictures last the same."""
_STEADY_FIELDS = struct.Struct(">IIQIII")
_LENGTH_SIZE = 4
_TIER_CHECKSUM_SIZE = 2


class Timing(NamedTuple):
    """Of one picture, in ticks."""

    duration: int
    """Until the next picture is decoded."""
    show_offset: int
    """From its decoding to its showing."""


class Fragment(NamedTuple):
    """What a moof box says. Pictures are in coding order."""

    start: int
    durations: Sequence[int]
    show_offsets: Sequence[int]
    sizes: Sequence[int]

    @property
    def show_times(self) -> list[int]:
        decoded = accumulate(self.durations, initial=self.start)
        return [time + offset for time, offset in zip(decoded, self.show_offsets, strict=False)]

    def to_bytes(self, number: int, sound: SoundRun = SILENT) -> bytes:
        columns = {_HAS_SIZES: self.sizes}
        if len(set(self.durations)) > 1:
            columns[_HAS_DURATIONS] = self.durations
        if any(self.show_offsets):
            columns[_HAS_SHOW_OFFSETS] = self.show_offsets
        table = [value for row in zip(*(columns[flag] for flag in sorted(columns)), strict=True) for value in row]

        def with_data_at(offset: int) -> bytes:
            run = pack(f"III{len(table)}I", len(self.sizes), offset, SYNC_SAMPLE, *table)
            track = box(
                b"traf",
                full_box(
                    b"tfhd",
                    pack("II", VIDEO_TRACK, self.durations[0]),
                    flags=_BASE_IS_MOOF | _HAS_DEFAULT_DURATION,
                ),
                full_box(b"tfdt", pack("Q", self.start), version=1),
                full_box(b"trun", run, flags=_HAS_OFFSET_AND_FIRST_FLAGS | sum(columns)),
            )
            sound_track = sound.track_fragment(offset + sum(self.sizes))
            return box(b"moof", full_box(b"mfhd", pack("I", number + 1)), track, sound_track)

        return with_data_at(len(with_data_at(0)) + BOX_HEADER.size)

    @staticmethod
    def parse(moof: bytes) -> "Fragment":
        """From the body of a moof box."""
        track = find(moof, b"traf")
        (default_duration,) = unpack("I", find(track, b"tfhd"), 8)
        run = find(track, b"trun")
        flags, count = unpack("II", run)
        if flags & ~(_HAS_DURATIONS | _HAS_SHOW_OFFSETS) != _HAS_OFFSET_AND_FIRST_FLAGS | _HAS_SIZES:
            raise FormatError("a segment's table of pictures is damaged")
        if not 1 <= count <= MAX_SEGMENT_PICTURES:
            raise FormatError(f"a segment claims {count} pictures; the limit is {MAX_SEGMENT_PICTURES}")
        present = [flag for flag in (_HAS_DURATIONS, _HAS_SIZES, _HAS_SHOW_OFFSETS) if flags & flag]
        table = unpack(f"{count * len(present)}I", run, 16)
        columns = {flag: table[place :: len(present)] for place, flag in enumerate(present)}
        durations = columns.get(_HAS_DURATIONS, [default_duration] * count)
        if not all(durations):
            raise FormatError("a picture has no duration")
        (start,) = unpack("Q", find(track, b"tfdt"), 4)
        if sum(durations) > MAX_SEGMENT_TICKS or start > MAX_TICKS:
            raise FormatError(f"a segment claims {sum(durations)} ticks from tick {start}, which is above the limit")
        return Fragment(start, durations, columns.get(_HAS_SHOW_OFFSETS, [0] * count), columns[_HAS_SIZES])


def read_extent(moof: bytes) -> tuple[int, int]:
    """The duration and the number of pictures. A cut needs them of every segment, so the usual box has a short way."""
    if match := _STEADY_MOOF.match(moof):
        track_size, ticks, start, run_size, flags, count = _STEADY_FIELDS.unpack(b"".join(match.groups()))
        table_size = 4 * count * (2 if flags & _HAS_SHOW_OFFSETS else 1)
        fits = 24 + table_size == run_size == track_size - 48 and 16 + track_size <= len(moof)
        if fits and count <= MAX_SEGMENT_PICTURES and 0 < ticks * count <= MAX_SEGMENT_TICKS and start <= MAX_TICKS:
            return ticks * count, count
    fragment = Fragment.parse(moof)
    return sum(fragment.durations), len(fragment.sizes)


def decoding_times(moof: bytes) -> list[tuple[int, int]]:
    """The place and value of the time in the video's tfdt box, and then in the sound's, as far as they can be read."""
    times: list[tuple[int, int]] = []
    with suppress(FormatError):
        for kind, start, stop in child_spans(moof, 0, len(moof)):
            if kind != b"traf":
                continue
            is_wanted = not times
            for kind, body, end in child_spans(moof, start, stop):
                if kind == b"tfhd":
                    is_wanted = is_wanted or int.from_bytes(moof[body + 4 : body + 8]) == SOUND_TRACK
                elif kind == b"tfdt":
                    if is_wanted and end - body >= 12:
                        times.append((body + 4, int.from_bytes(moof[body + 4 : body + 12])))
                    break
    return times[:2]


def write_segment(
    version: Version,
    number: int,
    start: int,
    timings: Sequence[Timing],
    nals: Sequence[bytes],
    header: bytes,
    body: bytes,
    sound: SoundRun = SILENT,
) -> bytes:
    durations, show_offsets = zip(*timings, strict=True)
    fragment = Fragment(start, durations, show_offsets, [_LENGTH_SIZE + len(nal) for nal in nals])
    base = fragment.to_bytes(number, sound) + box(b"mdat", *(pack("I", len(nal)) + nal for nal in nals), *sound.packets)
    header += b"".join(map(_tier_checksum, _whole_tiers(header, body)))
    size, checksum = PREAMBLE.size + len(header) + len(body), zlib.crc32(header, zlib.crc32(base))
    return base + PREAMBLE.pack(size, b"uuid", ENHANCEMENT_UUID, version.number, checksum, len(header)) + header + body


def _whole_tiers(header: bytes, body: bytes) -> list[memoryview]:
    edges = accumulate((size for _, size in read_tiers(header)), initial=0)
    return [memoryview(body)[start:end] for start, end in pairwise(edges) if end <= len(body)]


def _tier_checksum(tier: memoryview) -> bytes:
    return zlib.crc32(tier).to_bytes(4)[-_TIER_CHECKSUM_SIZE:]


def read_preamble(data: bytes) -> tuple[Version, int, int, int]:
    """The version, the size of the uuid box, its checksum, and the size of the header."""
    size, kind, uuid, version, checksum, header_size = unpack(PREAMBLE.format[1:], data)
    if (kind, uuid) != (b"uuid", ENHANCEMENT_UUID):
        raise FormatError("a segment has no enhancement box")
    return version_numbered(version), size, checksum, header_size


@dataclass(frozen=True)
class Segment:
    version: Version
    fragment: Fragment
    nals: list[bytes]
    header: bytes
    body: bytes
    sound: SoundRun = SILENT

    @staticmethod
    def parse(base: bytes, enhancement: bytes) -> "Segment":
        """From the moof and mdat boxes, and any prefix of the uuid box that holds its header."""
        version, _, checksum, header_size = read_preamble(enhancement)
        header = enhancement[PREAMBLE.size : PREAMBLE.size + header_size]
        if zlib.crc32(header, zlib.crc32(base)) != checksum:
            raise FormatError("its checksum does not match")
        moof, media = find(base, b"moof"), find(base, b"mdat")
        fragment, sound = Fragment.parse(moof), SILENT
        if sum(fragment.sizes) > len(media):
            raise FormatError("its pictures claim more bytes than it has")
        ends = accumulate(fragment.sizes)
        nals = [media[end - size + _LENGTH_SIZE : end] for end, size in zip(ends, fragment.sizes, strict=True)]
        for kind, track in children(moof):
            if kind == b"traf" and unpack("I", find(track, b"tfhd"), 4) == (SOUND_TRACK,):
                sound = SoundRun.parse(track, media[sum(fragment.sizes) :])
                break
        return Segment(version, fragment, nals, header, enhancement[PREAMBLE.size + header_size :], sound)

    def check_body(self) -> tuple[int, bool]:
        """The size of the leading tiers that pass their checksums, and whether one that fails comes next."""
        size, place = 0, len(self.header) - _TIER_CHECKSUM_SIZE * len(read_tiers(self.header))
        for tier in _whole_tiers(self.header, self.body):
            if not self.header.startswith(_tier_checksum(tier), place):
                return size, True
            size, place = size + len(tier), place + _TIER_CHECKSUM_SIZE
        return size, False
