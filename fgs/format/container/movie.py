"""The boxes before the first segment: ftyp, moov and sidx."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import starmap
from typing import NamedTuple

from fgs.errors import FormatError
from fgs.format.container.boxes import box, children, find, full_box, pack, unpack
from fgs.format.container.sound import PACKET_SAMPLES, PRIMING, ROLL_GROUP, SOUND_TRACK, SoundFormat
from fgs.format.h264.parameter_sets import StreamParameters, in_bits
from fgs.format.limits import MAX_TICKS

BRAND = b"fgs "
VIDEO_TRACK = 1
MAX_SEGMENTS = 0xFFFF
SYNC_SAMPLE, NOT_A_SYNC_SAMPLE = 0x0200_0000, 0x0101_0000
_ENABLED, _FULL_VOLUME = 3, 0x100
_IDENTITY = pack("9I", 0x10000, 0, 0, 0, 0x10000, 0, 0, 0, 0x4000_0000)
_UNDETERMINED_LANGUAGE = 0x55C4
_STARTS_WITH_IDR = 0x9000_0000
_SAMPLE_ENTRY_SIZE = 78


class Origin(NamedTuple):
    """Where a clip starts in the file that it is taken from."""

    shown: int = 0
    """The video ticks that are skipped."""
    video: int = 0
    sound: int = 0
    """These two are taken from the decoding times, each in its track's ticks."""


@dataclass(frozen=True)
class Track:
    """What the moov box says."""

    stream: StreamParameters
    timescale: int
    delay: int
    """The tick that is shown at time zero. In a whole encode, how long the first picture waits after its decoding."""
    duration: int
    sound: SoundFormat | None = None
    sound_delay: int = PRIMING
    """The sample that is heard at time zero."""

    def origin_at(self, skipped: int) -> Origin:
        """Of a clip that skips so many ticks, in a file as we write it: a packet is in the segment where it ends."""
        heard = self.sound_delay + skipped * self.sound.sample_rate // self.timescale if self.sound else 0
        return Origin(skipped, skipped, heard - heard % PACKET_SAMPLES if heard > PRIMING else 0)


def write_head(track: Track) -> bytes:
    """ftyp and moov. Their size does not depend on the level."""
    tracks = [_video_track(track)]
    defaults = [full_box(b"trex", pack("5I", VIDEO_TRACK, 1, 0, 0, NOT_A_SYNC_SAMPLE))]
    if track.sound:
        tracks.append(_sound_track(track.sound, track.sound_delay))
        defaults.append(full_box(b"trex", pack("5I", SOUND_TRACK, 1, PACKET_SAMPLES, 0, SYNC_SAMPLE)))
    fields = _times(track.timescale), pack("IH10x", 0x10000, _FULL_VOLUME), _IDENTITY, pack("24xI", len(tracks) + 1)
    extends = box(b"mvex", full_box(b"mehd", pack("Q", track.duration), version=1), *defaults)
    file_type = box(b"ftyp", b"iso6", bytes(4), b"iso6", b"mp41", b"avc1", BRAND)
    return file_type + box(b"moov", full_box(b"mvhd", *fields, version=1), *tracks, extends)


def _video_track(track: Track) -> bytes:
    video_format = track.stream.format
    shown_width = min(round(video_format.width * video_format.pixel_aspect * 0x10000), 0xFFFF_FFFF)
    size = pack("II", shown_width, video_format.height << 16)
    header = full_box(b"tkhd", pack("8xI24x", VIDEO_TRACK), _IDENTITY, size, flags=_ENABLED)
    entry = _sample_entry(track.stream)
    media = _media(b"vide", track.timescale, full_box(b"vmhd", bytes(8), flags=1), entry)
    return box(b"trak", header, _edits(track.delay) if track.delay else b"", media)


def _sound_track(sound: SoundFormat, delay: int) -> bytes:
    header = full_box(b"tkhd", pack("8xI20xH2x", SOUND_TRACK, _FULL_VOLUME), _IDENTITY, bytes(8), flags=_ENABLED)
    media = _media(b"soun", sound.sample_rate, full_box(b"smhd", bytes(4)), sound.sample_entry(), ROLL_GROUP)
    return box(b"trak", header, _edits(delay), media)


def _times(timescale: int) -> bytes:
    return pack("QQIQ", 0, 0, timescale, 0)  # a fragmented file gives its duration in mehd


def _edits(first_shown: int) -> bytes:
    version = int(first_shown >= 1 << 31)
    entry = pack("QQI" if version else "III", 0, first_shown, 0x10000)
    return box(b"edts", full_box(b"elst", pack("I", 1), entry, version=version))


def _media(handler: bytes, timescale: int, media_header: bytes, sample_entry: bytes, *groups: bytes) -> bytes:
    samples = box(
        b"stbl",
        full_box(b"stsd", pack("I", 1), sample_entry),
        *(full_box(kind, pack("I", 0)) for kind in (b"stts", b"stsc", b"stco")),
        full_box(b"stsz", pack("II", 0, 0)),
        *groups,
    )
    in_this_file = box(b"dinf", full_box(b"dref", pack("I", 1), full_box(b"url ", flags=1)))
    return box(
        b"mdia",
        full_box(b"mdhd", _times(timescale), pack("H2x", _UNDETERMINED_LANGUAGE), version=1),
        full_box(b"hdlr", pack("4x4s13x", handler)),
        box(b"minf", media_header, in_this_file, samples),
    )


def _sample_entry(stream: StreamParameters) -> bytes:
    sequence_set, picture_set = stream.to_nals()
    configuration = box(
        b"avcC",
        pack("B3sBBH", 1, sequence_set[1:4], 0xFF, 0xE1, len(sequence_set)),  # 4-byte lengths, one set
        sequence_set,
        pack("BH", 1, len(picture_set)),
        picture_set,
        bytes([0xFD, 0xF8, 0xF8, 0]),  # 4:2:0, 8 bits, no extensions
    )
    video_format, colour = stream.format, stream.format.colour
    return box(
        b"avc1",
        pack("6xH16xHHII4xH32xHh", 1, video_format.width, video_format.height, 72 << 16, 72 << 16, 1, 24, -1),
        configuration,
        box(b"colr", pack("4sHHHx", b"nclx", colour.primaries, colour.transfer, colour.matrix)),
        box(b"pasp", pack("II", *in_bits(video_format.pixel_aspect, 16))),
    )


def read_track(movie: bytes) -> Track:
    """From the body of a moov box."""
    track = find(movie, b"trak")
    entry = find(_sample_entries(track), b"avc1")
    configuration = find(entry[_SAMPLE_ENTRY_SIZE:], b"avcC")
    (sequence_size,) = unpack("H", configuration, 6)
    sequence_set, picture_size = unpack(f"{sequence_size}sxH", configuration, 8)
    (picture_set,) = unpack(f"{picture_size}s", configuration, 11 + sequence_size)
    stream = StreamParameters.parse(sequence_set, picture_set)
    (duration,) = unpack("Q", find(movie, b"mvex", b"mehd"), 4)
    video = Track(stream, _timescale(track), _first_shown(track), duration)
    for kind, other in children(movie):
        if kind == b"trak" and _is_sound(other):
            return replace(video, sound=SoundFormat.parse(_sample_entries(other)), sound_delay=_first_shown(other))
    return video


def _is_sound(track: bytes) -> bool:
    return unpack("I", find(track, b"tkhd"), 12) == (SOUND_TRACK,)


def _timescale(track: bytes) -> int:
    (timescale,) = unpack("I", find(track, b"mdia", b"mdhd"), 20)
    if not timescale:
        raise FormatError("a track has no time scale")
    return int(timescale)


def _first_shown(track: bytes) -> int:
    if b"edts" not in dict(children(track)):
        return 0
    edits = find(track, b"edts", b"elst")
    (ticks,) = unpack("16xQ" if edits[:1] == b"\1" else "12xI", edits)
    if ticks > MAX_TICKS:
        raise FormatError(f"a track claims to start at tick {ticks}; the limit is {MAX_TICKS}")
    return int(ticks)


def _sample_entries(track: bytes) -> bytes:
    return find(track, b"mdia", b"minf", b"stbl", b"stsd")[8:]


def clipped_head(head: bytes, origin: Origin, duration: int) -> bytes:
    """The head of a file that starts at `origin`, and lasts `duration` video ticks. Other boxes are kept."""
    video = find(head, b"moov", b"trak")
    timescale = _timescale(video)

    def rewritten(kind: bytes, body: bytes) -> bytes:
        if kind in (b"moov", b"mvex"):
            return box(kind, *starmap(rewritten, children(body)))
        if kind == b"mehd":
            return full_box(kind, pack("Q", duration), version=1)
        if kind == b"trak" and any(origin):
            rebased_by = origin.video if body == video else origin.sound if _is_sound(body) else 0
            first_shown = _first_shown(body) + origin.shown * _timescale(body) // timescale - rebased_by
            edits = _edits(min(max(first_shown, 0), MAX_TICKS))
            parts = [box(*part) for part in children(body) if part[0] != b"edts"]
            return box(kind, parts[0], edits, *parts[1:])
        return box(kind, body)

    return b"".join(starmap(rewritten, children(head)))


def write_segment_index(timescale: int, sizes_and_durations: Sequence[tuple[int, int]]) -> bytes:
    entries = (pack("III", size, duration, _STARTS_WITH_IDR) for size, duration in sizes_and_durations)
    return full_box(b"sidx", pack("II8x2xH", VIDEO_TRACK, timescale, len(sizes_and_durations)), *entries)


def read_segment_index(body: bytes) -> list[tuple[int, int]]:
    """The size and duration of each segment."""
    (count,) = unpack("22xH", body)
    if len(body) != 24 + 12 * count:
        raise FormatError("the table of segments is damaged")
    return list(struct.iter_unpack(">II4x", body[24:]))


def segment_index_size(segments: int) -> int:
    return len(write_segment_index(1, [])) + 12 * segments
