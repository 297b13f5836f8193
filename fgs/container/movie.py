"""The boxes before the first segment: ftyp, moov and sidx."""

from collections.abc import Sequence
from dataclasses import dataclass

from fgs.container.boxes import box, children, find, full_box, pack, unpack
from fgs.errors import FormatError
from fgs.h264.parameter_sets import StreamParameters, in_bits

BRAND = b"fgs "
VIDEO_TRACK = 1
MAX_SEGMENTS = 0xFFFF
NOT_A_SYNC_SAMPLE = 0x0101_0000
_IDENTITY = pack("9I", 0x10000, 0, 0, 0, 0x10000, 0, 0, 0, 0x4000_0000)
_UNDETERMINED_LANGUAGE = 0x55C4
_STARTS_WITH_IDR = 0x9000_0000
_SAMPLE_ENTRY_SIZE = 78
_TREX_SIZE = 32


@dataclass(frozen=True)
class Track:
    """What the moov box says."""

    stream: StreamParameters
    timescale: int
    delay: int
    """How long after its decoding the first picture is shown, in ticks."""
    duration: int


def write_head(track: Track, peak_rate: float) -> bytes:
    """ftyp and moov. Their size does not depend on the rate."""
    video_format = track.stream.format
    times = pack("QQIQ", 0, 0, track.timescale, 0)  # a fragmented file gives its duration in mehd
    movie_header = full_box(b"mvhd", times, pack("IH10x", 0x10000, 0x100), _IDENTITY, pack("24xI", 2), version=1)
    shown_width = min(round(video_format.width * video_format.pixel_aspect * 0x10000), 0xFFFF_FFFF)
    track_header = full_box(
        b"tkhd",
        pack("8xI24x", VIDEO_TRACK),
        _IDENTITY,
        pack("II", shown_width, video_format.height << 16),
        flags=3,
    )
    edits = box(b"edts", full_box(b"elst", pack("IIII", 1, 0, track.delay, 0x10000))) if track.delay else b""
    samples = box(
        b"stbl",
        full_box(b"stsd", pack("I", 1), _sample_entry(track.stream, peak_rate)),
        *(full_box(kind, pack("I", 0)) for kind in (b"stts", b"stsc", b"stco")),
        full_box(b"stsz", pack("II", 0, 0)),
    )
    in_this_file = box(b"dinf", full_box(b"dref", pack("I", 1), full_box(b"url ", flags=1)))
    media = box(
        b"mdia",
        full_box(b"mdhd", times, pack("H2x", _UNDETERMINED_LANGUAGE), version=1),
        full_box(b"hdlr", pack("4x4s13x", b"vide")),
        box(b"minf", full_box(b"vmhd", bytes(8), flags=1), in_this_file, samples),
    )
    extends = box(
        b"mvex",
        full_box(b"mehd", pack("Q", track.duration), version=1),
        full_box(b"trex", pack("5I", VIDEO_TRACK, 1, 0, 0, NOT_A_SYNC_SAMPLE)),
    )
    file_type = box(b"ftyp", b"iso6", bytes(4), b"iso6", b"mp41", b"avc1", BRAND)
    return file_type + box(b"moov", movie_header, box(b"trak", track_header, edits, media), extends)


def _sample_entry(stream: StreamParameters, peak_rate: float) -> bytes:
    sequence_set, picture_set = stream.to_nals(peak_rate)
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
    entry = find(find(track, b"mdia", b"minf", b"stbl", b"stsd")[8:], b"avc1")
    configuration = find(entry[_SAMPLE_ENTRY_SIZE:], b"avcC")
    (sequence_size,) = unpack("H", configuration, 6)
    sequence_set, picture_size = unpack(f"{sequence_size}sxH", configuration, 8)
    (picture_set,) = unpack(f"{picture_size}s", configuration, 11 + sequence_size)
    (timescale,) = unpack("I", find(track, b"mdia", b"mdhd"), 20)
    if not timescale:
        raise FormatError("the video track has no time scale")
    stream = StreamParameters.parse(sequence_set, picture_set)
    (delay,) = unpack("I", find(track, b"edts", b"elst"), 12) if b"edts" in dict(children(track)) else (0,)
    return Track(stream, timescale, delay, *unpack("Q", find(movie, b"mvex", b"mehd"), 4))


def with_duration(head: bytes, duration: int) -> bytes:
    """The duration is the last field of mehd, and only trex follows it."""
    return head[: -_TREX_SIZE - 8] + pack("Q", duration) + head[-_TREX_SIZE:]


def write_segment_index(timescale: int, sizes_and_durations: Sequence[tuple[int, int]]) -> bytes:
    entries = (pack("III", size, duration, _STARTS_WITH_IDR) for size, duration in sizes_and_durations)
    return full_box(b"sidx", pack("II8x2xH", VIDEO_TRACK, timescale, len(sizes_and_durations)), *entries)


def segment_index_size(segments: int) -> int:
    return len(write_segment_index(1, [])) + 12 * segments
