"""A fleet's units over a tile. Each lies wholly in one half, so sums over units split into row and column."""

import numpy as np

from selmaint_jax.backend.tolerances import risk_margin
from selmaint_jax.evaluator.prepared import Prepared
from selmaint_jax.evaluator.scoring import unit_floor

from .forms import Form, Limit
from .tiles import Tiling

_PLANS_AT_ONCE = 4096  # bounds the memory of a long side


def unit_forms(
    prepared: Prepared, inside: frozenset[int], tiling: Tiling, base: np.ndarray
) -> tuple[Form, Limit]:
    """The expected number of units that are not ready, and the limit that none is under its floor."""
    fleet = prepared.fleet
    assert fleet is not None
    floor = unit_floor(fleet).eased(risk_margin(len(base)))
    is_inside = np.isin(np.arange(0, len(base), len(base) // fleet.size), list(inside))
    unready, under_floor = [], []
    for side, own in ((tiling.rows, ~is_inside), (tiling.columns, is_inside)):
        sums = np.empty((2, side.size))
        for start in range(0, side.size, _PLANS_AT_ONCE):
            entries = np.arange(start, min(start + _PLANS_AT_ONCE, side.size))
            plans = np.tile(base, (len(entries), 1))
            side.fill(plans, entries)
            scores = prepared.score_few(plans)
            up, down = scores.unit_reliability[:, own], scores.unit_unreliability[:, own]
            sums[:, entries] = down.sum(axis=1), (~floor.met(up, down)).sum(axis=1)
        unready.append(sums[0])
        under_floor.append(sums[1])
    return Form.of_sum(*unready), Limit(Form.of_sum(*under_floor), 0.5)  # a count, so 0.5 admits only 0
