"""All the steps of a curve of reliability from one pass, where the structure allows."""

import math
import time
from collections.abc import Iterator

import numpy as np

from selmaint_jax.analysis.curves.limit_axis import CLEARANCE, LimitAxis, just_below
from selmaint_jax.analysis.curves.step_search import Step
from selmaint_jax.analysis.outcomes import Work, outcome_of
from selmaint_jax.backend.tolerances import LIMIT_SLACK
from selmaint_jax.evaluator.prepared import Prepared
from selmaint_jax.evaluator.scoring import Scores
from selmaint_jax.lowering.resources.grain import rounded_total
from selmaint_jax.solvers.goal import Goal
from selmaint_jax.solvers.search import Search
from selmaint_jax.solvers.tidy import tidy

_MOST_PLAN_ENTRIES = 200_000  # points x components; a curve of more steps is thinned
_SHARE_OF_ONE_PASS = 1 / 3  # if it fails, most of the time is left for repeated solves
_SHARE_OF_TIDYING = 0.9  # of the time left after the pass; the rest is for writing out the points
_LEAST_STEPS = 8  # kept however late it is: both ends, and three each at the current limit and the target
_VALUES_PER_LOOK = 20_000_000  # scored between two looks at the clock: a few tenths of a second


class NoOnePassError(Exception):
    """The steps must be solved one by one."""


def one_pass(axis: LimitAxis, last: Step, target: float | None, deadline: float) -> Iterator[Step]:
    """The steps up to `last`, from the frontier of reliability and the resource, or NoOnePassError.

    A plan that beats one step uses at least as much as the next, up to rounding. So each step is the best
    up to `just_below` the next, which shuts out every such plan however its total is added up.
    """
    from selmaint_jax.solvers.frontier.curve import reliability_curve

    goal, now = Goal.of(axis.prepared), time.monotonic()
    if axis.moves_cost or last.outcome is None or not last.settled or not goal.is_reliability:
        raise NoOnePassError
    if axis.prepared.is_judged_by_unit:
        raise NoOnePassError
    prepared = axis.at(last.start, pays_overtime=False)
    search = Search(prepared, goal, deadline=now + _SHARE_OF_ONE_PASS * (deadline - now))
    if not (found := reliability_curve(search, axis.column)):
        raise NoOnePassError
    scores = _scored(prepared, found, deadline)
    needs = scores.totals[:, axis.column] / axis.stretch
    # Of plans whose totals all but agree, the last is the step, and the first says where it begins.
    apart = needs[1:] > needs[:-1] * (1 + 2 * CLEARANCE)
    firsts, lasts = np.flatnonzero(np.r_[True, apart]), np.flatnonzero(np.r_[apart, True])
    if (needs[lasts] > needs[firsts] * (1 + LIMIT_SLACK)).any():
        raise NoOnePassError
    risks, belows = goal.losses(scores)[lasts].tolist(), just_below(needs[firsts]).tolist()
    ends = [*belows[1:], last.end]
    if needs[0] > 0:
        yield Step(0.0, -1.0, belows[0], None, math.inf, math.inf, True)
    most = max(2, _MOST_PLAN_ENTRIES // len(prepared.counts))
    wanted = _thinned(needs[lasts], scores.reliability[lasts, goal.column], most, axis.current, target)
    now = time.monotonic()
    until = now + _SHARE_OF_TIDYING * (deadline - now)
    for done, i in enumerate(wanted):
        if done >= _LEAST_STEPS and time.monotonic() > until:
            break
        start = min(rounded_total(needs[lasts[i]]), ends[i])
        plan = tidy(axis.at(start, pays_overtime=False), goal, found[lasts[i]], risks[i], until).plan
        outcome = None if plan is None else outcome_of(axis.problem, axis.at(start), Work(plan))
        if outcome is None or not outcome.feasible:
            raise NoOnePassError
        yield Step(start, belows[i], ends[i], outcome, risks[i], risks[i], True)


def _scored(prepared: Prepared, plans: list[np.ndarray], deadline: float) -> Scores:
    """The plans' scores, or NoOnePassError if the time runs out."""
    size, parts = max(1, _VALUES_PER_LOOK // prepared.values_per_plan), []
    for start in range(0, len(plans), size):
        if start and time.monotonic() > deadline:
            raise NoOnePassError
        parts.append(prepared.score_few(np.array(plans[start : start + size])))
    return Scores(*map(np.concatenate, zip(*parts, strict=True)))


def _thinned(
    needs: np.ndarray, reliabilities: np.ndarray, most: int, current: float | None, target: float | None
) -> list[int]:
    """About `most` steps, evenly along both axes, in an order that may be cut short.

    First come the ends and the steps around what the user asked about, then the rest from coarse to fine.
    """
    last = len(needs) - 1
    first, even = [0, last], []
    for values, asked in ((needs, current), (reliabilities, target)):
        first += (np.searchsorted(values, asked or 0) + np.array([-1, 0, 1])).tolist()
        even += np.searchsorted(values, np.linspace(values[0], values[-1], most // 2)).tolist()
    rest = range(len(needs)) if len(needs) <= most else sorted(set(even))
    # By the largest power of two that divides a place: every 8th step, then every 4th, and so on.
    places = sorted(range(len(rest)), key=lambda place: place & -place, reverse=True)
    return list(dict.fromkeys(min(max(i, 0), last) for i in [*first, *(rest[place] for place in places)]))
