"""The reliability and work of each unit of a fleet."""

import math
from collections.abc import Mapping
from typing import TypeVar

from selmaint_jax.evaluator.evaluation import Evaluation
from selmaint_jax.model import Problem
from selmaint_jax.model.component import NO_ACTION, is_failed
from selmaint_jax.model.fleet import SEPARATOR
from selmaint_jax.report.layout.blocks import Table, View
from selmaint_jax.report.words import wording
from selmaint_jax.report.words.measures import percentage, stated_percentage

_MOST_JOBS_NAMED = 4  # on a unit's line; the work order has them all
_Value = TypeVar("_Value")


def by_unit(values: Mapping[str, _Value]) -> dict[str, dict[str, _Value]]:
    """From full names such as T1/engine, to the names within each unit."""
    units: dict[str, dict[str, _Value]] = {}
    for full_name, value in values.items():
        unit, _, name = full_name.partition(SEPARATOR)
        units.setdefault(unit, {})[name] = value
    return units


def units_view(
    scores: Evaluation, problem: Problem | None, before: Evaluation | None, in_percent: bool = False
) -> View:
    """`before` scores doing nothing. Empty where there is no fleet."""
    if scores.units is None:
        return []
    chance = percentage if in_percent else wording.chance
    plans, columns = by_unit(scores.plan), {"Unit": list(scores.units)}
    if before is not None and before.units is not None:
        columns["Before"] = list(map(chance, before.units.values()))
    columns["After" if before else "Reliability"] = list(map(chance, scores.units.values()))
    columns["Work"] = [wording.work(plans[unit], _MOST_JOBS_NAMED) for unit in scores.units]
    left_failed = [
        ", ".join(n for n, part in parts.items() if is_failed(part) and plans[unit][n] == NO_ACTION)
        for unit, parts in by_unit(problem.resolved if problem else {}).items()
    ]
    if any(left_failed):
        columns["Left failed"] = left_failed
    note = (
        f"Expected units ready: {wording.expected(math.fsum(scores.units.values()))} of {len(scores.units)}."
    )
    if problem and problem.fleet and problem.fleet.each_min_reliability:
        floor = problem.fleet.each_min_reliability
        note += f" Each is required to reach {stated_percentage(floor) if in_percent else f'{floor:.15g}'}."
    words = [heading for heading in ("Unit", "Work", "Left failed") if heading in columns]
    return [Table.of_columns("Reliability of each unit", columns, words, note)]
