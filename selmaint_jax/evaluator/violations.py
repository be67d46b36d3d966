"""A sentence for each limit, floor or pin that a plan breaks."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from selmaint_jax.evaluator.prepared import prepare
from selmaint_jax.evaluator.scheduling.obstacles import UNDECIDED
from selmaint_jax.evaluator.scoring import Scores, unit_floor
from selmaint_jax.model import Problem
from selmaint_jax.model.component import NO_ACTION

_UNDER_FLOOR = "is under its floor of"


def skipped_work(problem: Problem, name: str, plan: Mapping[str, str]) -> str:
    """For a component whose pin, or whose need for an action, the plan goes against."""
    if name in problem.pins:
        given = plan.get(name) or NO_ACTION
        return f"{name} is pinned to {problem.pins[name]}, and the plan gives it {given}"
    return f"{name} requires an action, and the plan gives it none"


def exceeded_limits(problem: Problem, totals: np.ndarray, causes: Mapping[int, str]) -> Iterator[str]:
    """For each of the totals [K] that is over its limit, with that resource's cause if there is one."""
    prepared = prepare(problem)
    account = prepared.tables.account
    for resource in np.flatnonzero(totals > account.ceilings).tolist():
        name, limit = prepared.resources[resource], account.limits[resource]
        cause = f": {causes[resource]}" if resource in causes else ""
        yield f"{name} {totals[resource]:.12g} is over its limit of {limit:.12g}{cause}"


def missed_floors(problem: Problem, scores: Scores) -> Iterator[str]:
    """For each level, and then each unit of a fleet, that is under its floor. `scores` hold one plan."""
    prepared, mission = prepare(problem), problem.mission
    up, down = scores.reliability[0], scores.unreliability[0]
    for level in np.flatnonzero(~prepared.tables.floors.met(up, down)):
        assert mission.floors is not None
        at = f" at demand {mission.levels[level]:.12g}" if len(up) > 1 else ""
        yield f"reliability {up[level]:.12g}{at} {_UNDER_FLOOR} {mission.floors[level]:.15g}"
    if problem.fleet is not None and prepared.fleet is not None:
        names, floor = list(problem.fleet.units), prepared.fleet.floor
        up, down = scores.unit_reliability[0], scores.unit_unreliability[0]
        for unit in np.flatnonzero(~unit_floor(prepared.fleet).met(up, down)):
            yield f"unit {names[unit]}'s reliability {up[unit]:.12g} {_UNDER_FLOOR} {floor:.15g}"


def is_missed_floor(violation: str) -> bool:
    """Whether a sentence is one of `missed_floors`. Only its end is read, since a name may hold any words."""
    return violation.rpartition(" ")[0].endswith(_UNDER_FLOOR)


def are_undecided(violations: Sequence[str]) -> bool:
    """Whether there are violations, and each is only a search for a schedule that gave up."""
    return bool(violations) and all(text.endswith(UNDECIDED) for text in violations)
