"""Searches to hand to an engine, and brute force to hold them against."""

import itertools
import math

import numpy as np
import pytest

import selmaint_jax as sm
from selmaint_jax.evaluator.prepared import prepare
from selmaint_jax.solvers.branching import boxes
from selmaint_jax.solvers.goal import Goal
from selmaint_jax.solvers.layered import dives
from selmaint_jax.solvers.reduction import cases
from selmaint_jax.solvers.reduction.space import Effort
from selmaint_jax.solvers.search import Search, Settings

SINGLE_COMPONENTS = Effort(work=0, patterns=0)
SMALL_MODULES = Effort(work=100_000, patterns=6)
STRICT_ARITHMETIC = [
    pytest.mark.filterwarnings("ignore::selmaint_jax.model.ProblemWarning"),
    pytest.mark.filterwarnings("error::RuntimeWarning"),
]


def fresh_search(problem, **settings):
    """A search that has not begun, for a problem or its dict."""
    prepared = prepare(sm.Problem(**problem) if isinstance(problem, dict) else problem)
    return Search(prepared, Goal.of(prepared), Settings(**settings))


def every_loss(problem):
    """All plans of a problem or a search, and their losses (infinite where infeasible)."""
    search = problem if isinstance(problem, Search) else fresh_search(problem)
    plans = np.array(list(itertools.product(*map(range, search.prepared.counts))))
    scores = search.prepared.score_few(plans)
    return plans, np.where(scores.feasible, search.goal.losses(scores), np.inf)


def brute_force(spec):
    """A problem, all of its plans, and their losses."""
    problem = sm.Problem(**spec)
    return problem, *every_loss(problem)


def assert_settled(search, least):
    if least == math.inf:
        assert search.lower == math.inf and search.best.plan is None
    else:
        assert search.proven
        assert search.best.loss == pytest.approx(least, rel=0, abs=search.goal.tolerance(least))
        assert search.lower <= least * (1 + 1e-12)


def turn_off_local_search(monkeypatch):
    """Local search finds most small optima by itself, which would hide a bound that cuts them off."""
    for module in (boxes, cases, dives):
        monkeypatch.setattr(module, "repair", lambda search, plan: None)


def bound_boxes_under_numpy(monkeypatch):
    """The formulas are the same as compiled, and a compilation takes seconds."""
    bound = boxes.BoxSpace.bound
    monkeypatch.setattr(
        boxes.BoxSpace, "bound", lambda *arguments, shape=None, **options: bound(*arguments, **options)
    )
