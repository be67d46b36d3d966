"""A plant as patterns of stages, and joint patterns of the supplies that the stages share.

A scenario is here a state of the supplies together with one of the mission's own scenarios. Within it the
stages are independent, so their risks add up to Z, and reliability is the sum over scenarios of w exp(-Z).
The stages' patterns decide each Z, and the supplies' pattern decides the weights w.

Axes: C resources, K scenarios, P patterns of all the stages in turn, J joint patterns of the supplies.
"""

import math
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from selmaint_jax.backend.arrays import minus_log
from selmaint_jax.backend.tolerances import CERTAIN_FAILURE
from selmaint_jax.lowering.structure.circuit import ALWAYS, NEVER, Circuit
from selmaint_jax.lowering.structure.supplied_circuit import SuppliedCircuit
from selmaint_jax.lowering.variables import joint_options

from ..reduction.patterns import Patterns, event_chances
from ..reduction.space import Effort, Space, condense
from ..reduction.task import Task

_EFFORT = Effort(work=200_000_000, patterns=20_000, all_or_nothing=True)  # stages of about six components
_MOST_VALUES = 1 << 24  # in one table: 128 MB, and a bound reads it many times


@dataclass(frozen=True)
class Plant:
    task: Task
    stages: list[Patterns]
    supplies: list[Patterns]
    points: int  # the mission's own scenarios, which are the inner axis of K
    stage_of: np.ndarray  # [P]
    use: np.ndarray  # [C, P]
    risks: np.ndarray  # [levels, K, P]
    is_lost: np.ndarray  # [levels, K] whatever the plan; the risks there are 0, and stand for nothing
    supply_patterns: np.ndarray  # [supplies, J]
    supply_use: np.ndarray  # [C, J]
    weights: np.ndarray  # [K, J] they sum to 1

    @property
    def least_risks(self) -> np.ndarray:
        """[levels, K] what every plan starts from."""
        return np.where(self.is_lost, CERTAIN_FAILURE, 0.0)

    def starts(self, patterns: np.ndarray) -> np.ndarray:
        """Where each stage begins among some patterns, which are in ascending order."""
        return np.flatnonzero(np.diff(self.stage_of[patterns], prepend=-1))

    def plans(self, supply: int, picks: np.ndarray) -> np.ndarray:
        """From one pattern of the supplies, and one of each stage [stages, B], to plans [B, n]."""
        plans = np.empty((len(self.task.allowed), picks.shape[1]), np.int32)
        own = picks - np.searchsorted(self.stage_of, np.arange(len(self.stages)))[:, None]
        for patterns, pick in zip(
            [*self.supplies, *self.stages], [*self.supply_patterns[:, [supply]], *own], strict=True
        ):
            plans[patterns.components] = patterns.plans[:, pick]
        return plans.T


def overall_risk(risks: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """From the scenarios' risks [levels, K, B] and weights [K, B] to [levels, B]. Either B may be 1."""
    up = np.where(risks < CERTAIN_FAILURE, np.exp(-np.minimum(risks, CERTAIN_FAILURE)), 0.0)
    return np.asarray(minus_log((weights * up).sum(axis=1), -(weights * np.expm1(-risks)).sum(axis=1), np))


class _EveryState(Task):
    """The task as `condense` is to see it: each level in each state of the supplies counts as a level."""

    def __init__(self, task: Task, circuit: Circuit) -> None:
        vars(self).update(vars(task))
        self.prepared, self._task = replace(task.prepared, circuit=circuit), task
        self.levels = list(range(len(circuit.factors[0].events)))

    def column_rooms(self, cutoff: float | None = None) -> np.ndarray:
        return self._task.column_rooms(cutoff)


def condensed_plant(task: Task, supplied: SuppliedCircuit) -> Plant | None:
    """None if a stage or the tables are too large, or if a race ties a supply to a stage.

    If some stage or supply has no pattern that fits, that is proved here, and None is returned too.
    """
    circuit, states = supplied.circuit, supplied.is_lost.shape[1]
    count, wanted = len(supplied.ranks), np.add.outer(np.multiply(task.levels, states), range(states)).ravel()
    length = max(len(wanted), *supplied.ranks)
    factors = []
    for i, factor in enumerate(circuit.factors):
        events = factor.events[: supplied.ranks[i] - 1] if i < count else [factor.events[e] for e in wanted]
        factors.append(factor._replace(events=(*events, *[ALWAYS] * (length - len(events)))))
    space = condense(_EveryState(task, Circuit(circuit.nodes, tuple(factors))), _EFFORT)
    if space.is_empty and not space.hopeful:
        task.prove(math.inf)
        return None
    place = {frozenset(patterns.components.tolist()): i for i, patterns in enumerate(space.variables)}
    supplies = [place.get(frozenset(circuit.variables_below(f.node)), -1) for f in factors[:count]]
    if not space.is_series or space.open_groups or -1 in supplies or len(space.variables) == count:
        return None
    return _plant(task, supplied, space, supplies)


def _plant(task: Task, supplied: SuppliedCircuit, space: Space, supplies: list[int]) -> Plant | None:
    points, is_lost = len(task.leaves.weights), supplied.is_lost[task.levels]
    # Listed modules have not been through dominance yet.
    variables = [
        patterns.take(patterns.survivors(events or (), task.search.deadline))
        for patterns, events in zip(space.variables, space.matters, strict=True)
    ]
    stages = [i for i in range(len(variables)) if i not in supplies]
    sizes, joint = [len(variables[i]) for i in stages], math.prod(len(variables[i]) for i in supplies)
    if points * max(is_lost.size * sum(sizes), joint * len(supplied.state_of)) > _MOST_VALUES:
        return None
    risks = np.concatenate(
        [_risks(variables[i], (space.lone[i] or ())[: is_lost.size]) for i in stages], axis=-1
    ).reshape(len(is_lost), is_lost.shape[1] * points, sum(sizes))
    is_lost = np.repeat(is_lost, points, axis=1)
    risks[is_lost] = 0.0

    listed = joint_options([len(variables[i]) for i in supplies])
    taken = [variables[i].take(own) for i, own in zip(supplies, listed, strict=True)]
    chances = [
        _rank_chances(patterns, (space.lone[i] or ())[: ranks - 1])
        for patterns, i, ranks in zip(taken, supplies, supplied.ranks, strict=True)
    ]
    by_ranks = reduce(lambda low, high: (high[:, None] * low).reshape(-1, points, joint), chances)
    weights = np.zeros((supplied.is_lost.shape[1], points, joint))
    np.add.at(weights, supplied.state_of, by_ranks)
    if len(taken[0].hazard):  # a failure that spreads from a supply leads to the state in which all is lost
        hazard = np.sum([patterns.hazard for patterns in taken], axis=0)
        weights *= np.exp(-hazard)
        weights[-1] -= np.expm1(-hazard)
    return Plant(
        task,
        [variables[i] for i in stages],
        [variables[i] for i in supplies],
        points,
        np.repeat(np.arange(len(sizes)), sizes),
        np.hstack([variables[i].use for i in stages]),
        risks,
        is_lost,
        listed,
        np.sum([patterns.use for patterns in taken], axis=0),
        (weights * task.leaves.weights[:, None]).reshape(-1, joint),
    )


def _events(patterns: Patterns, events: tuple[int, ...]) -> np.ndarray:
    """[2, events, Q, P] (up, down)."""
    chances = np.empty((2, len(events), *patterns.chances.shape[2:]))
    for position, event in enumerate(events):
        chances[:, position] = event_chances(patterns.chances, event)
    return chances


def _risks(patterns: Patterns, events: tuple[int, ...]) -> np.ndarray:
    up, down = _events(patterns, events)
    return np.asarray(minus_log(up, down, np) + (patterns.hazard if len(patterns.hazard) else 0.0))


def _rank_chances(patterns: Patterns, events: tuple[int, ...]) -> np.ndarray:
    """[ranks, Q, P]. Each is p - q, taken as p (1 - q) - (1 - p) q, which keeps its digits."""
    up, down = _events(patterns, (ALWAYS, *events, NEVER))
    return np.asarray(np.maximum(up[:-1] * down[1:] - down[:-1] * up[1:], 0.0))
