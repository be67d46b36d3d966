"""Bounds for batches of partial plans, for people who write their own branch and bound."""

import numpy as np
from numpy.typing import ArrayLike

from selmaint_jax.backend.tolerances import CERTAIN_FAILURE
from selmaint_jax.evaluator.plan_batches import check_range, plan_array
from selmaint_jax.evaluator.prepared import prepare
from selmaint_jax.model import Problem, ProblemError

from ..bounds.box_rows import CLOSED
from ..goal import Goal
from ..layered import engine
from ..layered.decided import DecidedBounds
from ..layered.trellis import patterns_agreeing
from ..reduction.linear_cases import Cases
from ..reduction.space import Effort
from ..search import Incumbent, Search
from .boxes import BoxSpace

UNDECIDED = -1
_EVERY_PATTERN = Effort(work=3_000_000, patterns=1024, prune=False)  # the user may force a dominated pattern
_BATCH_VALUES = 1 << 18  # stays in cache
_LARGEST_BATCH = 256  # smaller calls are padded to it
_PRICE_STEPS = 12  # every box starts from the root's prices, which may be far from its own
_CUTOFF_ROUNDS = 4  # each can double a random mission's bound


def refuse_crews(problem: Problem, name: str) -> None:
    """These bounds know nothing of who does what."""
    if problem.break_.crews:
        raise ProblemError(f"{name} does not take crews; solve proves a bound for them, under any time limit")


class PartialBounds:
    """Call it with integers [plans, components]: an option's index, or -1 where it is still undecided.

    It returns [plans] values of the objective that no feasible completion beats. Where it proves that
    there is none, the value is -inf for reliability and +inf for a cost or a time. A complete plan gets its
    own value. A plant with a wide module also gets the backward bound, at a few milliseconds a plan.
    """

    def __init__(self, problem: Problem) -> None:
        self._prepared = prepare(problem)
        refuse_crews(problem, "partial_bounds")
        self._goal = Goal.of(self._prepared)
        search = Search(self._prepared, self._goal)
        cases = Cases(search)
        self._idle_loss, search.best = search.best.loss, Incumbent()
        self._boxes, self._layers = None, None
        if cases.root is not None:
            _, space = cases.condensed(cases.root, _EVERY_PATTERN, keep_goal=True)
            self._boxes = BoxSpace(space)
            self._prices = self._boxes.price(self._boxes.whole()).prices[:, None]
            if engine.suits(self._prepared):
                _, space = cases.condensed(cases.root, engine.EFFORT._replace(prune=False), keep_goal=True)
                if not space.is_empty and (bound := engine.backward_bound(space)) is not None:
                    bound.reaches(np.inf, engine.ROOT_TERMS)
                    self._layers = DecidedBounds(bound)

    def __call__(self, plans: ArrayLike) -> np.ndarray:
        partial = plan_array(self._prepared, plans)
        check_range(self._prepared, np.where(partial == UNDECIDED, 0, partial))
        losses = np.full(len(partial), np.inf)
        if self._boxes is not None:
            most = max(1, _BATCH_VALUES // self._boxes.values_per_box(int(self._boxes.sizes.max())))
            size = min(1 << most.bit_length() - 1, _LARGEST_BATCH)  # one shape, so one compilation
            for start in range(0, len(partial), size):
                losses[start : start + size] = self._lower(self._boxes, partial[start : start + size], size)
        if self._layers is not None:
            is_open = (losses < np.inf) & (partial == UNDECIDED).any(axis=1)
            losses[is_open] = np.maximum(losses[is_open], self._layers.losses(partial[is_open]))
        # Both bounds take set-up as paid, which doing nothing escapes.
        losses = np.where((partial <= 0).all(axis=1), np.minimum(losses, self._idle_loss), losses)
        complete = np.flatnonzero((partial != UNDECIDED).all(axis=1))
        scores = self._prepared.score_few(partial[complete])
        losses[complete] = np.where(scores.feasible, self._goal.losses(scores), np.inf)
        if not self._goal.is_reliability:
            return losses
        return np.where(losses == np.inf, -np.inf, np.where(losses < CERTAIN_FAILURE, np.exp(-losses), 0.0))

    def _lower(self, space: BoxSpace, partial: np.ndarray, size: int) -> np.ndarray:
        """[plans] bounds on the loss, each from the box of the patterns that agree with a partial plan."""
        whole = space.whole()
        boxes = np.repeat(whole, len(partial), axis=-1)
        for box, patterns in zip(boxes, space.space.variables, strict=True):
            box[: len(patterns)][~patterns_agreeing(patterns, partial).T[::-1]] = CLOSED
        boxes = -np.sort(-boxes, axis=1)
        is_empty = (boxes[:, 0] == CLOSED).any(axis=0)
        boxes[..., is_empty] = whole
        prices, shape = np.repeat(self._prices, len(partial), axis=1), (whole.shape[1], size)
        bounded = space.bound(boxes, prices, steps=_PRICE_STEPS, shape=shape)
        lower = np.where(is_empty | (bounded.bound == np.inf), np.inf, space.task.goal_loss(bounded.bound))
        is_random = len(space.task.leaves.weights) > 1
        has_chords = self._goal.is_total_cost or (self._goal.is_reliability and is_random)
        for _ in range(_CUTOFF_ROUNDS if has_chords else 0):
            # Chords need a cutoff: either no plan is under it, or the bound holds.
            cutoffs = np.minimum(2 * lower, CERTAIN_FAILURE if self._goal.is_reliability else np.inf)
            bounded = space.bound(boxes, bounded.prices, cutoffs=cutoffs, steps=_PRICE_STEPS, shape=shape)
            lower = np.maximum(lower, np.minimum(cutoffs, space.task.goal_loss(bounded.bound)))
        return lower * (1 - space.task.account.margin)  # the evaluator adds in another order


def partial_bounds(problem: Problem) -> PartialBounds:
    """A batched function from partial plans to bounds on the objective; see `PartialBounds`.

    >>> import selmaint_jax as sm
    >>> pump = {"reliability": 0.8, "actions": [{"name": "service", "reliability": 0.9, "cost": 3}]}
    >>> pumps = {"A": pump, "B": pump}
    >>> problem = sm.Problem(structure={"series": ["A", "B"]}, components=pumps, budget={"cost": 3})
    >>> sm.partial_bounds(problem)([[-1, -1], [0, 0], [1, 1]]).round(6).tolist()
    [0.72, 0.64, -inf]
    """
    return PartialBounds(problem)
