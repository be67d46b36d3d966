"""Which triggers race which propagating components, and the arrangements that cannot be computed exactly."""

from selmaint_jax.model import Problem, ProblemError
from selmaint_jax.model.component import fixed_chances


def racing_dependants(problem: Problem) -> dict[str, list[str]]:
    """The propagating dependants of each trigger that has any."""
    components = problem.resolved
    triggers_of: dict[str, dict[str, None]] = {}
    for dependency in problem.layout.dependencies:
        for name in dependency.isolates:
            triggers_of.setdefault(name, {})[dependency.trigger] = None
    for trigger in (dependency.trigger for dependency in problem.layout.dependencies):
        if trigger in triggers_of:
            raise ProblemError(
                f"dependencies: chained triggers cannot be computed exactly: {trigger!r} is a trigger "
                f"and is itself isolated by {next(iter(triggers_of[trigger]))!r}"
            )
        if components[trigger].kind == "multi_state":
            raise ProblemError(
                f"dependencies: the multi-state trigger {trigger!r} has no moment of failure; "
                "a trigger needs a `life` or a `reliability`"
            )
    races: dict[str, list[str]] = {}
    for name, (trigger, *others) in triggers_of.items():
        if components[name].propagating_life is None:
            continue
        if others:
            raise ProblemError(
                f"dependencies: two triggers for one dependant cannot be computed exactly: {name!r} has a "
                f"`propagating_life` and is isolated by both {trigger!r} and {others[0]!r}"
            )
        if components[trigger].kind == "fixed" and _may_fail_during_mission(problem, trigger):
            raise ProblemError(
                f"dependencies: the fixed trigger {trigger!r} has no time of failure to race against the "
                f"`propagating_life` of {name!r}; give it a `life` in place of its `reliability`"
            )
        races.setdefault(trigger, []).append(name)
    return races


def _may_fail_during_mission(problem: Problem, name: str) -> bool:
    component = problem.resolved[name]
    return any(
        fixed_chances(action or component).fails > 0
        for action in problem.open_actions[name]
        if action or not component.failed
    )
