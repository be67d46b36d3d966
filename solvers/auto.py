"""The default: the exact methods from cheapest to dearest, each starting from what the others found."""

from functools import partial

from selmaint_jax.solvers import branch_and_bound
from selmaint_jax.solvers.exact.cases import solve_by_cases
from selmaint_jax.solvers.exact.space import Effort
from selmaint_jax.solvers.frontier import FULL_EFFORT, solve_if_series
from selmaint_jax.solvers.search import Search

_LIGHT_EFFORT = Effort(work=30_000_000, patterns=20_000, all_or_nothing=True)
_BRIEF_SECONDS = 3.0


def run(search: Search) -> None:
    """Frontiers settle most plants at once. Networks suit branching, and deep nests larger frontiers."""
    light, full = (
        partial(solve_by_cases, effort=effort, method=solve_if_series)
        for effort in (_LIGHT_EFFORT, FULL_EFFORT)
    )
    stages = [
        (light, 0.7, search.remaining),
        (branch_and_bound.run, 0.3, _BRIEF_SECONDS),
        (full, 0.5, search.remaining),
    ]
    for stage, share, most_seconds in stages:
        search.run_for(stage, min(share * search.remaining, most_seconds))
        if search.should_stop():
            return
    branch_and_bound.run(search)
