"""The default: the exact methods from cheapest to dearest, each starting from what the others found."""

from selmaint_jax.solvers import branch_and_bound, frontier
from selmaint_jax.solvers.search import Search

_BRIEF_SECONDS = 2.0


def run(search: Search) -> None:
    """Small frontiers settle most plants at once. Networks suit branching, and deep nests large frontiers."""
    frontier.small_frontiers(search)
    if not search.should_stop():
        with search.within(min(_BRIEF_SECONDS, search.remaining / 3)):
            branch_and_bound.run(search)
    frontier.large_frontiers(search)
