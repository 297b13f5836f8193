"""Faces at each cut, against x264 that is given the same boxes through FFmpeg's addroi.

    python -m benchmarks.addroi CLIPS [--subset SUBSET] [--qp-offset 6]

CLIPS holds videos and faces.json. We encode once for R to 4R, as in benchmarks.compression, with the boxes as our
region. A cell is our luma PSNR less x264's at the same rate, in decibels: on the faces, "for" that on the frame.
"""

import argparse
import tempfile
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path

import av
import numpy as np
from numpy.typing import NDArray

import fgs
from benchmarks.corpus import LEFT, TOP, corpus
from benchmarks.curves import CUTS, Clip
from benchmarks.faces import Trial, clip_trials, trade
from benchmarks.measures import masked_psnr, payload_rate, quality_of
from benchmarks.peers import PEERS, encode_peer
from benchmarks.region_accuracy import SUBSETS
from fgs.roi.grid import Box
from fgs.source import Source

SPAN = 4
_CRFS = range(36, 15, -4)
_QP_RANGE = 51
_WITH_OFFSETS = {"x264-params": PEERS["x264"][1]["x264-params"] + ":aq-mode=1:aq-strength=0.01"}
"""x264 takes regions only with adaptive quantisation, which its tuning for PSNR turns off."""


def cropped_trials(folder: Path, subset: str) -> Iterator[Trial]:
    """The clips as compression is measured on them, so that x264 cannot find their old blocks again."""
    for trial in clip_trials(folder, subset):
        (clip,) = corpus(folder, [trial.clip.stem])
        form = Source(clip).format
        whole = Box(0, 0, form.width, form.height)
        moved = {at: [box.moved(-LEFT, -TOP).within(whole) for box in boxes] for at, boxes in trial.boxes.items()}
        yield Trial(clip, moved)


def boxes_at(trial: Trial, number: int) -> list[Box]:
    """Those of the nearest labelled frame."""
    return trial.boxes[min(trial.boxes, key=lambda labelled: abs(labelled - number))]


def with_regions(trial: Trial, qp_offset: int, number: int, frame: av.VideoFrame) -> av.VideoFrame:
    graph = av.filter.Graph()
    nodes = [graph.add_buffer(None, frame.width, frame.height, frame.format, time_base=frame.time_base)]
    for rows, columns in (box.slices() for box in boxes_at(trial, number)):
        area = f"x={columns.start}:y={rows.start}:w={columns.stop - columns.start}:h={rows.stop - rows.start}"
        nodes.append(graph.add("addroi", f"{area}:qoffset=-{qp_offset}/{_QP_RANGE}"))
    graph.link_nodes(*nodes, graph.add("buffersink")).configure()
    graph.vpush(frame)
    return graph.vpull()


def our_map(trial: Trial, grid: tuple[int, int], count: int) -> NDArray[np.bool_]:
    """The macroblocks that the boxes touch, which is how FFmpeg gives them to x264."""
    selected = np.zeros((count, *grid), bool)
    for number, own in enumerate(selected):
        for box in boxes_at(trial, number):
            own[tuple(slice(side.start // 16, -(-side.stop // 16)) for side in box.slices())] = True
    return selected


def leads(trial: Trial, qp_offset: int) -> NDArray[np.float64]:
    """By cut: on the faces, and on the frame."""
    source = Source(trial.clip)
    frames, lowest = list(source.frames()), Clip(trial.clip).anchor_rate

    def point(file: bytes, pictures: Iterable[fgs.Frame]) -> tuple[float, float, float]:
        decoded = list(pictures)
        faces = masked_psnr((frames[number], decoded[number], mask) for number, mask in trial.masks.items())
        return np.log(payload_rate(file, 1)), faces, quality_of(frames, decoded).luma

    with tempfile.TemporaryDirectory() as folder:
        path, theirs = Path(folder, "trial.mp4"), []
        for crf in _CRFS:
            encode_peer("x264", trial.clip, path, crf, partial(with_regions, trial, qp_offset), **_WITH_OFFSETS)
            theirs.append(point(path.read_bytes(), Source(path).frames()))
        region = our_map(trial, source.format.grid, len(frames))
        with fgs.encode(trial.clip, path, min_rate=lowest, max_rate=SPAN * lowest, roi=region, threads=1) as video:
            cuts = (video.cut(round(rate)) for rate in np.geomspace(lowest, SPAN * lowest, CUTS))
            ours = np.array([point(b"".join(cut.iter_bytes()), cut.frames(1)) for cut in cuts])
    sizes, *qualities = np.transpose(theirs)
    return np.asarray(ours[:, 1:] - np.transpose([np.interp(ours[:, 0], sizes, each) for each in qualities]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, metavar="CLIPS")
    parser.add_argument("--subset", choices=SUBSETS, default="reporting")
    parser.add_argument("--qp-offset", type=int, default=6, help="of x264's faces; 6 is one plane")
    arguments = parser.parse_args()
    rows = {
        trial.clip.stem: leads(trial, arguments.qp_offset)
        for trial in cropped_trials(arguments.folder, arguments.subset)
    }
    rows["**Mean**"] = np.mean(list(rows.values()), axis=0)
    cuts = (f"{times:.2g}R" for times in np.geomspace(1, SPAN, CUTS))
    print(f"| Against x264 | {' | '.join(cuts)} |\n|---|{'--:|' * CUTS}")
    for name, row in rows.items():
        print(f"| {name} | {' | '.join(trade(*cut) for cut in row)} |")


if __name__ == "__main__":
    main()
