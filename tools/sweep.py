"""Measures the encoder with other values of its fitted constants.

    python -m tools.sweep CLIPS "shallowing=0.2" "error_weight=6 base_offsets=(0,0,1,3,2,3)" [--clips NAME ...]

Each trial names fields of `Tuning`. Its row is the mean of the clips' extra rates, as benchmarks.compression has them.
By default the clips are those that the encoder may be fitted to.
"""

import argparse
import ast
from concurrent.futures import ProcessPoolExecutor
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.corpus import FITTED, corpus
from benchmarks.curves import CUTS, Clip, extra_rates
from fgs.options.tuning import Tuning


def trial_of(text: str) -> dict[str, Any]:
    trial = {name: ast.literal_eval(value) for name, value in (each.split("=") for each in text.split())}
    if unknown := trial.keys() - {field.name for field in fields(Tuning)}:
        raise argparse.ArgumentTypeError(f"Tuning has no {', '.join(sorted(unknown))}")
    return trial


def measure(path: Path, span: int, trial: dict[str, Any]) -> list[float]:
    clip = Clip(path)
    ours = clip.our_curve(span, **trial)
    peer = clip.peer_curve(reaching=ours[-1].luma)
    base, *cuts = extra_rates(peer, ours)
    return [base, *cuts, max(cuts), float(np.mean(cuts)), float(np.mean(extra_rates(peer, ours[1:], "chroma")))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, metavar="CLIPS")
    parser.add_argument("trials", nargs="+", type=trial_of, metavar="TRIAL")
    parser.add_argument("--clips", nargs="+", default=FITTED, metavar="NAME")
    parser.add_argument("--span", type=int, default=4)
    arguments = parser.parse_args()
    clips = corpus(arguments.folder, arguments.clips)
    cuts = [f"{times:.2g}R" for times in np.geomspace(1, arguments.span, CUTS)]
    print(*(f"{column:>6}" for column in ["Base", *cuts, "Worst", "Mean", "Chroma"]))
    with ProcessPoolExecutor() as pool:
        for trial in [trial_of(""), *arguments.trials]:
            means = np.mean(list(pool.map(partial(measure, span=arguments.span, trial=trial), clips)), axis=0)
            print(*(f"{mean:+6.1f}" for mean in means), trial or "as it is", flush=True)


if __name__ == "__main__":
    main()
