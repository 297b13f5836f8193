"""What a smaller DPB, and the shorter GOP that fits it, cost.

    python -m benchmarks.gop CLIPS [--clips NAME ...] [--dpb-frames 5 4 3 2]

The figure is how many points the mean extra rate of benchmarks.compression, over 4×, rises from that of the full DPB.
"""

import argparse
from pathlib import Path
from unittest import mock

import numpy as np

from benchmarks.compression import print_table
from benchmarks.corpus import corpus
from benchmarks.curves import Clip, extra_rates
from fgs.encoder.gop import FULL_DPB_FRAMES
from fgs.format.h264.level_limits import LevelLimits

SPAN = 4


def extra_rate(clip: Clip, dpb_frames: int) -> float:
    """Every level's DPB is given that size, so that small pictures show what large ones would lose."""
    with mock.patch.object(LevelLimits, "dpb_frames", return_value=dpb_frames):
        _, *cuts = clip.our_curve(SPAN)
    return float(np.mean(extra_rates(clip.peer_curve(reaching=cuts[-1].luma), cuts)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, metavar="CLIPS")
    parser.add_argument("--clips", nargs="+", metavar="NAME")
    parser.add_argument("--dpb-frames", nargs="+", type=int, default=[5, 4, 3, 2])
    arguments = parser.parse_args()
    rows = {}
    for path in corpus(arguments.folder, arguments.clips):
        clip = Clip(path)
        full = extra_rate(clip, FULL_DPB_FRAMES)
        rows[path.stem] = [extra_rate(clip, frames) - full for frames in arguments.dpb_frames]
    print_table("Frames in the DPB", list(map(str, arguments.dpb_frames)), rows, "{:+.1f}")


if __name__ == "__main__":
    main()
