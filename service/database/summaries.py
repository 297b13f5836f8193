"""How far batches are, from the states of their videos."""

from collections import defaultdict
from collections.abc import Sequence

import sqlalchemy as sa

from ..schemas import STATES, UNFINISHED, BatchSummary, State
from .tables import VIDEOS


def summarise(connection: sa.Connection, batches: Sequence[sa.RowMapping]) -> list[BatchSummary]:
    groups = VIDEOS.c.batch, VIDEOS.c.state
    query = sa.select(*groups, sa.func.count(), sa.func.sum(1 - VIDEOS.c.progress)).group_by(*groups)
    tallies: defaultdict[str, list[tuple[State, int, float]]] = defaultdict(list)
    for batch_id, state, count, left in connection.execute(
        query.where(VIDEOS.c.batch.in_([batch["id"] for batch in batches]))
    ):
        tallies[batch_id].append((state, count, left))
    return [summary_of(batch, tallies[batch["id"]]) for batch in batches]


def summary_of(batch: sa.RowMapping, tallies: Sequence[tuple[State, int, float]]) -> BatchSummary:
    """A tally is a state, a number of videos in it, and the progress that they lack."""
    counts: dict[State, int] = {
        state: sum(count for own, count, _ in tallies if own == state) for state in STATES if state != "live"
    }
    total, lacking = sum(counts.values()), [left for state, _, left in tallies if state in UNFINISHED]
    return BatchSummary(
        id=batch["id"],
        state="finished" if not lacking else "queued" if counts["queued"] == total else "encoding",
        progress=max(1 - sum(lacking) / max(total, 1), 0),
        counts=counts,
        created_at=batch["created_at"],
    )
