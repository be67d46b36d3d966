"""Good plans in a few dozen evaluations, under NumPy, whatever the plant's size and structure.

Each step finds the best plan for the problem's tangent at some weights over options, and moves the weights
toward it (Frank and Wolfe, 1956). Weights, unlike plans, tell what a repair is worth while several
others are still needed before anything works.
"""

from collections.abc import Iterator
from itertools import count, islice

import numpy as np

from selmaint_jax.evaluator.prepared import Prepared
from selmaint_jax.lowering.structure.subtrees import measured

from ..bounds.knapsack import Knapsack
from ..bounds.prices import best_prices
from ..frontier.rounding import fitting_pick
from ..heuristics.landscape import DEAD, Landscape
from ..heuristics.local_search import polish, repair
from ..search import Search
from .sensitivity import log_odds, sensitivity
from .tangents import Tangents

_LARGE_VALUES = 5_000  # per plan; on smaller plants the exact methods have a plan within moments
_SMALL_STAGE_PLANS = 5_000  # six components of four options are listed at once
_STAGED_SECONDS_PER_VALUE = 5e-5  # five times what a proof over small stages takes on a laptop
_FIRST_STEPS = 4  # bring the risk within about a tenth of the least on long series
_STEPS = 16  # more gain less than local search does
_ASSUMED_RELIABILITY = 0.5  # at which the first steps value repairs, for a total cost
_STARTS = 6
_SCATTER = 2.0  # of a start's logits; the first step forgets most of a start, so less would lead nowhere new
_GRACE_SECONDS = 0.5  # where lowering took the whole time limit, a plan that works is still worth a moment
_RETREATS = 8  # halvings of a step after which the reliability underflows
_ROUNDINGS = 3  # tries to meet the floors, each aiming past them by more than the last one missed
_OVERSHOOT = 1.5


def start_if_needed(search: Search) -> None:
    """Find a first plan, unless an exact method will have one soon: on a small plant, or small stages."""
    prepared = search.prepared
    if prepared.values_per_plan <= _LARGE_VALUES or search.goal.kind == "ready":
        return
    has_time = search.remaining > _STAGED_SECONDS_PER_VALUE * prepared.values_per_plan
    if not (has_time and _largest_stage(prepared) <= _SMALL_STAGE_PLANS):
        first_plan(search)


def _largest_stage(prepared: Prepared) -> float:
    """The plans of the stage that has the most."""
    sizes, circuit = prepared.variables.sizes.tolist(), prepared.circuit
    plans = measured(circuit.nodes, lambda leaf: float(sizes[leaf.variable]), lambda _, a, b: a * b)
    return max(plans[factor.node] for factor in circuit.factors)


def first_plan(search: Search) -> None:
    """Offer plans until one is feasible and can work, and has had a few steps to get good."""
    deadline = search.deadline
    search.deadline = search.deadline_with_grace(_GRACE_SECONDS)
    try:
        _walk_until_working(search)
    finally:
        search.deadline = deadline


def better_plans(search: Search, starts: int = _STARTS) -> None:
    """Walk from even weights and then from random ones, and improve the best plan of each by local search."""
    random = np.random.default_rng(search.settings.seed)
    for start in range(starts):
        if search.should_stop():
            return
        own = search.variant(search.prepared, search.goal)  # so that a poor start is improved too
        own.allowed = search.allowed
        try:
            walk = _Walk(own, random)
            plans = list(islice(walk.plans(walk.weights(_SCATTER if start else 0.0)), _STEPS))
            if plans and own.best.plan is None:
                repair(own, plans[-1])
            polish(own)
        finally:
            search.plans_evaluated += own.plans_evaluated
            if own.best.plan is not None:
                search.offer(own.best.plan[None])


def _walk_until_working(search: Search) -> None:
    walk = _Walk(search, np.random.default_rng(search.settings.seed))
    plans = []
    for plan in islice(walk.plans(walk.weights(0.0)), _STEPS):
        plans.append(plan)
        if len(plans) >= _FIRST_STEPS and _has_working_plan(search):
            return
    if plans and not search.should_stop():
        repair(search, plans[-1])


def _has_working_plan(search: Search) -> bool:
    return search.best.plan is not None and not (search.goal.is_reliability and search.best.loss >= DEAD)


class _Walk:
    def __init__(self, search: Search, random: np.random.Generator) -> None:
        self._search, self._land, self._random = search, Landscape(search), random
        self._tangents = Tangents(search, self._land.usable, random)
        self._corners = np.eye(self._land.usable.shape[1])

    def weights(self, scatter: float) -> np.ndarray:
        """Even ones, but for noise of this size on their logarithms."""
        weights = self._land.usable * self._random.lognormal(0.0, scatter, self._land.usable.shape)
        return np.asarray(weights / weights.sum(axis=1, keepdims=True))

    def plans(self, weights: np.ndarray) -> Iterator[np.ndarray]:
        """Each step's plan, after offering it. It ends only when the search should stop."""
        search, tangents = self._search, self._tangents
        plan, before = self._land.cheapest(), self._corners[self._strongest()]
        search.offer(plan[None])
        for step in count():
            if search.should_stop() or not tangents.levels:
                return
            for _ in range(_RETREATS):
                odds = sensitivity(search.prepared, weights, tangents.levels)
                if odds.log_odds.max() < DEAD or search.out_of_time:
                    break
                weights = (weights + before) / 2
            assumed = _ASSUMED_RELIABILITY if step < _FIRST_STEPS else 0.0
            knapsack = tangents.knapsack(weights, odds, plan, least_reliability=assumed)
            corner, plan = self._rounded(knapsack)
            before, weights = weights, weights + 2 / (step + 3) * (self._corners[corner] - weights)
            yield plan

    def _rounded(self, knapsack: Knapsack) -> tuple[np.ndarray, np.ndarray]:
        """The best plan at the knapsack's prices, maybe just over a limit, and one like it that fits."""
        search, tangents, levels = self._search, self._tangents, self._tangents.levels
        rows, rooms, picks = knapsack.rows, knapsack.rooms.copy(), []
        for _ in range(_ROUNDINGS):
            priced = best_prices(rows, knapsack.starts, rooms, knapsack.caps, knapsack.goal, search)
            picks.append(priced.pick)
            pick = fitting_pick(knapsack._replace(rooms=rooms), priced, search)
            plan = tangents.plan(priced.pick if pick is None else pick)
            scores = search.prepared.score_few(plan[None])
            search.plans_evaluated += 1
            search.offer(plan[None], scores)
            missed = log_odds(scores.reliability, scores.unreliability)[0, levels] - tangents.floors
            missed[np.arange(len(levels)) == knapsack.goal] = 0
            if pick is None or (missed <= 0).all():
                break
            totals = rows[: len(levels), pick].sum(axis=1)
            # A plan that cannot work at all says little of how far to aim.
            cut = np.minimum(_OVERSHOOT * missed, totals / 2)
            rooms[: len(levels)] = np.where(missed > 0, totals - cut, rooms[: len(levels)])
        return tangents.plan(picks[0]), plan

    def _strongest(self) -> np.ndarray:
        """The plan that makes each variable likeliest to work, whatever that takes."""
        prepared = self._search.prepared
        variables, leaves = prepared.variables, prepared.tables.leaves
        merit = np.where(variables.allowed(self._land.usable), leaves.up.sum(axis=2) @ leaves.weights, -1.0)
        every, plan = np.arange(len(merit)), np.empty_like(prepared.counts)
        plan[variables.components(every)] = variables.decode(every, merit.argmax(axis=1)[:, None])[:, 0]
        return plan
