"""How often the 95% intervals of `sm.fit` cover the true Weibull parameters, on seeded records."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

import selmaint_jax as sm
from benchmarks.tables import Row, Table

SETS = 2_000
SHAPE, SCALE = 3.0, 100.0


class Design(NamedTuple):
    records: str
    lives: int
    latest_entry: float = 0.0  # each part's records begin at a uniform age up to this
    watched: float = math.inf  # a part that runs so long after its entry is censored


DESIGNS = (
    Design("complete", 3),
    Design("complete", 10),
    Design("censored", 30, watched=80),
    Design("truncated and censored", 10, latest_entry=100, watched=60),
    Design("heavily censored", 100, watched=37),  # about 5 failures
)


def tables() -> Iterator[Table]:
    yield Table(
        "Intervals of fitted lives",
        f"The share of Weibull 95% intervals that cover the true shape of {SHAPE:g} and scale of {SCALE:g}, "
        f"in {SETS:,} seeded sets of records for each design. Sets with too few failures to be fitted are "
        "left out. A coverage has a standard error of about 0.5 points.",
        [_coverage(design, seed) for seed, design in enumerate(DESIGNS)],
    )


def _records(design: Design, seed: int) -> dict[str, np.ndarray]:
    """All the sets as one table of lives, in which each set is a type."""
    random, rows = np.random.default_rng(seed), SETS * design.lives
    entry = random.uniform(0, design.latest_entry, rows)
    life = SCALE * ((entry / SCALE) ** SHAPE + random.exponential(size=rows)) ** (1 / SHAPE)
    time = np.minimum(life, entry + design.watched)
    return {"type": np.arange(rows) // design.lives, "entry": entry, "time": time, "event": time == life}


def _coverage(design: Design, seed: int) -> Row:
    fits = [fit for fit in sm.fit(_records(design, seed), compare=False).fits if fit.parameters]
    row: Row = {
        "records": design.records,
        "lives": design.lives,
        "sets_fitted": len(fits),
        "mean_failures": float(np.mean([fit.failures for fit in fits])),
    }
    for name, truth in (("shape", SHAPE), ("scale", SCALE)):
        low, high = np.array([fit.intervals[name] for fit in fits if fit.intervals]).T
        row[f"{name}_covered_percent"] = 100 * float(np.mean((low <= truth) & (truth <= high)))
    return row
