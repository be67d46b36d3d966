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
    tip: str  # shown when the pointer rests on the box
    detail: str  # the line under the name


def component_boxes(problem: Problem, plan: Mapping[str, str]) -> dict[str, ComponentBox]:
    """A box for each name in the structure. In a fleet, one box stands for all the units."""
    if problem.fleet is None:
        return {name: _single(part, plan.get(name, NO_ACTION)) for name, part in problem.resolved.items()}
    return {name: _across(problem, plan, list(problem.fleet.units), name) for name in problem.components}


def _single(component: Component, action: str) -> ComponentBox:
    maintained = action != NO_ACTION
    details = [] if component.state is None else [f"state {component.state}"]
    if maintained:
        details.append(action)
    tip = f"{condition(component)}, {action if maintained else 'no action'}"
    if about := description(component, action_named(component, action)):
        tip += f" ({about})"
    return ComponentBox(is_failed(component), maintained, tip, ", ".join(details))


def _across(problem: Problem, plan: Mapping[str, str], units: list[str], name: str) -> ComponentBox:
    """One component in all the units. It is drawn as left failed if it is so in any of them."""
    actions = {unit: plan.get(unit + SEPARATOR + name, NO_ACTION) for unit in units}
    failed = [unit for unit in units if is_failed(problem.resolved[unit + SEPARATOR + name])]
    left = [unit for unit in failed if actions[unit] == NO_ACTION]
    worked = sum(action != NO_ACTION for action in actions.values())
    details = [f"work on {worked}"] if worked else []
    tip = wording.work(actions, len(units))
    if left:
        details.append(f"{len(left)} failed")
        tip += f"; left failed in {wording.listed(left)}"
    return ComponentBox(bool(failed), bool(worked) and not left, tip, ", ".join(details))
