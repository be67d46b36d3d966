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
    small_frontiers(search)
    large_frontiers(search)


def small_frontiers(search: Search) -> None:
    solve_by_cases(search, LIGHT_EFFORT, _solve_if_series)


def large_frontiers(search: Search) -> None:
    """Screen them by bounds, or else list them in full. Where they outgrow memory, branching carries on."""
    if search.best.plan is None and not search.should_stop():
        repair(search, np.zeros_like(search.prepared.counts))
    for effort, method in ((branch_and_bound.EFFORT, solve_nested), (FULL_EFFORT, _solve_if_series)):
        if not search.should_stop():
            with search.within(0.6 * search.remaining):
                solve_by_cases(search, effort, method)
    if not search.should_stop():
        branch_and_bound.run(search)


def _solve_if_series(space: Space) -> None:
    if space.is_series:
        solve_series(space)
