"""A plan as the rows of a work order in CSV."""

from collections.abc import Mapping, Sequence
from typing import Any

from selmaint_jax.files.descriptions import action_named, condition, description
from selmaint_jax.files.work_orders.assignments import COLUMNS, ISSUED, issued_times
from selmaint_jax.model import Problem
from selmaint_jax.model.crews import Assignment

_MOST_CHOICES = 20
_SAID_ELSEWHERE = ("schedule", "warnings", "why_zero", "why_no_work")
_LISTS_OF_THEIR_OWN = ("plan", "schedule")


def work_order_rows(problem: Problem, plan: Mapping[str, str], jobs: Sequence[Assignment]) -> list[list[Any]]:
    """A heading, and a row for each component. With crews the jobs come first, in the schedule's order."""
    chosen = {name: action_named(component, plan[name]) for name, component in problem.resolved.items()}
    resources = list(dict.fromkeys(key for action in chosen.values() if action for key in action.uses))
    by_name: dict[str, Mapping[str, Any]] = {job["component"]: job for job in jobs}
    issued, has_crews = issued_times(problem, plan, jobs), problem.break_.crews is not None
    about = {name: description(problem.resolved[name], action) for name, action in chosen.items()}
    # Scripts read the CSV of a problem without crews by the position of its columns.
    is_described = any(about.values()) and has_crews
    rows: list[list[Any]] = [
        [
            *("component", "action", *COLUMNS * has_crews, "condition", "time", "cost"),
            *(f"uses {key}" for key in resources),
            *("choices", *["description"] * is_described, *[ISSUED] * has_crews),
        ]
    ]
    for name in dict.fromkeys([*by_name, *plan]):
        action, options = chosen[name], problem.options[name]
        amounts: list[Any] = [""] * (2 + len(resources))
        if action is not None:
            amounts = [action.time, action.cost, *(action.uses.get(key, 0.0) for key in resources)]
        who = [by_name.get(name, {}).get(column, "") for column in COLUMNS * has_crews]
        choices = " / ".join(options[:_MOST_CHOICES]) + (" / ..." if options[_MOST_CHOICES:] else "")
        cells = [name, plan[name], *who, condition(problem.resolved[name]), *amounts, choices]
        cells += [about[name]] * is_described + [issued.get(name, "")] * has_crews
        rows.append([int(x) if isinstance(x, float) and x.is_integer() and x < 1e15 else x for x in cells])
    return rows


def summary_rows(summary: Mapping[str, Any]) -> list[list[Any]]:
    rows: list[list[Any]] = [["As solved, before any edit", "Value"]]

    def add(label: str, value: Any) -> None:
        if isinstance(value, Mapping):
            for key, item in value.items():
                # A unit or a resource may be called "plan" too, and has a number.
                if key not in _LISTS_OF_THEIR_OWN or isinstance(item, int | float):
                    add(f"{label} {key}", item)
        elif isinstance(value, list | tuple):
            rows.append([label, *(item if isinstance(item, int | float) else str(item) for item in value)])
        else:
            rows.append([label, value])

    for key, value in summary.items():
        if key not in _SAID_ELSEWHERE:
            add(key, value)
    return rows
