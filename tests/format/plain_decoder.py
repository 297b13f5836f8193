"""A decoder written from docs/format.md, to show that the page is enough. Only plain H.264 is taken from fgs."""

import struct
import zlib
from fractions import Fraction
from itertools import pairwise

import numpy as np
from plain_obmc import overlapped
from plain_planes import SliceDecoder
from plain_reconstruction import apply_alf, apply_smoothing, transformed

from fgs.format.h264.nal import Nal
from fgs.format.h264.parameter_sets import StreamParameters
from fgs.format.h264.references import Dpb
from fgs.format.h264.slice_header import SliceHeader
from fgs.format.h264.slices import Slice
from fgs.format.picture import Picture

HINT = np.dtype([("coded", "u8", 6), ("kind", "u1"), ("qp", "u1")], align=True)
UUID = bytes.fromhex("6667732d8f3b4c1ea6d2570be94c73a1")


class Bits:
    def __init__(self, data):
        self.data, self.used = data, 0

    def bit(self):
        self.used += 1
        return self.data[(self.used - 1) // 8] >> (-self.used % 8) & 1

    def ue(self, k=0):
        zeros, value = 0, 1
        while not self.bit():
            zeros += 1
        for _ in range(zeros + k):
            value = 2 * value + self.bit()
        return value - 2**k

    def se(self):
        code = self.ue()
        return (code + 1) // 2 if code % 2 else -code // 2

    def rest(self):
        return self.data[(self.used + 7) // 8 :]


def read_payload_header(header, ranks):
    bits, tier_sizes = Bits(header), []
    for _ in range(bits.ue(3)):
        bits.ue()  # only a cutter needs the worth
        tier_sizes.append(bits.ue(8))
    chroma_offset = bits.se()
    running, pictures = [[16, 0, 0, 0] for _ in range(4)], []
    for rank in ranks:
        for field in range(4 if rank else 3):
            running[rank][field] += bits.se()
        step, planes, uncoded, withheld = running[rank]
        passes, n = max(3 * planes - uncoded, 0), max(3 * planes - withheld, 0) if rank else 0
        pictures.append((step, chroma_offset, planes, passes, n))
    return tier_sizes, pictures


def read_streams(body, tier_sizes, count):
    streams = [b""] * count
    for size in tier_sizes:
        bits, body = Bits(body[:size]), body[size:]
        table, stream, k = {}, 0, 5
        try:
            while stream < count and (stream := stream + bits.ue()) < count:
                table[stream] = bits.ue(k) + 1
                k, stream = (k + table[stream].bit_length()) // 2, stream + 1
        except IndexError:
            break
        chunks = bits.rest()
        for stream, length in table.items():
            streams[stream], chunks = streams[stream] + chunks[:length], chunks[length:]
    return streams


class SingleLoop:
    def __init__(self, sequence_set, picture_set):
        self.stream = StreamParameters.parse(sequence_set, picture_set)
        self.buffer = Dpb(self.stream)
        rows, columns = self.stream.format.grid
        count = min((rows * columns + 1023) // 1024, rows)
        self.slices = [range(*edges) for edges in pairwise(i * rows // count for i in range(count + 1))]

    def decode(self, version, nals, header, body):
        """The cropped samples of each picture, in coding order."""
        ranks = [nal[0] >> 5 for nal in nals]
        tier_sizes, parameters = read_payload_header(header, ranks)
        every = read_streams(body, tier_sizes, len(nals) * len(self.slices))
        streams, self.has_obmc = iter(every), version >= 2 and any(every)
        by_rank = sorted(range(len(nals)), key=lambda picture: -ranks[picture])
        own = {picture: [next(streams) for _ in self.slices] for picture in by_rank}
        return [self.decode_picture(version, nal, own[number], *parameters[number]) for number, nal in enumerate(nals)]

    def decode_picture(self, version, nal, streams, step, chroma_offset, planes, passes, n):
        header, data = SliceHeader.parse(Nal.parse(nal), self.stream)
        lists = ([held.content for held in each] for each in self.buffer.lists(header))
        base = Slice(self.stream, header, self.buffer.poc_of(header), *lists)
        base.decode(data)
        hints = base.hints.view(HINT).reshape(base.picture.grid)
        start = [each.tolist() for each in base.picture.planes]
        if self.has_obmc:
            lists = [[each.planes[0].tolist() for each in references] for references in (base.list0, base.list1)]
            weights = np.reshape(base.list1_weights, (4, 4)).tolist()
            start[0] = overlapped(start[0], motion_of(base), hints["qp"].tolist(), lists, weights)

        def enhanced(passes):
            blocks, macroblocks, whole = {}, {}, 0
            for rows, stream in zip(self.slices, streams, strict=True):
                own = {(y, x): hint_of(*hint) for y in rows for x, hint in enumerate(hints[y])}
                decoder = SliceDecoder(version, own, step, planes)
                blocks |= decoder.decode(stream, passes)
                macroblocks |= {place: (kind, qp, decoder.shifts[place]) for place, (_, kind, qp) in own.items()}
                whole = max(whole, decoder.whole)
            picture = transformed(version, start, blocks, step, chroma_offset)
            if version == 1:
                apply_smoothing(picture[0], blocks, step)
            elif whole:
                kinds_and_steps = {
                    place: (kind, min(step + max(6 * (planes - shift) - 2 * whole, 0), qp))
                    for place, (kind, qp, shift) in macroblocks.items()
                }
                apply_alf(picture[0], blocks, kinds_and_steps)
            return Picture(*base.picture.grid, np.concatenate(picture, axis=None).astype(np.uint8))

        self.buffer.add(header, base.reference(enhanced(min(n, passes)) if n else None))
        return enhanced(passes).to_frame(self.stream.format, 0).planes


def motion_of(base):
    rows, columns = base.picture.grid
    found = {}
    for number, record in enumerate(base.macroblocks.reshape(rows * columns, -1)):
        indices, vectors = (
            record[:2].view("i1").reshape(2, 4).tolist(),
            record[2:10].view("i2").reshape(2, 4, 2).tolist(),
        )
        for block in range(4):
            parts = tuple((indices[i][block], *vectors[i][block]) if indices[i][block] >= 0 else None for i in (0, 1))
            if any(parts):
                found[2 * (number // columns) + block // 2, 2 * (number % columns) + block % 2] = parts
    return found


def hint_of(coded, kind, qp):
    return [{x for x in range(mask.bit_length()) if mask >> x & 1} for mask in coded.tolist()], int(kind), int(qp)


def boxes(data):
    """The kind of each box, and all its bytes."""
    while data:
        size = int.from_bytes(data[:4])
        yield data[4:8].decode(), data[:size]
        data = data[size:]


def inside(box, path):
    for wanted in path.split("/"):
        box = next((child for kind, child in boxes(box[8:]) if kind == wanted), b"")
    return box


def decode_file(data):
    """The time and samples of each picture, in display order."""
    _, moov, _, *segments = (box for _, box in boxes(data))
    (timescale,) = struct.unpack_from(">I", inside(moov, "trak/mdia/mdhd"), 28)
    edits = inside(moov, "trak/edts/elst")
    media_time = int.from_bytes(edits[24:32] if edits and edits[8] else edits[20:24])
    sets = moov[moov.index(b"avcC") + 10 :]
    size = int.from_bytes(sets[:2])
    sequence_set, picture_set = sets[2:][:size], sets[size + 5 :][: int.from_bytes(sets[size + 3 : size + 5])]
    for moof, mdat, uuid in zip(segments[::3], segments[1::3], segments[2::3], strict=True):
        name, version, checksum, header_size = struct.unpack_from(">16sBIH", uuid, 8)
        header, body = uuid[31:][:header_size], uuid[31 + header_size :]
        assert (name, checksum) == (UUID, zlib.crc32(moof + mdat + header))
        ticks, nals = zip(*samples_of(moof, mdat), strict=True)
        check_tiers(header, body)
        pictures = SingleLoop(sequence_set, picture_set).decode(version, nals, header, body)
        for tick, picture in sorted(zip(ticks, pictures, strict=True), key=lambda pair: pair[0]):
            yield Fraction(tick - media_time, timescale), picture


def check_tiers(header, body):
    sizes, _ = read_payload_header(header, [])
    for size, checksum in zip(
        sizes, struct.unpack(f">{len(sizes)}H", header[len(header) - 2 * len(sizes) :]), strict=True
    ):
        tier, body = body[:size], body[size:]
        assert len(tier) < size or zlib.crc32(tier) & 0xFFFF == checksum


def samples_of(moof, mdat):
    (default_duration,) = struct.unpack_from(">I", inside(moof, "traf/tfhd"), 16)
    (tick,) = struct.unpack_from(">Q", inside(moof, "traf/tfdt"), 12)
    words = (word for (word,) in struct.iter_unpack(">I", inside(moof, "traf/trun")[8:]))
    flags, count, offset, _ = (next(words) for _ in range(4))
    for _ in range(count):
        duration, size = next(words) if flags & 0x100 else default_duration, next(words)
        yield tick + (next(words) if flags & 0x800 else 0), (moof + mdat)[offset + 4 : offset + size]
        tick, offset = tick + duration, offset + size


def decode_packets(packets):
    for packet in packets:
        bits = Bits(packet[1:])
        sizes, body, fields = [bits.ue(4) for _ in range(4)], bits.rest(), []
        for size in sizes:
            fields, body = [*fields, body[:size]], body[size:]
        sequence_set, picture_set, nal, header = fields
        if sequence_set:
            loop = SingleLoop(sequence_set, picture_set)
        yield from loop.decode(packet[0], [nal], header, body)
