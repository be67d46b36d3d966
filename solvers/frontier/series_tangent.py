"""The tangent of a series' risk. It overstates a random mission's, so it finds plans, and bounds nothing."""

import numpy as np

from ..bounds.chords import Chord, mission_risk
from .relaxed import Relaxed
from .series_bound import Series

_PASSES = 8  # each is taken at the last one's plan; two or three are usual
_ERROR = 1e-4  # of the risk; at this a tangent guides as well as the true curve


def tangent_of(series: Series, failure_rise: float = 0.0) -> Relaxed:
    """The priced knapsack of the tangent at its own best plan. `failure_rise` is as in `RiskRows`."""
    task, weights, point = series.task, series.task.leaves.weights, series.least_risks()
    for _ in range(_PASSES):
        base, rises = Chord.over(point, point, weights, np)
        offsets = base - (rises * point).sum(axis=1)
        knapsack = series.knapsack(rises, task.rooms()[: len(base)] - offsets, failure_rise)
        priced = series.priced(knapsack)
        point = series.risks(series.features[:, priced.pick].sum(axis=1))
        on_tangent = offsets + (rises * point).sum(axis=1)
        is_near = on_tangent <= mission_risk(point, weights, np) * (1 + _ERROR)
        if is_near.all() or task.search.out_of_time:
            break

    def estimated_loss(total: float) -> float:
        if task.goal.is_reliability:
            return float(total + offsets[task.goal_row])
        return float(task.goal_loss(np.array(total)))

    return Relaxed(knapsack, priced, estimated_loss)
