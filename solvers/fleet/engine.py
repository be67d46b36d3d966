"""The way into the fleet engine, for any method that can solve the reduced problem."""

import heapq
import math
from itertools import count

import numpy as np

from selmaint_jax.backend.tolerances import FORMULA_MARGIN, risk_margin
from selmaint_jax.evaluator.prepared import Prepared
from selmaint_jax.evaluator.scoring import Scores, unit_floor

from ..heuristics import tabu
from ..heuristics.local_search import polish, repair
from ..reduction.cases import collect
from ..reduction.linear_cases import Case, Cases
from ..reduction.saving_groups import groups_among
from ..search import Incumbent, Method, Search
from .passes import solve_linear

# Shares of the time that is left:
_CASES_SHARE = 0.85  # the rest is for a plan, should they end with none
_VOTE_SHARE = 3 / 4  # the general engines seldom settle a vote that its own bound does not
_CASE_SHARE = 1 / 3  # for one case among many, or for a step that may well end without a proof
_FIRST_PLAN_SECONDS = 10.0  # enough to price 200 units of 25 components
_FEW_PLANS = 10**7  # the other engines settle so few at once


def suits(search: Search) -> bool:
    """Whether the search asks something of single units, which no other engine can bound."""
    return search.goal.kind == "ready" or search.prepared.is_judged_by_unit


def run(search: Search, method: Method) -> None:
    """Solve unit by unit, and fall back on weaker means if the units have too many patterns.

    `method` is given only searches that ask nothing of single units.
    """
    _prove_ideal_bound(search)
    with search.within(_CASES_SHARE * search.remaining):
        was_listed = solve_by_units(search, method)
    if not (was_listed or search.should_stop()):
        _solve_without_unit_floor(search, method)
    if not search.should_stop():
        _finish(search)


def try_spare_units(search: Search, method: Method) -> None:
    """A first step for a large fleet with units to spare. It does nothing for any other problem.

    Short lists of well-priced patterns mostly hold the best plan. For the highest reliability on a fixed
    mission, a bound made for the vote then shortens the full lists.
    """
    fleet = search.prepared.fleet
    if fleet is None or fleet.need == fleet.size or search.prepared.plan_count <= _FEW_PLANS:
        return
    cases = _FleetCases(search)
    if cases.root is None:
        return
    with search.within(min(_FIRST_PLAN_SECONDS, _CASE_SHARE * search.remaining)):
        inner = cases.linear(cases.root)
        try:
            solve_linear(inner, method, is_brief=True)
        finally:
            collect(search, inner)
    if search.best.plan is None or search.should_stop():
        return
    from . import spares

    if spares.suits(search):
        guide = search.prepared.score_few(search.best.plan[None]).unit_unreliability[0]
        with search.within(_VOTE_SHARE * search.remaining):
            inner = cases.linear(cases.root)
            try:
                spares.solve_vote(inner, guide, method)
            finally:
                collect(search, inner)
                search.prove(inner.lower)


def solve_by_units(search: Search, method: Method) -> bool:
    """Take the linear cases, least bound first. False if some unit had too many patterns to list."""
    cases = _FleetCases(search)
    if cases.root is None:
        search.prove(math.inf)
        return True
    ticket, closed, was_listed = count(), math.inf, True
    queue = [(search.lower, next(ticket), cases.root)]
    while queue and not search.should_stop():
        lower, _, whole = heapq.heappop(queue)
        case, children = cases.narrowed(whole), []
        if case is None or lower >= search.cutoff:
            lower = max(lower, search.cutoff)
        elif (inner := cases.linear(case)) is search:
            return solve_linear(search, method)
        else:
            try:
                with inner.within(_CASE_SHARE * search.remaining):
                    was_listed &= solve_linear(inner, method)
            finally:
                collect(search, inner)
            lower = max(lower, inner.lower)
            if inner.best.plan is not None and lower < search.cutoff:
                children = cases.split(case, inner.best.plan)
        for child in children:
            heapq.heappush(queue, (max(lower, cases.least_loss(child)), next(ticket), child))
        closed = closed if children else min(closed, lower)
        search.prove(min(closed, queue[0][0] if queue else math.inf))
    return was_listed


class _FleetCases(Cases):
    def wide_groups(self) -> list[int]:
        """Every repeat-saving group spans the units, since all have the same types."""
        return groups_among(self._account, self._allowed)

    def linear(self, case: Case) -> Search:
        """The case's search. Listing the patterns is most of its work, so it is solved to the end."""
        return self._linear_search(case._replace(thorough=True), keep_goal=True)


def _ideal_scores(prepared: Prepared, allowed: np.ndarray) -> Scores:
    """The scores if every variable had its best chances, and no failure spread. No plan has better."""
    leaves = prepared.tables.leaves
    is_open = prepared.variables.allowed(allowed)[..., None, None]
    up, down = np.where(is_open, leaves.up, 0).max(axis=1), np.where(is_open, leaves.down, 1).min(axis=1)
    up, down = (np.broadcast_to(side[:, None], leaves.up.shape) for side in (up, down))
    ideal = leaves._replace(up=up, down=down, spread=None, races=None)
    return prepared.with_leaves(ideal).score_few(np.zeros((1, len(allowed)), int))


def _prove_ideal_bound(search: Search) -> None:
    """A bound that needs no list."""
    prepared, margin = search.prepared, risk_margin(len(search.prepared.counts))
    assert prepared.fleet is not None
    scores = _ideal_scores(prepared, search.open_options)
    floor = unit_floor(prepared.fleet).eased(margin)
    if not floor.met(scores.unit_reliability, scores.unit_unreliability).all():
        search.prove(math.inf)
    elif search.goal.is_maximised:
        search.prove(float(search.goal.losses(scores)[0]) * (1 - FORMULA_MARGIN))


def _solve_without_unit_floor(search: Search, method: Method) -> None:
    """That problem's bound holds here too, and its plan may need little mending."""
    inner = search.variant(search.prepared.with_unit_floor(0.0), search.goal)
    if suits(inner):
        return
    inner.allowed, inner.best = search.allowed, Incumbent(None, search.best.loss)
    try:
        with inner.within(_CASE_SHARE * search.remaining):
            method(inner)
    finally:
        collect(search, inner)
        search.prove(inner.lower)


def _finish(search: Search) -> None:
    """Score every plan if they are few; or else look for a better one."""
    from ..enumeration import exhaustive

    if exhaustive.fits_in(search, _CASE_SHARE * search.remaining):
        exhaustive.run(search)
        return
    repair(search, np.zeros_like(search.prepared.counts) if search.best.plan is None else search.best.plan)
    polish(search)
    if not search.should_stop():
        tabu.run(search)
