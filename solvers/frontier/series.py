"""Modules in series, exactly: prices leave few patterns in doubt, and a dynamic programme settles those."""

import math

import numpy as np

from ..bounds.chords import mission_risk
from ..reduction.space import Space
from .core_search import Core, search_core
from .offering import offer_in_order
from .regions.best_first import RegionSearch
from .regions.plant import Plant
from .relaxed import Relaxed
from .series_bound import Series
from .series_tangent import tangent_of

_FIRST_WIDTH = 4096  # states; most plants never need more
_WIDTH_GROWTH = 4  # so that the tries that were too narrow cost a third of the last one
_GAP_GROWTH = 1.4  # the work rises steeply with the gap, so overshooting is dear
_STATE_VALUES = 12_000_000  # about 100 MB for one step's states
_BISECTIONS = 12  # leave a 4,000th of the gap undecided


def solve_series(space: Space) -> None:
    """Search within a trial gap of the bound, and widen it until it holds a plan, which is then the best.

    Ends with a proof, or at the time limit, or when the states would pass the memory cap.
    """
    if space.task.goal.is_total_cost:  # it is concave in the risk, whose range may have to be split
        RegionSearch(Plant.of_series(space)).run()
        return
    series, search = Series(space), space.task.search
    tangent = tangent_of(series) if series.is_random else None
    if tangent is not None:
        series.round_to_a_plan(tangent)
    width, most_width = _FIRST_WIDTH, _STATE_VALUES // max(1, len(series.features))
    gap, relaxed_at, relaxed = 0.0, None, None
    while not search.should_stop():
        if relaxed_at != search.best.loss:
            relaxed_at, relaxed = search.best.loss, series.relax()
        if relaxed is None:
            return
        guide = tangent or relaxed
        gap = gap or guide.priced.first_gap()
        cutoff = guide.least_loss(guide.priced.bound + gap)
        is_last = cutoff >= search.cutoff or guide.priced.bound + gap > guide.knapsack.most_possible()
        if is_last or tangent is None:
            is_complete = _explore(series, relaxed, relaxed.gap if is_last else min(gap, relaxed.gap), width)
        else:
            is_complete = _explore_under(series, cutoff, width)
        if is_last and (is_complete or width == most_width) and relaxed_at == search.best.loss:
            return
        if is_complete or width == most_width or search.best.plan is None:
            gap *= _GAP_GROWTH
        if not is_complete:
            width = min(_WIDTH_GROWTH * width, most_width)


def bound_series(series: Series) -> None:
    """Prove what prices alone can. For a random mission, bisect on the cutoff that they rule out."""
    search = series.task.search
    if series.is_random:
        series.round_to_a_plan(tangent_of(series))
    if series.relax() is None or not series.is_random:
        return
    too_high = search.cutoff
    for _ in range(_BISECTIONS):
        if search.should_stop() or search.lower >= too_high:
            return
        cutoff = min((search.lower + too_high) / 2, 2 * search.lower + 1)
        if series.under(cutoff).relax() is not None:
            too_high = cutoff


def _explore_under(series: Series, cutoff: float, width: int) -> bool:
    """Asking only for plans under a lower cutoff narrows the scenarios' ranges, and so the chords' error."""
    trial = series.under(cutoff)
    narrowed = trial.relax()
    return narrowed is None or _explore(trial, narrowed, narrowed.gap, width)


def _explore(series: Series, relaxed: Relaxed, gap: float, width: int) -> bool:
    """Find the best plan within `gap` of the bound, or prove there is none. False if cut short.

    A wanted plan lies beyond the gap, or was cut off by the width or the clock, or is no better than a
    state of the core. The first two kinds have bounds, and so have the states that are left unjudged.
    """
    core = search_core(relaxed.knapsack, relaxed.priced, gap, width, series.task.search)
    unjudged = _judge(series, core) if core.features.shape[1] else math.inf
    beyond = math.inf if gap >= relaxed.gap else relaxed.priced.bound + gap
    series.prove(min(unjudged, relaxed.least_loss(min(core.unseen, beyond))))
    return core.unseen == math.inf


def _judge(series: Series, core: Core) -> float:
    """Offer the states that might beat the cutoff. Returns the least loss that the others might have."""
    task = series.task
    risks = mission_risk(series.risks(core.features), task.leaves.weights[:, None], np)  # with no chord
    states, losses = task.ranked(risks, core.features[: len(task.columns)])
    return offer_in_order(
        task.search, states, losses, lambda batch: series.space.close(series.plans(core.picks(batch)))
    )
