"""What the block diagram says of each component."""

from collections.abc import Mapping
from typing import NamedTuple

from selmaint_jax.files.descriptions import action_named, condition, description
from selmaint_jax.model import Problem
from selmaint_jax.model.component import NO_ACTION, Component, is_failed
from selmaint_jax.model.fleet import SEPARATOR
from selmaint_jax.report.words import wording


class ComponentBox(NamedTuple):
    failed: bool
    maintained: bool
    tip: str
    detail: str


def component_boxes(problem: Problem, plan: Mapping[str, str]) -> dict[str, ComponentBox]:
    """By the names of the structure as it is written."""
    if problem.fleet is None:
        return {name: _single(part, plan.get(name, NO_ACTION)) for name, part in problem.resolved.items()}
    return {name: _across(problem, plan, list(problem.fleet.units), name) for name in problem.components}


def _single(component: Component, action: str) -> ComponentBox:
    maintained, about = action != NO_ACTION, description(component, action_named(component, action))
    details = [f"state {component.state}"] * (component.state is not None) + [action] * maintained
    tip = f"{condition(component)}, {action if maintained else 'no action'}" + f" ({about})" * bool(about)
    return ComponentBox(is_failed(component), maintained, tip, ", ".join(details))


def _across(problem: Problem, plan: Mapping[str, str], units: list[str], name: str) -> ComponentBox:
    """One component in all the units. Being left failed anywhere shows before any work elsewhere."""
    actions = {unit: plan.get(unit + SEPARATOR + name, NO_ACTION) for unit in units}
    failed = [unit for unit in units if is_failed(problem.resolved[unit + SEPARATOR + name])]
    left = [unit for unit in failed if actions[unit] == NO_ACTION]
    worked = sum(action != NO_ACTION for action in actions.values())
    details = [f"work on {worked}"] * bool(worked) + [f"{len(left)} failed"] * bool(left)
    tip = wording.work(actions, len(units)) + f"; left failed in {wording.listed(left)}" * bool(left)
    return ComponentBox(bool(failed), bool(worked) and not left, tip, ", ".join(details))
