"""The sound track: AAC-LC packets of 1024 samples, which every cut keeps whole."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

from fgs.errors import FormatError
from fgs.format.container.boxes import box, find, full_box, pack, unpack

SOUND_TRACK = 2
PACKET_SAMPLES = 1024
PRIMING = PACKET_SAMPLES
"""The samples that decode before time zero. The track's edit list hides them."""
MAX_SEGMENT_PACKETS = 1 << 17
SAMPLE_RATES = (96000, 88200, 64000, 48000, 44100, 32000, 24000, 22050, 16000, 12000, 11025, 8000)
"""By samplingFrequencyIndex (ISO/IEC 14496-3, table 1.18)."""

_LOW_COMPLEXITY = 2
_MPEG4_AUDIO, _AUDIO_STREAM = 0x40, 0x15
_BUFFER_BYTES_PER_CHANNEL = 768
_BASE_IS_MOOF, _HAS_OFFSET, _HAS_SIZES = 0x02_0000, 0x001, 0x200

ROLL_GROUP = full_box(b"sgpd", pack("4sIIh", b"roll", 2, 1, -1), version=1)
"""A packet decodes rightly only after the one before it (ISO/IEC 14496-12, clause 10.1). Every packet is a member."""


@dataclass(frozen=True)
class SoundFormat:
    sample_rate: int
    """Also the track's time scale."""
    channels: int

    @property
    def configuration(self) -> bytes:
        """The AudioSpecificConfig (ISO/IEC 14496-3, clause 1.6.2.1), which a decoder needs first."""
        return pack("H", _LOW_COMPLEXITY << 11 | SAMPLE_RATES.index(self.sample_rate) << 7 | self.channels << 3)

    def sample_entry(self) -> bytes:
        buffer_size = _BUFFER_BYTES_PER_CHANNEL * self.channels
        decoder = pack("BBxH8x", _MPEG4_AUDIO, _AUDIO_STREAM, buffer_size) + _descriptor(5, self.configuration)
        stream = _descriptor(3, pack("Hx", SOUND_TRACK) + _descriptor(4, decoder) + _descriptor(6, b"\2"))
        fields = pack("6xH8xHH4xI", 1, self.channels, 16, self.sample_rate << 16)
        return box(b"mp4a", fields, full_box(b"esds", stream))

    @staticmethod
    def parse(descriptions: bytes) -> "SoundFormat":
        """From the entries of an stsd box."""
        channels, sample_rate = unpack("H6xH", find(descriptions, b"mp4a"), 16)
        if channels not in (1, 2) or sample_rate not in SAMPLE_RATES:
            raise FormatError(f"the sound track claims {channels} channels at {sample_rate} Hz")
        return SoundFormat(sample_rate, channels)


@dataclass(frozen=True)
class SoundRun:
    """The packets of one segment."""

    first: int = 0
    """The number of its first packet in the track."""
    packets: Sequence[bytes] = ()

    @property
    def size(self) -> int:
        """What it adds to the segment."""
        return len(self.track_fragment(0)) + sum(map(len, self.packets))

    def track_fragment(self, data_offset: int) -> bytes:
        """A traf box, or nothing if there are no packets. The offset counts from the start of the moof box."""
        if not self.packets:
            return b""
        run = pack(f"II{len(self.packets)}I", len(self.packets), data_offset, *map(len, self.packets))
        return box(
            b"traf",
            full_box(b"tfhd", pack("I", SOUND_TRACK), flags=_BASE_IS_MOOF),
            full_box(b"tfdt", pack("Q", self.first * PACKET_SAMPLES), version=1),
            full_box(b"trun", run, flags=_HAS_OFFSET | _HAS_SIZES),
            full_box(b"sbgp", pack("4sIII", b"roll", 1, len(self.packets), 1)),
        )

    @staticmethod
    def parse(track_fragment: bytes, media: bytes) -> "SoundRun":
        """From the body of a traf box, and what follows the pictures in the mdat box."""
        run = find(track_fragment, b"trun")
        (count,) = unpack("I", run, 4)
        if count > MAX_SEGMENT_PACKETS:
            raise FormatError(f"a segment claims {count} packets of sound; the limit is {MAX_SEGMENT_PACKETS}")
        sizes = unpack(f"{count}I", run, 12)
        if sum(sizes) > len(media):
            raise FormatError("its packets of sound claim more bytes than it has")
        return SoundRun.of(unpack("Q", find(track_fragment, b"tfdt"), 4)[0] // PACKET_SAMPLES, sizes, media)

    @staticmethod
    def of(first: int, sizes: Sequence[int], data: bytes) -> "SoundRun":
        return SoundRun(first, [data[end - size : end] for end, size in zip(accumulate(sizes), sizes, strict=True)])


SILENT = SoundRun()


def _descriptor(tag: int, body: bytes) -> bytes:
    """ISO/IEC 14496-1, clause 7.2.2. Ours are all shorter than 128 bytes."""
    return pack("BB", tag, len(body)) + body
