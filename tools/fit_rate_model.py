"""Fits the encoder's rate model. It is not part of the format.

    python -m tools.fit_rate_model CLIPS [--clips NAME ...]

Each clip is encoded at a few fixed CRFs, and the bits of each kind of picture are regressed on the first pass's counts.
"""

import argparse
import json
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
from scipy.optimize import nnls

import fgs
from benchmarks.corpus import FITTED, corpus
from fgs.encoder import pictures
from fgs.encoder.quality import RateFactors
from fgs.encoder.rate import model as rate_model
from fgs.encoder.rate.control import RateControl
from fgs.encoder.rate.model import COEFFICIENT_TERMS, GROUPS, MOTION_TERMS, WEIGHTS_FILE, Floats, at_crf
from fgs.options.encoding import Structure

RUNS: list[tuple[Structure, RateFactors]] = [
    ("hierarchical", RateFactors(46, 39, 32, 32)),
    ("hierarchical", RateFactors(38, 31, 23, 23)),
    ("hierarchical", RateFactors(33, 26, 20, 20)),
    ("hierarchical", RateFactors(33, 31, 29, 29)),
    ("hierarchical", RateFactors(37, 30, 16, 16)),
    ("low-delay", RateFactors(40, 38, 36, 36)),
    ("low-delay", RateFactors(32, 28, 25, 25)),
]
CONTAINER_BYTES_PER_PICTURE = 15
RIDGE = 0.02


@dataclass
class Sample:
    """One encode. Each array is by group."""

    crfs: RateFactors
    terms: Floats
    base_bits: Floats
    whole_bits: Floats

    def counts(self, which: slice, crf: float | None) -> Floats:
        assert crf is not None
        return np.array([[at_crf(term + 1e-6, crf) for term in group] for group in self.terms[:, which]])


def sample_of(job: tuple[Path, tuple[Structure, RateFactors]], frames: int) -> Sample:
    clip, (structure, crfs) = job
    terms, bits = [], np.zeros((2, GROUPS))
    segment_terms, coded_picture = rate_model.segment_terms, pictures.CodedPicture.of

    def note_terms(*arguments: Any) -> tuple[Floats, Floats]:
        terms.append(segment_terms(*arguments)[0])
        return terms[-1], terms[-1]

    def note_bits(nal: bytes, entry: Any, *others: Any) -> pictures.CodedPicture:
        coded = coded_picture(nal, entry, *others)
        group = 2 if not entry.past else 3 if structure == "low-delay" else 0 if entry.future else 1
        bits[:, group] += 8 * (len(coded.nal) + CONTAINER_BYTES_PER_PICTURE + np.array([0, coded.size_at_reference]))
        return coded

    with (
        patch.object(rate_model, "segment_terms", note_terms),
        patch.object(pictures.CodedPicture, "of", note_bits),
        patch.object(RateControl, "_shared_crfs", return_value=crfs),
        tempfile.TemporaryDirectory() as folder,
    ):
        fgs.encode(clip, Path(folder) / "fitted.mp4", frames=frames, structure=structure, roi="off", threads=1).close()
    return Sample(crfs, np.sum(terms, axis=0), *bits)


def fit(counts: Floats, wanted: Floats, totals: Floats) -> Floats:
    """Non-negative weights by group and term. Errors count relative to each encode's total, and to its group's."""
    weights = []
    for group in range(GROUPS):
        scale = 1 / np.sqrt(totals.sum(axis=1) * np.maximum(totals[:, group], 1))
        design = counts[:, group] * (counts[:, group] > 1e-3) * scale[:, None]
        ridge = np.diag(RIDGE * np.linalg.norm(design, axis=0) + 1e-9)
        weights.append(nnls(np.vstack([design, ridge]), np.pad(wanted[:, group] * scale, (0, len(ridge))))[0])
    return np.array(weights)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, metavar="CLIPS")
    parser.add_argument("--clips", nargs="+", default=FITTED, metavar="NAME")
    parser.add_argument("--frames", type=int, default=64, help="of each clip")
    arguments = parser.parse_args()
    clips = corpus(arguments.folder, arguments.clips)
    jobs = [(clip, run) for clip in clips for run in RUNS]
    with ProcessPoolExecutor() as pool:
        samples = list(pool.map(partial(sample_of, frames=arguments.frames), jobs))
    residual = np.array([each.counts(COEFFICIENT_TERMS, each.crfs.base) for each in samples])
    motion = np.array([each.counts(MOTION_TERMS, each.crfs.motion) for each in samples])
    texture = np.array([each.counts(COEFFICIENT_TERMS, each.crfs.reference) for each in samples])
    base_bits, whole_bits = np.array([(each.base_bits, each.whole_bits) for each in samples]).swapaxes(0, 1)

    for_residual, for_motion = np.hsplit(fit(np.dstack([residual, motion]), base_bits, base_bits), [residual.shape[2]])
    motion_bits = (motion * for_motion).sum(axis=2)
    for_texture = fit(texture, whole_bits - motion_bits, whole_bits)
    fitted = {"residual": for_residual, "motion": for_motion, "texture": for_texture}
    lines = (f' "{name}": {json.dumps(weights.round(3).tolist())}' for name, weights in fitted.items())
    WEIGHTS_FILE.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    for name, part, measured in (
        ("base", residual * for_residual, base_bits),
        ("whole", texture * for_texture, whole_bits),
    ):
        ratios = measured.sum(axis=1) / (part.sum(axis=(1, 2)) + motion_bits.sum(axis=1))
        print(f"{name}: measured over predicted is {ratios.mean():.2f} ± {ratios.std():.2f}")
        for clip, row in zip(clips, ratios.reshape(-1, len(RUNS)), strict=True):
            print(f"  {clip.name:40} {row.round(2)}")


if __name__ == "__main__":
    main()
