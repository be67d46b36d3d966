"""A plan as the rows of a work order in CSV."""

from collections.abc import Mapping, Sequence
from typing import Any

from selmaint_jax.files.descriptions import action_named, condition, description
from selmaint_jax.files.work_orders.assignments import COLUMNS, ISSUED, issued_times
from selmaint_jax.model import Problem
from selmaint_jax.model.crews import Assignment

_MOST_CHOICES = 20
_EXACT_INTEGERS = 1e15  # a spreadsheet keeps 15 digits


def work_order_rows(problem: Problem, plan: Mapping[str, str], jobs: Sequence[Assignment]) -> list[list[Any]]:
    """A heading, and a row for each component. With crews the jobs come first, in the schedule's order."""
    chosen = {name: action_named(component, plan[name]) for name, component in problem.resolved.items()}
    resources = list(dict.fromkeys(key for action in chosen.values() if action for key in action.uses))
    by_name: dict[str, Mapping[str, Any]] = {job["component"]: job for job in jobs}
    issued, has_crews = issued_times(problem, plan, jobs), problem.break_.crews is not None
    about = {name: description(problem.resolved[name], action) for name, action in chosen.items()}
    # Scripts read the CSV of a problem without crews by the position of its columns.
    header = ["component", "action", *(COLUMNS if has_crews else ()), "condition", "time", "cost"]
    header += [*(f"uses {key}" for key in resources), "choices"]
    if has_crews:
        header += ["description", ISSUED] if any(about.values()) else [ISSUED]
    rows: list[list[Any]] = [header]
    for name in dict.fromkeys([*by_name, *plan]):
        action, options = chosen[name], problem.options[name]
        cells = {
            **by_name.get(name, {}),
            "component": name,
            "action": plan[name],
            "condition": condition(problem.resolved[name]),
            "choices": " / ".join(options[:_MOST_CHOICES]) + (" / ..." if options[_MOST_CHOICES:] else ""),
            "description": about[name],
            ISSUED: issued.get(name, ""),
        }
        if action is not None:
            cells |= {"time": action.time, "cost": action.cost}
            cells |= {f"uses {key}": action.uses.get(key, 0.0) for key in resources}
        rows.append([_without_decimals(cells.get(column, "")) for column in header])
    return rows


def _without_decimals(cell: Any) -> Any:
    """4.0 as 4."""
    return int(cell) if isinstance(cell, float) and cell.is_integer() and cell < _EXACT_INTEGERS else cell
