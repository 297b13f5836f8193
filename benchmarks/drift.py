"""Drift on a link that drops suddenly, with and without the network estimate, and the recovery at the next IDR.

    python -m benchmarks.drift CLIP

The link carries 400 kb/s, but 120 kb/s from frame 15 to frame 55. Feedback comes every 3 frames, 2 frames late.
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import fgs
from benchmarks.clips import OUTPUT, QCIF, as_y4m
from fgs.report.metrics import psnr
from fgs.source import Source

FRAMES = 100
FRAME_RATE = 30
IDR = 64
HIGH, LOW = 400_000, 120_000
DROP = range(15, 55)
REPORT_EVERY, REPORT_DELAY = 3, 2


def call(source: list[fgs.Frame], drops: bool, with_feedback: bool) -> list[float]:
    """The receiver's luma PSNR for each frame."""
    encoder = fgs.LiveEncoder(frame_rate=FRAME_RATE, min_rate="60k", max_rate=HIGH, idr_interval=IDR, roi="off")
    decoder = fgs.LiveDecoder()
    received: list[int] = []
    qualities = []
    for number, frame in enumerate(source):
        known = number - REPORT_DELAY
        if with_feedback and known >= REPORT_EVERY and known % REPORT_EVERY == 0:
            encoder.feedback(sum(received[known - REPORT_EVERY : known]), REPORT_EVERY / FRAME_RATE)
        data = encoder.encode(frame).cut((LOW if drops and number in DROP else HIGH) // (8 * FRAME_RATE))
        received.append(len(data))
        qualities.append(psnr(frame.y, decoder.decode(data).y))
    return qualities


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("clip", type=Path)
    clip = parser.parse_args().clip
    source = list(Source(as_y4m(clip, FRAMES, QCIF, f"{clip.stem}-small")).frames())
    runs = {
        "steady link": call(source, drops=False, with_feedback=False),
        "drop, no estimate": call(source, drops=True, with_feedback=False),
        "drop, with estimate": call(source, drops=True, with_feedback=True),
    }
    spans = {
        "In the drop": slice(DROP.start, DROP.stop),
        "After it": slice(DROP.stop, IDR),
        "From the IDR": slice(IDR, None),
    }
    print(f"| Luma PSNR | {' | '.join(spans)} |\n|---|--:|--:|--:|")
    figure = Figure((8, 3.2), layout="constrained")
    axes = figure.add_subplot(xlabel="frame", ylabel="luma PSNR, dB")
    axes.axvspan(DROP.start, DROP.stop, color="0.92")
    for name, qualities in runs.items():
        print(f"| {name} | {' | '.join(f'{np.mean(qualities[span]):.2f} dB' for span in spans.values())} |")
        axes.plot(qualities, label=name)
    axes.legend()
    figure.savefig(OUTPUT / "drift.png", dpi=80)
    print(f"\nThe plot is {OUTPUT / 'drift.png'}")


if __name__ == "__main__":
    main()
