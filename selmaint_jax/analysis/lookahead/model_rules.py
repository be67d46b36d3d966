"""The rules of the model that both routes apply to states other than the present one."""

import numpy as np

from selmaint_jax.model import Action, Component, LifeLaw, Problem


def options_in(component: Component, condition: int) -> tuple[Action | None, ...]:
    """The options of a later break, where no work is required. None, for doing nothing, comes first."""
    changes = {"failed": bool(condition)} if component.state is None else {"state": condition}
    return component._unchecked_copy({"required": False, **changes}).open_actions


def position_of(action: Action, component: Component) -> int:
    """The index of this very object in the component's `actions`."""
    return next(position for position, listed in enumerate(component.actions) if listed is action)


def cumulative_hazard(law: LifeLaw | None, age: np.ndarray | float, times: np.ndarray) -> np.ndarray:
    """H(age + times) - H(age), broadcast. It is 0 without a law."""
    if law is None:
        return np.zeros(np.broadcast_shapes(np.shape(age), times.shape))
    parameters = [np.array(value, float) for value in law.parameters.values()]
    return np.asarray(law.hazard_increment(parameters, np.asarray(age), times, np))


def failure_loss(problem: Problem) -> float:
    """What a failed mission adds to the loss; under max_ready, what a unit that is not ready adds."""
    return (problem.mission.failure_cost or 0.0) if problem.objective == "min_total_cost" else 1.0
