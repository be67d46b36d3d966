"""Exact search over independent modules: undominated patterns up the tree, prices across the top series."""

import numpy as np

from ..branching import branch_and_bound
from ..heuristics.local_search import repair
from ..reduction.cases import solve_by_cases
from ..reduction.space import Effort, Space
from ..search import Search
from .counted import solve_savings
from .nested import solve_nested
from .series import solve_series

# The first gives up within moments. The second is what fits in the memory of a laptop.
LIGHT_EFFORT = Effort(work=10_000_000, patterns=20_000, all_or_nothing=True, across_scenarios=True)
FULL_EFFORT = Effort(work=2_000_000_000, patterns=200_000, all_or_nothing=True, across_scenarios=True)
_TIME_SHARE = 0.6  # of what is left, so that a pass that fails leaves time for the next


def run(search: Search) -> None:
    """Where the frontiers outgrow memory, branch and bound carries on."""
    for stage in (small_frontiers, screened_frontiers, full_frontiers, branch_and_bound.run):
        if search.should_stop():
            return
        stage(search)


def small_frontiers(search: Search) -> None:
    solve_savings(search, LIGHT_EFFORT)
    solve_by_cases(search, LIGHT_EFFORT, _solve_if_series)


def screened_frontiers(search: Search) -> None:
    with search.within(_TIME_SHARE * search.remaining):
        start = search.best.plan  # the better the plan, the sharper the screens
        repair(search, np.zeros_like(search.prepared.counts) if start is None else start)
        solve_by_cases(search, branch_and_bound.EFFORT, solve_nested)


def full_frontiers(search: Search) -> None:
    with search.within(_TIME_SHARE * search.remaining):
        solve_by_cases(search, FULL_EFFORT, _solve_if_series)


def _solve_if_series(space: Space) -> None:
    if space.is_series:
        solve_series(space)
