"""Limits and objectives that bear on nothing, because no action has the amount that they count."""

from collections.abc import Iterator

from selmaint_jax.errors import Fault
from selmaint_jax.model.problem import Problem


def idle_limits(problem: Problem) -> Iterator[Fault]:
    actions = [action for component in problem.resolved.values() for action in component.actions]
    if not actions:
        return
    break_, objective = problem.break_, problem.objective
    crews = (break_.crews or {}).values()
    is_timed = any(action.time for action in actions)
    if not is_timed and not break_.setup.time:
        if break_.duration is not None:
            yield Fault("no action has a time, so the break limits nothing")
        elif objective == "min_time":
            yield Fault("no action has a time, so every plan is as quick as any other")
    pays_for_time = break_.labour_rate or break_.overtime or any(crew.rate for crew in crews)
    other_charges = break_.setup.cost or any(crew.hire for crew in crews) or (is_timed and pays_for_time)
    if not other_charges and not any(action.cost for action in actions):
        if "cost" in problem.budget:
            yield Fault("no action has a cost, so the budget limits nothing")
        elif objective in ("min_cost", "min_total_cost"):
            yield Fault("no action has a cost, so all work counts as free")
