"""Exact search over independent modules: undominated patterns up the tree, prices across the top series."""

from selmaint_jax.solvers.branch_and_bound import EFFORT, branch_and_bound
from selmaint_jax.solvers.exact.cases import solve_by_cases
from selmaint_jax.solvers.exact.series import solve_series
from selmaint_jax.solvers.exact.space import Effort, Space
from selmaint_jax.solvers.search import Search

FULL_EFFORT = Effort(work=2_000_000_000, patterns=200_000, all_or_nothing=True)


def run(search: Search) -> None:
    """Where a frontier outgrows memory, branch and bound carries on."""
    solve_by_cases(search, FULL_EFFORT, solve_if_series)
    if not search.should_stop():
        solve_by_cases(search, EFFORT, branch_and_bound)


def solve_if_series(space: Space) -> None:
    if space.is_series:
        solve_series(space)
