"""Each unit as stages in series, with the undominated patterns of each stage.

Axes: L levels that matter (the top one last), Q scenarios, C resources that matter, P patterns.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from selmaint_jax.backend.tolerances import LEAST_CHANCE, risk_margin
from selmaint_jax.evaluator.reliability import with_spread
from selmaint_jax.evaluator.scoring import Floors, unit_floor
from selmaint_jax.lowering.resources.overtime import Overtime
from selmaint_jax.lowering.resources.set_up import SetUp
from selmaint_jax.lowering.structure.fleet import fleet_circuit

from ..goal import Goal
from ..reduction.patterns import Patterns, event_chances
from ..reduction.space import Effort, condense
from ..reduction.task import Task
from ..search import Search

_EFFORT = Effort(work=500_000_000, patterns=50_000, all_or_nothing=True)  # some seconds for one stage


class Stage(NamedTuple):
    """Patterns for a stage, or for several together. A propagated failure counts as a failure of it."""

    components: np.ndarray  # [m]
    plans: np.ndarray  # [m, P]
    up: np.ndarray  # [L, Q, P]
    down: np.ndarray  # [L, Q, P]
    use: np.ndarray  # [C, P] in the task's grains

    @property
    def size(self) -> int:
        return int(self.use.shape[1])


@dataclass(frozen=True)
class Units:
    """A fleet under a linear account."""

    search: Search
    task: Task  # of all the stages in series: it gives the levels, and the resources' rows
    stages: list[list[Stage]]  # by unit
    floor: Floors  # each unit's, eased

    @classmethod
    def of(cls, search: Search) -> "Units | None":
        """None if some stage has too many patterns to list."""
        prepared, fleet = search.prepared, search.prepared.fleet
        assert fleet is not None
        task = Task(_all_in_series(search))
        space = condense(task, _EFFORT)
        if space.circuit.factors:
            return None
        stages: list[list[Stage]] = [[] for _ in range(fleet.size)]
        for patterns, events, matters in zip(space.variables, space.lone, space.matters, strict=True):
            assert events is not None
            kept = (
                patterns if matters is None else patterns.take(patterns.survivors(matters, search.deadline))
            )
            stages[patterns.components[0] * fleet.size // len(prepared.counts)].append(_stage(kept, events))
        for own in stages:  # the first stage is paired with nothing, so the largest goes there
            own.sort(key=lambda stage: -stage.size)
        return cls(search, task, stages, unit_floor(fleet).eased(risk_margin(len(prepared.counts))))

    @property
    def weights(self) -> np.ndarray:
        """[Q] of the scenarios."""
        return np.asarray(self.task.leaves.weights)

    @property
    def is_empty(self) -> bool:
        """Whether some stage has no pattern within the limits."""
        return not all(stage.size for own in self.stages for stage in own)

    @property
    def is_voted(self) -> bool:
        """Whether the whole fleet's reliability plays a part, beside the units' own."""
        return bool(_voted_levels(self.search).any())

    @property
    def most_patterns(self) -> int:
        """The most patterns that any unit could have."""
        return max(math.prod(stage.size for stage in own) for own in self.stages)


def _voted_levels(search: Search) -> np.ndarray:
    """[all levels] where the whole fleet's reliability has a floor, or is part of the loss."""
    risks = search.prepared.tables.floors.most_risks
    return np.array([risk < np.inf or search.goal.watches(level) for level, risk in enumerate(risks)])


def _all_in_series(search: Search) -> Search:
    """A search that is only condensed. Its floors are there to mark the levels that matter."""
    prepared, fleet, spent = search.prepared, search.prepared.fleet, search.goal.spent
    assert fleet is not None
    account, matters = prepared.tables.account, _voted_levels(search)
    matters[-1] = True
    linear = account._replace(
        rules=tuple(rule for rule in account.rules if isinstance(rule, SetUp | Overtime))
    )
    series = replace(
        prepared.with_account(linear).with_floors(LEAST_CHANCE * matters),
        circuit=fleet_circuit(fleet.unit_circuit, fleet.size, fleet.size),
        program=replace(fleet, need=fleet.size, floor=0.0),
    )
    inner = search.variant(
        series, Goal.reliability(len(matters) - 1) if spent is None else Goal.resource(spent)
    )
    inner.allowed = search.allowed
    return inner


def _stage(patterns: Patterns, events: tuple[int, ...]) -> Stage:
    shape = (2, *patterns.chances.shape[2:])
    up, down = np.stack([np.broadcast_to(event_chances(patterns.chances, e), shape) for e in events], axis=1)
    up, down = with_spread(up, down, patterns.hazard if len(patterns.hazard) else None, np)
    return Stage(patterns.components, patterns.plans, up, down, patterns.use)
