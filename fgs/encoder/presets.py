"""What each preset spends time on."""

from dataclasses import dataclass

from fgs.format.h264.slices import Effort


@dataclass(frozen=True)
class Preset:
    effort: Effort
    references: int
    """In each list."""
    bases: int
    """Transforms to try on each enhancement block."""
    mctf_distances: tuple[int, ...]
    """Anchor pictures are averaged with the pictures this far before and after them."""


PRESETS = {
    "fast": Preset(
        Effort(
            skip_below=18,
            skip_margin=10,
            split_above=260,
            pair_margin=-10,
            widen_above=300,
            older_above=0,
            reference_margin=0,
            trial_margin=0,
            subpel_steps=0,
            bipred_rounds=0,
            split_references=False,
            weigh_vectors=0,
            intra_trials=1,
            try_4x4=False,
            credit_residual=False,
        ),
        references=1,
        bases=2,
        mctf_distances=(),
    ),
    "medium": Preset(
        Effort(
            skip_below=12,
            skip_margin=8,
            split_above=110,
            pair_margin=0,
            widen_above=120,
            older_above=120,
            reference_margin=4,
            trial_margin=8,
            subpel_steps=2,
            bipred_rounds=1,
            split_references=False,
            weigh_vectors=0,
            intra_trials=3,
            try_4x4=True,
            credit_residual=True,
        ),
        references=2,
        bases=8,
        mctf_distances=(1, 2, 4, 8),
    ),
    "slow": Preset(
        Effort(
            skip_below=6,
            skip_margin=-16,
            split_above=20,
            pair_margin=20,
            widen_above=0,
            older_above=0,
            reference_margin=32,
            trial_margin=24,
            subpel_steps=4,
            bipred_rounds=3,
            split_references=True,
            weigh_vectors=3,
            intra_trials=9,
            try_4x4=True,
            credit_residual=True,
        ),
        references=3,
        bases=8,
        mctf_distances=(1, 2, 4, 8),
    ),
}
