"""Search the cases of `linear_cases.py`, splitting each until its bound is met."""

import heapq
import math
from collections.abc import Callable
from itertools import count
from typing import TypeAlias

from ..heuristics.local_search import repair
from ..search import Search
from .linear_cases import Case, Cases
from .space import Effort, Space

Engine: TypeAlias = Callable[[Space], None]


def solve_by_cases(
    search: Search,
    effort: Effort,
    engine: Engine,
    most_cases: float = math.inf,
    *,
    is_complete: bool = False,
    counts_groups: bool = False,
) -> None:
    """Run an engine for linear accounts on any problem, taking the case with the least bound first.

    The cases that are open or closed always cover every plan with an action, so the least of their
    bounds is a bound. A case may end unsettled with no rule able to split it: a rule has no tight
    relaxation, or a plan lies within rounding of a limit. An engine that `is_complete` then searches the
    case again without dominance, and the evaluator alone judges each plan that the bounds leave.
    One that `counts_groups` charges repeat savings itself, so its spaces keep their open groups.
    """
    cases = Cases(search, ranges_groups=not counts_groups)
    if cases.root is None:
        search.prove(math.inf)
        return
    ticket = count()
    queue, closed = [(search.lower, next(ticket), cases.root)], math.inf

    def run(case: Case, space: Space, lower: float) -> float:
        """The case's bound, raised from `lower`."""
        inner = space.task.search
        try:
            if space.is_empty:
                space.task.prove(math.inf)
            else:
                engine(space)
        finally:  # Ctrl-C keeps the case's plan and bound too
            collect(search, inner)
            is_comparable = inner.goal == search.goal or inner.lower == math.inf
            lower = max(lower, inner.lower if is_comparable else cases.least_loss(case))
            search.prove(min(lower, closed, queue[0][0] if queue else math.inf))
        return lower

    while queue and most_cases > 0 and not search.should_stop():
        lower, _, whole = heapq.heappop(queue)
        case, children = cases.narrowed(whole), []
        if case is None:
            lower = max(lower, search.cutoff)
        elif lower < search.cutoff:
            case, space = cases.condensed(case, effort)
            inner, most_cases = space.task.search, most_cases - 1
            lower = run(case, space, lower)
            if inner is not search and inner.best.plan is not None and lower < search.cutoff:
                was_brief = inner.any_plan_will_do and inner.goal == search.goal and not case.thorough
                children = cases.split(case, inner.best.plan)
                if was_brief and not children:
                    children = [case._replace(thorough=True)]
            if is_complete and not children and not search.is_closed_by(lower) and not search.should_stop():
                lower = run(case, cases.unreduced(case), lower)
        for child in children:
            heapq.heappush(queue, (max(lower, cases.least_loss(child)), next(ticket), child))
        if not children:
            closed = min(closed, lower)
        search.prove(min(closed, queue[0][0] if queue else math.inf))


def collect(search: Search, inner: Search) -> None:
    """Take over a case's best plan, mended if the true charges put it over a limit."""
    plan = inner.best.plan
    if inner is not search:
        search.plans_evaluated += inner.plans_evaluated
        if plan is not None and not search.offer(plan[None]) and not search.out_of_time:
            repair(search, plan)
