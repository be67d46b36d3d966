"""The default: the exact methods from cheapest to dearest, each starting from what the others found."""

from .branching import branch_and_bound
from .frontier import passes
from .heuristics.local_search import repair
from .search import Search

_BRIEF_SECONDS = 2.0  # branching that settles a problem at all mostly does so at once
_LONGEST_ENUMERATION = 600.0  # seconds; with more time than that, the bounds get their turn first
_STAGE_SHARE = 1 / 3  # of the time left, for a stage that may well end without a proof
_ENUMERATION_SHARE = 1 / 5  # smaller, since its duration is only an estimate


def run(search: Search) -> None:
    """Small frontiers settle most plants at once. Networks suit branching, and deep nests staircases."""
    for stage in (
        passes.small_frontiers,
        _branch_briefly,
        _enumerate,
        passes.screened_frontiers,
        _improve,
        passes.full_frontiers,
        branch_and_bound.run,
    ):
        if search.should_stop():
            return
        stage(search)


def _branch_briefly(search: Search) -> None:
    with search.within(min(_BRIEF_SECONDS, search.remaining * _STAGE_SHARE)):
        branch_and_bound.run(search)


def _enumerate(search: Search) -> None:
    """Where bounds are weak, scoring every plan may still fit in the time."""
    from .enumeration import exhaustive

    if exhaustive.fits_in(search, min(_LONGEST_ENUMERATION, search.remaining * _ENUMERATION_SHARE)):
        exhaustive.run(search)


def _improve(search: Search) -> None:
    """A proof is now unlikely, so the plan itself deserves some of the time."""
    from .heuristics import tabu

    with search.within(search.remaining * _STAGE_SHARE):
        tabu.run(search)
        if search.best.plan is not None:
            repair(search, search.best.plan)
