"""The default: the exact methods from cheapest to dearest, sharing what they find."""

import math

from .branching import branch_and_bound
from .conditioning import engine as conditioning
from .fleet import engine as fleet
from .frontier import passes
from .heuristics.local_search import repair
from .layered import engine as layered
from .relaxation import frank_wolfe, starts
from .search import Search

_FEW_COMPONENTS = 20  # over so few layers, the first dive finds a good plan sooner than the relaxation
_BRIEF_SECONDS = 2.0  # branching that settles a problem at all mostly does so at once
_FIRST_TRY_SECONDS = 20.0  # an engine made for the structure that needs longer gains from a better plan
_DESCENT_SECONDS = 8.0  # importing JAX and compiling take half of this, and cannot be interrupted
# Shares of the time that is left:
_ENGINE_SHARE = 3 / 4  # for an engine made for the structure
_STEP_SHARE = 1 / 3  # for a step that may well end without a proof
_ENUMERATION_SHARE = 1 / 5  # smaller, since its duration is only an estimate


def run(search: Search) -> None:
    """Small frontiers settle most plants at once. The later steps are for structures that they do not."""
    fleet.try_spare_units(search, run)
    for step in (
        _condition,
        passes.small_frontiers,
        _branch,
        _enumerate,
        passes.screened_frontiers,
        _improve,
        _condition_again,
        passes.full_frontiers,
        branch_and_bound.run,
    ):
        if search.should_stop():
            return
        step(search)


def _condition(search: Search, most_seconds: float = _FIRST_TRY_SECONDS) -> None:
    """It returns at once unless stages share a few supplies."""
    with search.within(min(most_seconds, search.remaining * _ENGINE_SHARE)):
        conditioning.run(search)


def _condition_again(search: Search) -> None:
    _condition(search, math.inf)


def _branch(search: Search) -> None:
    """Over the layers of a wide module, from a rounding of the relaxation; or else briefly over boxes."""
    if not layered.suits(search.prepared):
        with search.within(min(_BRIEF_SECONDS, search.remaining * _STEP_SHARE)):
            branch_and_bound.run(search)
        return
    if len(search.prepared.counts) > _FEW_COMPONENTS:
        with search.within(search.remaining * _STEP_SHARE):
            frank_wolfe.better_plans(search, starts=1)
    with search.within(min(_FIRST_TRY_SECONDS, search.remaining * _ENGINE_SHARE)):
        layered.run(search)


def _enumerate(search: Search) -> None:
    """Where bounds are weak, scoring every plan may still fit in the time."""
    from .enumeration import exhaustive

    if exhaustive.fits_in(search, search.remaining * _ENUMERATION_SHARE):
        exhaustive.run(search)


def _improve(search: Search) -> None:
    """A proof is now unlikely, so the plan itself deserves some time. A better one prunes more, too."""
    from .heuristics import tabu

    with search.within(search.remaining * _STEP_SHARE):
        frank_wolfe.better_plans(search)
    if search.remaining >= _DESCENT_SECONDS:
        with search.within(max(_DESCENT_SECONDS, search.remaining * _STEP_SHARE)):
            starts.rounded_plans(search)
    with search.within(search.remaining * _STEP_SHARE):
        tabu.run(search)
        if search.best.plan is not None:
            repair(search, search.best.plan)
