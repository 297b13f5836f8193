"""Adaptive streaming: our one file against a ladder of four x264 encodes, over the same simulated links.

    python -m benchmarks.streaming CLIPS [--seed N] [--traces N] [--roi METHOD]

CLIPS holds the videos and faces.json. R is the rate of x264's file at CRF 30. The rungs are at R, 2R, 4R and 8R, and
our file goes from R to 8R. Encodes are kept in benchmarks/out; ours are made again when the encoder has changed.
"""

import argparse
import hashlib
from collections.abc import Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import av
import numpy as np
from numpy.typing import NDArray

import fgs
from benchmarks.clips import OUTPUT, as_y4m
from benchmarks.corpus import FRAMES
from benchmarks.curves import ANCHOR_CRF
from benchmarks.faces import Trial
from benchmarks.links import KINDS, SimulatedLink
from benchmarks.measures import masked_psnr
from benchmarks.peers import encode_x264
from benchmarks.region_accuracy import load_face_boxes
from benchmarks.viewers import Session, by_buffer_too, by_throughput, watch_fgs, watch_ladder
from fgs.format.container.storage import MemoryStorage
from fgs.report.metrics import psnr
from fgs.source import Source
from fgs.streaming.client.layout import read_layout

CLIPS = "akiyo_cif", "foreman_cif", "sign_irene_cif", "silent_cif"
RUNGS = 1, 2, 4, 8
SEGMENT_FRAMES = 64
SESSION_SEGMENTS = 42
VIEWERS = "fgs", "x264 ladder, throughput rule", "x264 ladder, throughput and buffer rule"
COLUMNS = {
    "Faces, dB": "{:.2f}",
    "Frame, dB": "{:.2f}",
    "Stall, s": "{:.2f}",
    "Link used": "{:.0%}",
    "Stored": "{:.1f} R",
    "Start-up, s": "{:.2f}",
}
_KEPT = OUTPUT / "streaming"
# Faces are labelled in the first frames only. Forwards and back again, those make a loop of three segments.
_LOOP = [*range(FRAMES), *range(FRAMES - 2, 0, -1)]
_RATE_TOLERANCE = 0.02


@dataclass(frozen=True)
class Programme:
    path: Path
    frames: list[fgs.Frame]
    masks: dict[int, NDArray[np.bool_]]

    @staticmethod
    def of(folder: Path, name: str) -> "Programme":
        original = folder / f"{name}.mp4"
        trial = Trial.of(original, as_y4m(original, FRAMES), load_face_boxes(folder)[original.name])
        path = _KEPT / f"{name}.y4m"
        if not path.exists():
            header, _, body = trial.clip.read_bytes().partition(b"\n")
            pictures = np.frombuffer(body, np.uint8).reshape(FRAMES, -1)
            path.write_bytes(header + b"\n" + pictures[_LOOP].tobytes())
        masks = {place: trial.masks[number] for place, number in enumerate(_LOOP) if number in trial.masks}
        return Programme(path, list(Source(path).frames()), masks)

    @property
    def seconds(self) -> float:
        return float(len(self.frames) / Source(self.path).format.frame_rate)

    def quality(self, segment: int, decoded: Iterable[fgs.Frame]) -> tuple[float, float]:
        """The mean luma PSNR of a segment: in the face boxes, and of the whole frame."""
        pairs = dict(enumerate(decoded, segment * SEGMENT_FRAMES))
        faces = masked_psnr((self.frames[at], got, self.masks[at]) for at, got in pairs.items() if at in self.masks)
        return faces, float(np.mean([psnr(self.frames[at].y, got.y) for at, got in pairs.items()]))


def ladder(programme: Programme) -> list[Path]:
    """Each rung is a CRF encode, x264's most efficient mode, with the CRF searched for until the size is right."""
    paths = [_KEPT / f"{programme.path.stem}-x264-{av.__version__}-{multiple}.mp4" for multiple in RUNGS]
    for multiple, path in zip(RUNGS, paths, strict=True):
        crf, trial = ANCHOR_CRF - 5.5 * np.log2(multiple), path.with_suffix(".part.mp4")
        while not path.exists():
            encode_x264(programme.path, trial, round(crf, 2))
            excess = trial.stat().st_size / (multiple * paths[0].stat().st_size) if multiple > 1 else 1
            if abs(excess - 1) <= _RATE_TOLERANCE:
                trial.rename(path)
            crf += 5 * np.log2(excess)
    return paths


def segment_sizes(rung: Path) -> list[int]:
    """The samples alone. The ladder is not charged for its container, though we are for ours."""
    with av.open(str(rung)) as container:
        packets = [packet for packet in container.demux(video=0) if packet.size]
    keys = [number for number, packet in enumerate(packets) if packet.is_keyframe]
    if keys != list(range(0, len(packets), SEGMENT_FRAMES)):
        raise SystemExit(f"{rung} has keyframes at {keys}, so its segments do not line up with ours")
    return [sum(packet.size for packet in packets[key : key + SEGMENT_FRAMES]) for key in keys]


def our_file(programme: Programme, lowest_rate: int, roi: str) -> bytes:
    package, encoder = Path(fgs.__file__).parent, hashlib.sha256()
    for part in "_core*", "**/*.py", "**/*.json":
        encoder.update(b"".join(path.read_bytes() for path in sorted(package.glob(part))))
    path = _KEPT / f"{programme.path.stem}-fgs-{roi}-{encoder.hexdigest()[:12]}.mp4"
    if not path.exists():
        fgs.encode(programme.path, path, min_rate=lowest_rate, max_rate=RUNGS[-1] * lowest_rate, roi=roi, threads=1)
    return path.read_bytes()


def figures(session: Session, qualities: Sequence[tuple[float, float]], stored: float) -> list[float]:
    link_use = sum(session.sizes) / session.link.capacity
    return [*np.mean(qualities, axis=0), session.stall, link_use, stored, session.start_up]


def simulate(name: str, arguments: argparse.Namespace) -> NDArray[np.float64]:
    """By kind of trace, trace, viewer and column."""
    programme = Programme.of(arguments.folder, name)
    rungs = ladder(programme)
    sizes = np.array([segment_sizes(rung) for rung in rungs]).T
    lowest_size, order = sizes[:, 0].sum(), np.arange(SESSION_SEGMENTS) % len(sizes)
    lowest_rate = round(8 * lowest_size / programme.seconds)
    file = our_file(programme, lowest_rate, arguments.roi)
    layout = read_layout(MemoryStorage(file))
    if [place.duration for place in layout.places] != [layout.places[0].duration] * len(sizes):
        raise SystemExit(f"our segments of {name} do not line up with the ladder's")

    peer_quality = {}
    for column, rung in zip(sizes.T, rungs, strict=True):
        decoded = list(Source(rung).frames())
        for segment, size in enumerate(column):
            first = segment * SEGMENT_FRAMES
            peer_quality[segment, size] = programme.quality(segment, decoded[first : first + SEGMENT_FRAMES])

    @cache
    def our_quality(segment: int, size: int) -> tuple[float, float]:
        offset = layout.places[segment].offset
        return programme.quality(segment, layout.video_of(file[offset : offset + size]).frames(1))

    results = np.empty((len(KINDS), arguments.traces, len(VIEWERS), len(COLUMNS)))
    for kind, number in np.ndindex(results.shape[:2]):
        trace = lowest_rate * KINDS[kind](np.random.default_rng([arguments.seed, CLIPS.index(name), kind, number]))
        ours = watch_fgs(SimulatedLink(trace), file, [layout.places[segment] for segment in order])
        rows = [figures(ours, list(map(our_quality, order, ours.sizes)), len(file) / lowest_size)]
        for choose in by_throughput, by_buffer_too:
            peer = watch_ladder(SimulatedLink(trace), sizes[order].tolist(), layout.places[0].duration, choose)
            qualities = [peer_quality[played] for played in zip(order.tolist(), peer.sizes, strict=True)]
            rows.append(figures(peer, qualities, sizes.sum() / lowest_size))
        results[kind, number] = rows
    return results


def print_table(heading: str, rows: dict[str, list[str]]) -> None:
    print(f"\n| {heading} | {' | '.join(COLUMNS)} |\n|---|{'--:|' * len(COLUMNS)}")
    for label, cells in rows.items():
        print(f"| {label} | {' | '.join(cells)} |")


def cells_of(values: Iterable[float]) -> list[str]:
    return list(map(str.format, COLUMNS.values(), values))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, metavar="CLIPS")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--traces", type=int, default=2, help="of each kind, for each clip")
    parser.add_argument("--roi", default="auto")
    arguments = parser.parse_args()
    _KEPT.mkdir(parents=True, exist_ok=True)
    with ProcessPoolExecutor() as pool:
        results = np.array(list(pool.map(partial(simulate, arguments=arguments), CLIPS)))

    print_table("Mean of a viewing", dict(zip(VIEWERS, map(cells_of, results.mean(axis=(0, 1, 2))), strict=True)))
    groups = dict(zip([kind.__name__ for kind in KINDS], results.mean(axis=(0, 2)), strict=True))
    groups |= dict(zip(CLIPS, results.mean(axis=(1, 2)), strict=True))
    pairs = {label: map("{} / {}".format, cells_of(rows[0]), cells_of(rows[1])) for label, rows in groups.items()}
    print_table("fgs / throughput rule", {label: list(cells) for label, cells in pairs.items()})


if __name__ == "__main__":
    main()
