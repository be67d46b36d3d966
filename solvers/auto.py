"""The default: the exact methods from cheapest to dearest, each starting from what the others found."""

from selmaint_jax.solvers import branch_and_bound, frontier
from selmaint_jax.solvers.exact.cases import solve_by_cases
from selmaint_jax.solvers.exact.space import Effort
from selmaint_jax.solvers.frontier import solve_if_series
from selmaint_jax.solvers.search import Search

LIGHT_EFFORT = Effort(work=30_000_000, patterns=20_000, all_or_nothing=True)
_BRIEF_SECONDS = 3.0


def run(search: Search) -> None:
    """Frontiers settle most plants at once. Networks suit branching, and deep nests larger frontiers."""
    solve_by_cases(search, LIGHT_EFFORT, solve_if_series)
    if not search.should_stop():
        search.run_for(branch_and_bound.run, min(_BRIEF_SECONDS, search.remaining / 3))
    if not search.should_stop():
        frontier.run(search)
