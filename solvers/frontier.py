"""Exact search over independent modules: undominated patterns up the tree, prices across the top series."""

import numpy as np

from selmaint_jax.solvers import branch_and_bound
from selmaint_jax.solvers.exact.cases import solve_by_cases
from selmaint_jax.solvers.exact.nested import solve_nested
from selmaint_jax.solvers.exact.series import solve_series
from selmaint_jax.solvers.exact.space import Effort, Space
from selmaint_jax.solvers.local_search import repair
from selmaint_jax.solvers.search import Search

LIGHT_EFFORT = Effort(work=10_000_000, patterns=20_000, all_or_nothing=True)
FULL_EFFORT = Effort(work=2_000_000_000, patterns=200_000, all_or_nothing=True)


def run(search: Search) -> None:
    """Where the frontiers outgrow memory, branch and bound carries on."""
    for stage in (small_frontiers, screened_frontiers, full_frontiers, branch_and_bound.run):
        if search.should_stop():
            return
        stage(search)


def small_frontiers(search: Search) -> None:
    solve_by_cases(search, LIGHT_EFFORT, _solve_if_series)


def screened_frontiers(search: Search) -> None:
    with search.within(0.6 * search.remaining):
        repair(search, np.zeros_like(search.prepared.counts))
        solve_by_cases(search, branch_and_bound.EFFORT, solve_nested)


def full_frontiers(search: Search) -> None:
    with search.within(0.6 * search.remaining):
        solve_by_cases(search, FULL_EFFORT, _solve_if_series)


def _solve_if_series(space: Space) -> None:
    if space.is_series:
        solve_series(space)
