"""Our CPU time, wall time and memory against x264, libavcodec and a plain copy, in the same run.

    python -m benchmarks.speed CLIP... [--frames 300] [--runs 3] [--only encode decode threads faces length cut]

Figures are medians, and all but one are of a whole process. We and the peer take turns on the same Y4M.
"""

import argparse
import os
import shlex
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import fgs
from benchmarks.clips import as_y4m
from fgs.format.container.index import read_index
from fgs.format.container.storage import MemoryStorage
from fgs.source import Source
from fgs.video import Video

LADDER = 30, 27, 23, 20
FGS = sys.executable, "-m", "fgs"
X264 = sys.executable, str(Path(__file__).with_name("peers.py"))
COPY = sys.executable, "-c", "import shutil, sys; shutil.copyfile(*sys.argv[1:])"
LIBAVCODEC = (
    sys.executable,
    "-c",
    "import av, sys\n"
    "file = av.open(sys.argv[1]); file.streams.video[0].thread_count = 1\n"
    "with open(sys.argv[2], 'wb') as output:\n"
    "    for frame in file.decode(video=0): output.writelines(frame.planes)",
)
# A child's peak memory starts at its parent's, so a small process stands between.
METER = (
    sys.executable,
    "-Sc",
    "import os, sys, time\n"
    "started = time.perf_counter()\n"
    "_, status, used = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0)\n"
    "print(used.ru_utime + used.ru_stime, time.perf_counter() - started, used.ru_maxrss * 1024 / 1e6)\n"
    "sys.exit(bool(status))",
)

Command = tuple[object, ...]
Row = tuple[str, str]


class Usage(NamedTuple):
    cpu: float
    wall: float
    megabytes: float


def run(command: Command) -> Usage:
    done = subprocess.run([*METER, *map(str, command)], capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{command} failed: {done.stderr}")
    return Usage(*map(float, done.stdout.split()))


@dataclass
class Bench:
    clip: Path
    folder: Path
    runs: int

    def __post_init__(self) -> None:
        run(self.ladder("medium"))
        source = Source(self.clip)
        self.frames = sum(1 for _ in source.frames())
        self.rate = round(
            8 * (self.folder / f"crf{LADDER[0]}.mp4").stat().st_size * source.format.frame_rate / self.frames
        )
        self.top_rung = (self.folder / f"crf{LADDER[-1]}.mp4").rename(self.folder / "top.mp4")
        self.ours = self.folder / "ours.mp4"
        run(self.encode(output=self.ours))

    def in_turn(self, *commands: Command) -> list[Usage]:
        usages = [[run(command) for command in commands] for _ in range(self.runs)]
        return [Usage(*map(statistics.median, zip(*each, strict=True))) for each in zip(*usages, strict=True)]

    def ladder(self, preset: str, rungs: tuple[int, ...] = LADDER) -> Command:
        return *X264, self.clip, self.folder, preset, *rungs

    def encode(self, *options: str, threads: int = 1, clip: Path | None = None, output: Path | None = None) -> Command:
        files = clip or self.clip, "-o", output or self.folder / "other.mp4"
        return (
            *FGS,
            "encode",
            *files,
            "--min-rate",
            self.rate,
            "--max-rate",
            4 * self.rate,
            "--threads",
            threads,
            *options,
        )

    def decode(self, threads: int = 1, video: Path | None = None) -> Command:
        return *FGS, "decode", video or self.ours, "-o", self.folder / "discarded.y4m", "--threads", threads


def ratio(ours: float, theirs: float) -> str:
    return f"{ours / theirs:.2f} ({ours:.2f} s, {theirs:.2f} s)"


def encode(bench: Bench) -> Iterator[Row]:
    ours, ladder, single = bench.in_turn(bench.encode(), bench.ladder("medium"), bench.ladder("medium", (23,)))
    yield "`medium` ÷ x264 medium ladder", ratio(ours.cpu, ladder.cpu)
    yield "`medium` ÷ one x264 medium encode", ratio(ours.cpu, single.cpu)
    ours, ladder = bench.in_turn(bench.encode("--preset", "fast"), bench.ladder("veryfast"))
    yield "`fast` ÷ x264 veryfast ladder", ratio(ours.cpu, ladder.cpu)


def decode(bench: Bench) -> Iterator[Row]:
    ours, theirs = bench.in_turn(bench.decode(), (*LIBAVCODEC, bench.top_rung, os.devnull))
    yield "Full decode ÷ libavcodec on the top rung", ratio(ours.cpu, theirs.cpu)


def threads(bench: Bench) -> Iterator[Row]:
    both = (shlex.join(map(str, bench.encode(output=bench.folder / name))) for name in ("a.mp4", "b.mp4"))
    one, two, pair = bench.in_turn(bench.encode(), bench.encode(threads=2), ("sh", "-c", " & ".join(both) + "; wait"))
    yield "Encode, speed-up on two cores", ratio(one.wall, two.wall)
    yield "What the machine gives two separate encodes", ratio(2 * one.wall, pair.wall)
    yield "Encode on two threads, peak memory", f"{two.megabytes:.0f} MB"
    one, two = bench.in_turn(bench.decode(), bench.decode(threads=2))
    yield "Decode, speed-up on two cores", ratio(one.wall, two.wall)
    with fgs.open(bench.ours) as video:
        times = [[decoding_seconds(video, count) for count in (1, 2)] for _ in range(bench.runs)]
    yield "The same in the library, without start-up", ratio(*map(statistics.median, zip(*times, strict=True)))


def decoding_seconds(video: Video, threads: int) -> float:
    started = time.perf_counter()
    sum(1 for _ in video.frames(threads))
    return time.perf_counter() - started


def faces(bench: Bench) -> Iterator[Row]:
    auto, off = bench.in_turn(bench.encode(), bench.encode("--roi", "off"))
    yield "`--roi auto` ÷ `--roi off`", ratio(auto.cpu, off.cpu)


def length(bench: Bench) -> Iterator[Row]:
    longer = bench.folder / "longer.y4m"
    with longer.open("wb") as output, bench.clip.open("rb") as clip:
        output.write(header := clip.readline())
        for _ in range(10):
            clip.seek(len(header))
            shutil.copyfileobj(clip, output)
    encoded = bench.folder / "longer.mp4"
    long, short = bench.in_turn(bench.encode(clip=longer, threads=2, output=encoded), bench.encode(threads=2))
    longer.unlink()
    yield "Ten times the length, CPU time", ratio(long.cpu, short.cpu)
    yield "Ten times the length, peak memory", f"{long.megabytes:.0f} MB against {short.megabytes:.0f} MB"
    one, two = bench.in_turn(bench.decode(video=encoded), bench.decode(threads=2, video=encoded))
    yield "Ten times the length, decode speed-up on two cores", ratio(one.wall, two.wall)


def cut(bench: Bench) -> Iterator[Row]:
    """The large file repeats the clip's segments; a cutter does not look inside them."""
    storage = MemoryStorage(bench.ours.read_bytes())
    index = read_index(storage)
    large, smaller = bench.folder / "large.mp4", bench.folder / "cut.mp4"
    Video(
        storage,
        replace(index, segments=index.segments * min(10**9 // index.size + 1, 0xFFFF // len(index.segments))),
    ).save(large)
    with fgs.open(large) as video:
        command = *FGS, "cut", large, "--rate", video.rate * 3 // 4, "-o", smaller
    copied = bench.folder / "copy.mp4"
    ours, copy, _ = bench.in_turn(command, (*COPY, smaller, copied), ("rm", smaller, copied))
    yield f"Cut of {large.stat().st_size / 1e9:.1f} GB to ¾ ÷ copying the cut", ratio(ours.cpu, copy.cpu)
    yield "Cut, peak memory", f"{ours.megabytes:.0f} MB"


PARTS: dict[str, Callable[[Bench], Iterator[Row]]] = {
    part.__name__: part for part in (encode, decode, threads, faces, length, cut)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("clips", nargs="+", type=Path)
    parser.add_argument("--frames", type=int, default=300)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    arguments = parser.parse_args()
    for clip in arguments.clips:
        with tempfile.TemporaryDirectory() as folder:
            (Path(folder) / "discarded.y4m").symlink_to(os.devnull)
            bench = Bench(as_y4m(clip, arguments.frames), Path(folder), arguments.runs)
            print(f"\n| {clip.stem}, {bench.frames} frames | |\n|---|--:|")
            for part in arguments.only:
                for name, figure in PARTS[part](bench):
                    print(f"| {name} | {figure} |", flush=True)


if __name__ == "__main__":
    main()
