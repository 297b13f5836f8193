"""A model of H.264's picture buffers (Annex C) and level limits (Annex A) that shares nothing with our writer.

FFmpeg's `trace_headers` filter reads the headers, and libavcodec the motion vectors.
"""

import re
import subprocess
from dataclasses import dataclass, field
from fractions import Fraction

import av
import numpy as np

# Table A-1: MaxMBPS, MaxFS, MaxDpbMbs, MaxBR, MaxCPB, MaxVmvR, MinCR, MaxMvsPer2Mb
TABLE = {
    10: (1485, 99, 396, 64, 175, 64, 2, None),
    11: (3000, 396, 900, 192, 500, 128, 2, None),
    12: (6000, 396, 2376, 384, 1000, 128, 2, None),
    13: (11880, 396, 2376, 768, 2000, 128, 2, None),
    20: (11880, 396, 2376, 2000, 2000, 128, 2, None),
    21: (19800, 792, 4752, 4000, 4000, 256, 2, None),
    22: (20250, 1620, 8100, 4000, 4000, 256, 2, None),
    30: (40500, 1620, 8100, 10000, 10000, 256, 2, 32),
    31: (108000, 3600, 18000, 14000, 14000, 512, 4, 16),
    32: (216000, 5120, 20480, 20000, 20000, 512, 4, 16),
    40: (245760, 8192, 32768, 20000, 25000, 512, 4, 16),
    41: (245760, 8192, 32768, 50000, 62500, 512, 2, 16),
    42: (522240, 8704, 34816, 50000, 62500, 512, 2, 16),
    50: (589824, 22080, 110400, 135000, 135000, 512, 2, 16),
    51: (983040, 36864, 184320, 240000, 240000, 512, 2, 16),
    52: (2073600, 36864, 184320, 240000, 240000, 512, 2, 16),
}
HIGH_PROFILE_FACTOR = 1250


@dataclass
class Coded:
    """One picture. Each syntax element of its slice header has a list of values."""

    size: int
    syntax: dict = field(default_factory=dict)

    def __getitem__(self, name):
        return self.syntax[name][-1]

    @property
    def is_idr(self):
        return self["nal_unit_type"] == 5


@dataclass(eq=False)
class FrameBuffer:
    order: int
    frame_num: int
    is_reference: bool
    is_waiting: bool = True


class Stream:
    """Of an MP4 file, or of a byte stream whose name ends in .h264."""

    def __init__(self, path):
        command = ["ffmpeg", "-nostdin", "-nostats", "-i", path, "-an", "-c", "copy", "-bsf:v", "trace_headers"]
        trace = subprocess.run([*command, "-f", "null", "-"], capture_output=True, text=True, check=True).stderr
        self.sps, self.pictures, section = {}, [], None
        for line in re.findall(r"\[trace_headers @ \w+\] (.*)", trace):
            if packet := re.match(r"Packet: (\d+) bytes", line):
                self.pictures.append(Coded(int(packet[1])))
            elif not (element := re.match(r"\d+ +(\w+).* = (-?\d+)$", line)):
                section = line
            elif section == "Sequence Parameter Set":
                self.sps[element[1]] = int(element[2])
            elif section == "Slice Header":
                self.pictures[-1].syntax.setdefault(element[1], []).append(int(element[2]))
        self.level_idc = self.sps["level_idc"]
        self.frame_rate = Fraction(self.sps["time_scale"], 2 * self.sps["num_units_in_tick"])
        self.grid = self.sps["pic_height_in_map_units_minus1"] + 1, self.sps["pic_width_in_mbs_minus1"] + 1
        self.tallest_vector, self.most_vectors = _vectors(path, self.grid)

    def faults(self):
        return self.dpb_faults() | self.level_faults(self.level_idc)

    def sequences(self):
        """The pictures from each IDR picture to the next."""
        starts = [number for number, picture in enumerate(self.pictures) if picture.is_idr]
        assert starts[0] == 0
        return [self.pictures[start:stop] for start, stop in zip(starts, [*starts[1:], None], strict=True)]

    def dpb_faults(self, **other_sps):
        sps = self.sps | other_sps
        faults = {fault for pictures in self.sequences() for fault in run_dpb(sps, pictures)}
        if max(sps["max_num_ref_frames"], sps["max_num_reorder_frames"]) > sps["max_dec_frame_buffering"]:
            faults.add("max_dec_frame_buffering")
        return faults

    def level_faults(self, level_idc):
        """Clauses A.3.1 and A.3.3. A clip can start at any IDR picture, and can end before the next."""
        mbps, frame_size, dpb, rate, cpb, vertical, min_cr, per_two = TABLE[level_idc]
        rate, cpb, size = rate * HIGH_PROFILE_FACTOR, cpb * HIGH_PROFILE_FACTOR, self.grid[0] * self.grid[1]
        # Clause C.1.1 for a variable bit rate: bits may arrive as early as it takes to fill the CPB.
        arrived, lateness = 0, 0
        for number, picture in enumerate(self.pictures):
            arrived = max(arrived, number / self.frame_rate) + Fraction(8 * picture.size, rate)
            lateness = max(lateness, arrived - number / self.frame_rate)
        holds = {
            "MaxFS": size <= frame_size and max(self.grid) ** 2 <= 8 * frame_size,
            "MaxMBPS": size * self.frame_rate <= mbps,
            "MaxDpbMbs": self.sps["max_dec_frame_buffering"] <= min(dpb // size, 16),
            "MaxBR": all(
                8 * sum(picture.size for picture in pictures) <= rate * max(len(pictures) / self.frame_rate, 1)
                for pictures in self.sequences()
            ),
            "MaxCPB": lateness <= Fraction(cpb, rate),
            "MinCR": all(
                picture.size * min_cr <= 384 * mbps / self.frame_rate
                and (not picture.is_idr or picture.size * min_cr <= 384 * max(size, mbps / 172))
                for picture in self.pictures
            ),
            "MaxVmvR": self.tallest_vector < vertical,
            "MaxMvsPer2Mb": per_two is None or self.most_vectors <= per_two,
        }
        return {name for name, is_kept in holds.items() if not is_kept}

    def lowest_level_idc(self):
        return next(level_idc for level_idc in TABLE if not self.level_faults(level_idc))


def _vectors(path, grid):
    """The longest vertical component in samples, and the most vectors in two macroblocks in a row."""
    tallest = most = 0
    with av.open(str(path)) as container:
        stream = container.streams.video[0]
        stream.codec_context.options = {"flags2": "+export_mvs"}
        for frame in container.decode(stream):
            if (found := frame.side_data.get("MOTION_VECTORS")) is not None:
                vectors = found.to_ndarray()
                tallest = max(tallest, np.abs(vectors["motion_y"] / vectors["motion_scale"]).max())
                counts = np.bincount(vectors["dst_y"].astype(int) // 16 * grid[1] + vectors["dst_x"] // 16)
                most = max(most, np.convolve(counts, [1, 1]).max())
    return tallest, most


def _orders(sps, pictures):
    """PicOrderCnt (clause 8.2.1)."""
    if sps["pic_order_cnt_type"] == 2:
        return list(range(len(pictures)))
    span, orders, msb, lsb = 16 << sps["log2_max_pic_order_cnt_lsb_minus4"], [], 0, 0
    for picture in pictures:
        own = picture["pic_order_cnt_lsb"]
        own_msb = msb + span * (lsb - own >= span // 2) - span * (own - lsb > span // 2)
        orders.append(own_msb + own)
        if picture["nal_ref_idc"]:
            msb, lsb = own_msb, own
    return orders


def _mark(sps, picture, references):
    """Clause 8.2.5, for a reference picture that is not IDR. `references` are oldest first."""
    span = 16 << sps["log2_max_frame_num_minus4"]
    if picture["adaptive_ref_pic_marking_mode_flag"]:
        assert set(picture.syntax["memory_management_control_operation"]) == {0, 1}
        for difference in picture.syntax["difference_of_pic_nums_minus1"]:
            (named,) = (each for each in references if (picture["frame_num"] - each.frame_num) % span == difference + 1)
            named.is_reference = False
    elif len(references) == sps["max_num_ref_frames"]:
        references[0].is_reference = False


def run_dpb(sps, pictures):
    """Clause C.4, for one coded video sequence. Yields what goes wrong."""
    orders, stored, shown = _orders(sps, pictures), [], []
    for turn, (picture, order) in enumerate(zip(pictures, orders, strict=True)):
        if sum(earlier > order for earlier in orders[:turn]) > sps["max_num_reorder_frames"]:
            yield "max_num_reorder_frames"
        current = FrameBuffer(order, picture["frame_num"], picture["nal_ref_idc"] > 0)
        if current.is_reference and not picture.is_idr:
            _mark(sps, picture, [each for each in stored if each.is_reference])
        if sum(each.is_reference for each in [*stored, current]) > sps["max_num_ref_frames"]:
            yield "max_num_ref_frames"
        while (
            len(stored := [each for each in stored if each.is_reference or each.is_waiting])
            >= sps["max_dec_frame_buffering"]
        ):
            # Bumping. A picture that is no reference may go out without being stored.
            waiting = [each for each in stored if each.is_waiting] + [current] * (not current.is_reference)
            if not waiting:
                yield "overflow"
                return
            first = min(waiting, key=lambda each: each.order)
            first.is_waiting = False
            shown.append(first.order)
            if first is current:
                break
        else:
            stored.append(current)
    if shown + sorted(each.order for each in stored if each.is_waiting) != sorted(orders):
        yield "output order"
