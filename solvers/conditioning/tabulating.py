"""List the patterns of the stages and of the supplies, with their risks and weights in every scenario."""

import math
from dataclasses import replace
from functools import reduce
from typing import NamedTuple, NoReturn

import numpy as np

from selmaint_jax.backend.arrays import minus_log
from selmaint_jax.lowering.leaves import Leaves
from selmaint_jax.lowering.structure.circuit import ALWAYS, NEVER, NO_NODE, Circuit
from selmaint_jax.lowering.structure.supplied_circuit import SuppliedCircuit
from selmaint_jax.lowering.variables import joint_options

from ..frontier.regions.plant import Plant
from ..reduction.patterns import Patterns, event_chances
from ..reduction.space import Effort, condense
from ..reduction.task import Task
from .moments import Moments, by_moments

_EFFORT = Effort(work=200_000_000, patterns=20_000, all_or_nothing=True)  # stages of about eight components
_MOST_VALUES = 1 << 24  # in one table: 128 MB, and a bound reads it many times


class _Module(NamedTuple):
    patterns: Patterns
    events: tuple[int, ...]  # as in `SuppliedCircuit`, at the task's levels


class _EveryState(Task):
    """The task as `condense` is to see it: each level in each state of the supplies counts as a level.

    No floor and no cutoff holds for one state alone, so patterns may be dropped only by the resources' rooms.
    """

    def __init__(self, task: Task, circuit: Circuit, leaves: Leaves) -> None:
        vars(self).update(vars(task))
        self.prepared, self.leaves, self._task = replace(task.prepared, circuit=circuit), leaves, task
        self.levels = list(range(len(circuit.factors[0].events)))
        del self.floor_risks, self.goal_row, self.caps  # they go by the true levels

    def rooms(self, cutoff: float | None = None) -> NoReturn:
        raise NotImplementedError("a level has no room of its own in one state of the supplies")

    def column_rooms(self, cutoff: float | None = None) -> np.ndarray:
        return self._task.column_rooms(cutoff)


def tabulated(task: Task, supplied: SuppliedCircuit) -> Plant | None:
    """None if a stage or a table is too large, if a race cannot be conditioned on, or if time is up.

    If some stage or supply has no pattern that fits, that is proved here, and None is returned too.
    """
    circuit = _at_levels(supplied, task.levels)
    if any(factor.node == NO_NODE for factor in circuit.factors):  # a supply that never gives anything
        return None
    members = [
        task.prepared.components_below(circuit, f.node) for f in circuit.factors[: len(supplied.ranks)]
    ]
    moments = by_moments(task.leaves, [own[0] for own in members if len(own) == 1])
    if moments is None:
        return None
    space = condense(_EveryState(task, circuit, moments.leaves), _EFFORT)
    if space.is_empty:
        task.prove(math.inf)
    if space.is_empty or not space.is_series or space.open_groups:
        return None
    modules = {}
    for patterns, events, matters in zip(space.variables, space.lone, space.matters, strict=True):
        if task.search.should_stop():
            return None
        # Small modules were listed without dominance, which cannot see the chances of a trigger's moments.
        is_trigger = int(patterns.components[0]) in moments.chances
        kept = (
            patterns if is_trigger else patterns.take(patterns.survivors(matters or (), task.search.deadline))
        )
        modules[frozenset(patterns.components.tolist())] = _Module(kept, events or ())
    supplies = [modules.pop(frozenset(own)) for own in members if frozenset(own) in modules]
    if len(supplies) < len(members) or not modules:
        return None
    return _plant(task, supplied, moments, supplies, list(modules.values()))


def _at_levels(supplied: SuppliedCircuit, levels: list[int]) -> Circuit:
    """With only these levels' events, and all factors padded with ALWAYS to one length."""
    states, count = supplied.is_lost.shape[1], len(supplied.ranks)
    wanted = [level * states + state for level in levels for state in range(states)]
    length, factors = max(len(wanted), *supplied.ranks), []
    for position, factor in enumerate(supplied.circuit.factors):
        events = factor.events if position < count else [factor.events[event] for event in wanted]
        factors.append(factor._replace(events=(*events, *[ALWAYS] * (length - len(events)))))
    return Circuit(supplied.circuit.nodes, tuple(factors))


def _plant(
    task: Task, supplied: SuppliedCircuit, moments: Moments, supplies: list[_Module], stages: list[_Module]
) -> Plant | None:
    points, is_lost = len(moments.leaves.weights), supplied.is_lost[task.levels]
    counts, sizes = [len(own.patterns) for own in supplies], [len(own.patterns) for own in stages]
    if points * math.prod(counts) * len(supplied.state_of) > _MOST_VALUES:
        return None
    listed = joint_options(counts)
    joint = [
        _Module(own.patterns.take(index), own.events) for own, index in zip(supplies, listed, strict=True)
    ]
    weights = _weights(supplied, moments, joint)
    state, point = np.nonzero(weights.any(axis=-1))
    if len(is_lost) * len(state) * sum(sizes) > _MOST_VALUES:
        return None
    risks = [
        _risks(patterns, events[: is_lost.size]).reshape(*is_lost.shape, points, len(patterns))[
            :, state, point
        ]
        for patterns, events in stages
    ]
    return Plant(
        task,
        stages=[own.patterns for own in stages],
        supplies=[own.patterns for own in supplies],
        state_of=state,
        stage_of=np.repeat(np.arange(len(sizes)), sizes),
        use=np.hstack([own.patterns.use for own in stages]),
        risks=np.where(is_lost[:, state, None], 0.0, np.concatenate(risks, axis=-1)),
        is_lost=is_lost[:, state],
        supply_patterns=listed,
        supply_use=np.sum([own.patterns.use for own in joint], axis=0),
        weights=weights[state, point],
    )


def _weights(supplied: SuppliedCircuit, moments: Moments, supplies: list[_Module]) -> np.ndarray:
    """[states, Q, J] from each supply's part in the J joint patterns."""
    chances = [
        _rank_chances(patterns, events[: ranks - 1])
        for (patterns, events), ranks in zip(supplies, supplied.ranks, strict=True)
    ]
    by_ranks = reduce(lambda low, high: (high[:, None] * low).reshape(-1, *low.shape[1:]), chances)
    weights = np.zeros((supplied.is_lost.shape[1], *by_ranks.shape[1:]))
    np.add.at(weights, supplied.state_of, by_ranks)
    hazard = np.sum([own.patterns.hazard for own in supplies], axis=0)
    if len(hazard):  # a failure that spreads from a supply leads to the state in which all is lost
        weights *= np.exp(-hazard)
        weights[-1] -= np.expm1(-hazard)
    for patterns, _ in supplies:
        if (trigger := int(patterns.components[0])) in moments.chances:
            weights *= moments.chances[trigger][patterns.plans[0]].T
    return np.asarray(weights * moments.leaves.weights[:, None])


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
