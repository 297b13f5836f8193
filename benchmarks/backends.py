"""Times the back ends on a clip, and checks that their bytes agree. It fails if they do not.

    python -m benchmarks.backends CLIP [--frames 128] [--backends cpu cuda numpy] [--preset medium] [--threads N]

It also measures, on the CPU, the share of an encode that a GPU takes over, and what has to cross the bus for that.
"""

import argparse
import hashlib
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest.mock import patch

import fgs
from benchmarks.clips import as_y4m
from fgs.backends import host
from fgs.backends.choice import MissingDeviceError, load_backend
from fgs.backends.interface import CodedLayer, LayerJob, StartedLayer
from fgs.format.enhancement.parameters import ALL_PASSES
from fgs.runtime.tasks import TaskPool

Encode = Callable[..., fgs.Video]


def compare(encode: Encode, names: list[str], threads: int | None) -> bool:
    print("| Back end | Wall time, s | CPU time, s | SHA-256 |\n|---|--:|--:|---|")
    digests = set()
    for name in names:
        try:
            description = load_backend(name).description
        except MissingDeviceError as error:
            print(f"| {name} | | | not run: {error.reason} |")
            continue
        wall, cpu = time.perf_counter(), time.process_time()
        with encode(backend=name, threads=threads) as video:
            times = f"{time.perf_counter() - wall:.2f} | {time.process_time() - cpu:.2f}"
            digests.add(digest := hashlib.sha256(b"".join(video.iter_bytes())).hexdigest())
        print(f"| {description} | {times} | {digest[:16]} |", flush=True)
    return len(digests) <= 1


def measure_offload(encode: Encode) -> None:
    seconds: dict[str, float] = dict.fromkeys(("Residual, transform and masks", "References", "Plane coding"), 0.0)
    traffic: Counter[str] = Counter()
    start, code_layer = host.CpuBackend.start, host.code_layer

    def timed(stage: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def run(*arguments: Any) -> Any:
            began, result = time.thread_time(), function(*arguments)
            seconds[stage] += time.thread_time() - began
            return result

        return run

    def counted_start(backend: host.CpuBackend, job: LayerJob, pool: TaskPool) -> StartedLayer:
        picture = job.source.samples.nbytes
        up, down = 2 * picture + job.hints.nbytes + job.shifts.size, picture * (job.parameters.withheld < ALL_PASSES)
        traffic.update(pictures=1, up=up, down=down)
        return start(backend, job, pool)

    def counted_coding(*arguments: Any) -> CodedLayer:
        coded = code_layer(*arguments)
        traffic["down"] += sum(len(stream.data) for stream in coded.streams)
        return coded

    quantising, referring, coding = seconds
    with (
        patch.multiple(
            host.CpuBackend,
            start=counted_start,
            quantise=timed(quantising, host.CpuBackend.quantise),
            reconstruct=timed(referring, host.CpuBackend.reconstruct),
        ),
        patch.object(host, "code_layer", timed(coding, counted_coding)),
    ):
        began = time.process_time()
        encode(backend="cpu", threads=1).close()
        total = time.process_time() - began
    share = sum(seconds.values()) / total
    print("\n| Moves to the device | Share of CPU time |\n|---|--:|")
    for stage, spent in seconds.items():
        print(f"| {stage} | {spent / total:.0%} |")
    print(f"| All | {share:.0%} |\n\nSo a GPU that took no time would be {1 / (1 - share):.2f} times as fast.")
    up, down = (traffic[way] / traffic["pictures"] / 1e6 for way in ("up", "down"))
    print(f"For each picture, {up:.2f} MB would go to the device and {down:.2f} MB come back.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("clip", type=Path)
    parser.add_argument("--frames", type=int, default=128)
    parser.add_argument("--backends", nargs="+", default=["cpu", "cuda"])
    parser.add_argument("--preset", default="medium")
    parser.add_argument("--threads", type=int)
    arguments = parser.parse_args()
    clip = as_y4m(arguments.clip, arguments.frames)
    with tempfile.TemporaryDirectory() as folder:

        def encode(**options: Any) -> fgs.Video:
            return fgs.encode(clip, Path(folder, "video.mp4"), preset=arguments.preset, **options)

        encode(frames=2, backend="cpu").close()  # so that no back end pays for the imports
        agree = compare(encode, arguments.backends, arguments.threads)
        measure_offload(encode)
    if not agree:
        raise SystemExit("The back ends gave different bytes. That is a bug in fgs.")


if __name__ == "__main__":
    main()
