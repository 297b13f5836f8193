"""A report on the GPU back end: whether it gives the CPU's bytes, and what each stage takes. It fails if they differ.

    python -m benchmarks.backends [CLIP] [--frames 128] [--backends cpu cuda numpy] [--preset medium] [--threads N]

With no GPU, it still measures the share of an encode that one would take over.
"""

import argparse
import hashlib
import platform
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from importlib import metadata
from pathlib import Path
from typing import Any
from unittest.mock import patch

import fgs
from benchmarks.clips import as_y4m, bundled_clip
from fgs import _core
from fgs.backends import host
from fgs.backends.choice import MissingDeviceError, load_backend
from fgs.runtime.tasks import thread_count

Encode = Callable[..., fgs.Video]

_MOVED = {
    "Look-ahead, with its motion search": (host, "gather_stats"),
    "MCTF": (host, "filtered"),
    "OBMC": (_core, "overlap_motion"),
    "Residual, transforms and masks": (host.CpuBackend, "quantise"),
    "References and ALF": (host.CpuBackend, "reconstruct"),
    "Sub-pel planes": (_core, "build_search_planes"),
    "Plane coding": (host, "code_layer"),
}


def print_machine(clip: Path) -> None:
    ours = ("fgs", "cupy", "nvidia", "numpy")
    packages = sorted(
        {f"{each.name} {each.version}" for each in metadata.distributions() if each.name.startswith(ours)}
    )
    print(f"{platform.platform()}, {thread_count(None)} cores, Python {platform.python_version()}")
    print(f"{', '.join(packages)}\nClip: {clip.stem}\n")


def compare(encode: Encode, names: list[str], threads: int | None) -> bool:
    print("| Back end | Opening and self-check, s | Wall time, s | CPU time, s | SHA-256 |\n|---|--:|--:|--:|---|")
    digests, stages = set(), []
    for name in names:
        began = time.perf_counter()
        try:
            backend = load_backend(name)
        except MissingDeviceError as error:
            print(f"| {name} | | | | not run: {error.reason} |")
            continue
        before, wall, cpu = getattr(backend, "traffic", {}), time.perf_counter(), time.process_time()
        with encode(backend=name, threads=threads) as video:
            times = f"{wall - began:.2f} | {time.perf_counter() - wall:.2f} | {time.process_time() - cpu:.2f}"
            digests.add(digest := hashlib.sha256(b"".join(video.iter_bytes())).hexdigest())
            if traffic := {stage: now - before[stage] for stage, now in getattr(backend, "traffic", {}).items()}:
                stages.append((backend.description, traffic, video.frame_count))
        print(f"| {backend.description} | {times} | {digest[:16]} |", flush=True)
    for each in stages:
        print_stages(*each)
    return len(digests) <= 1


def print_stages(device: str, traffic: dict[str, Counter[str]], pictures: int) -> None:
    scales = {"microseconds": 1e3, "launches": 1, "transfers": 1, "bytes up": 1e6, "bytes down": 1e6}
    print(f"\n| For each picture, on {device} | ms | Launches | Transfers | MB up | MB down |\n|---|{'--:|' * 5}")
    for stage, counts in (traffic | {"All": sum(traffic.values(), Counter())}).items():
        print(
            f"| {stage} |", " | ".join(f"{counts[name] / scale / pictures:.2f}" for name, scale in scales.items()), "|"
        )


def measure_offload(encode: Encode) -> None:
    seconds = dict.fromkeys(_MOVED, 0.0)

    def timed(stage: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def run(*arguments: Any) -> Any:
            began, result = time.thread_time(), function(*arguments)
            seconds[stage] += time.thread_time() - began
            return result

        return run

    with ExitStack() as patches:
        for stage, (owner, name) in _MOVED.items():
            patches.enter_context(patch.object(owner, name, timed(stage, getattr(owner, name))))
        began = time.process_time()
        encode(backend="cpu", threads=1).close()
        total = time.process_time() - began
    share = sum(seconds.values()) / total
    print("\n| Moves to the device | Share of CPU time |\n|---|--:|")
    for stage, spent in seconds.items():
        print(f"| {stage} | {spent / total:.0%} |")
    print(f"| All | {share:.0%} |\n\nSo a GPU that took no time would be {1 / (1 - share):.2f} times as fast.")


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("clip", type=Path, nargs="?")
    parser.add_argument("--frames", type=int, default=128)
    parser.add_argument("--backends", nargs="+", default=["cpu", "cuda"])
    parser.add_argument("--preset", default="medium")
    parser.add_argument("--threads", type=int)
    arguments = parser.parse_args(argv)
    clip = as_y4m(arguments.clip or bundled_clip("bigbuckbunny.mp4"), arguments.frames)
    print_machine(clip)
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
