"""What each option does to its component, as NumPy tables that no differentiable number enters."""

from typing import NamedTuple, assert_never

import numpy as np

from selmaint_jax.model import Action, Component, Problem
from selmaint_jax.model.component import Kind, fixed_chances


class OptionTable(NamedTuple):
    """Options are padded by repeating option 0, and events with impossible ones."""

    age_factor: np.ndarray  # [n, O]
    hazard_factor: np.ndarray  # [n, O] set by the action; 0 for `none`
    keeps_factor: np.ndarray  # [n, O] true where the component runs on under its present hazard factor
    starts_failed: np.ndarray  # [n, O]
    up: np.ndarray  # [n, O, S] chance of each event, apart from ageing
    down: np.ndarray  # [n, O, S] its complement


def option_table(problem: Problem) -> OptionTable:
    components, open_actions = problem.resolved, problem.open_actions
    width = max(map(len, open_actions.values()))
    numbers: list[float] = []
    graded = {}
    for row, (name, component) in enumerate(components.items()):
        actions, kind = open_actions[name], component.kind
        actions += actions[:1] * (width - len(actions))
        if kind == "multi_state":
            graded[row] = _graded_events(component, actions)
        for action in actions:
            numbers += _effect(component, kind, action)
    effects = np.reshape(numbers, (-1, width, 6))
    age_factor, hazard_factor, keeps, failed, works, fails = effects.transpose(2, 0, 1)
    events = max([1, *(up.shape[1] for up, _ in graded.values())])
    up = np.zeros((len(components), width, events))
    down = np.ones_like(up)
    up[..., 0], down[..., 0] = works, fails
    for row, (above, below) in graded.items():
        up[row, :, : above.shape[1]], down[row, :, : below.shape[1]] = above, below
    return OptionTable(age_factor, hazard_factor, keeps > 0, failed > 0, up, down)


def _effect(component: Component, kind: Kind, action: Action | None) -> tuple[float, ...]:
    """Age factor, hazard factor, whether the present factor stays, whether failed, and both chances."""
    if kind == "multi_state":
        return 1.0, 0.0, 0.0, 0.0, 0.0, 1.0
    if action is None and component.failed:
        return 1.0, 0.0, 0.0, 1.0, 0.0, 1.0
    if kind == "fixed":
        return 1.0, 0.0, 0.0, 0.0, *fixed_chances(action or component)
    if kind != "ageing":
        assert_never(kind)
    if action is None:
        return 1.0, 0.0, 1.0, 0.0, 1.0, 0.0
    return action.age_factor or 0.0, action.hazard_factor, 0.0, 0.0, 1.0, 0.0


def _graded_events(component: Component, actions: tuple[Action | None, ...]) -> tuple[np.ndarray, np.ndarray]:
    """[O, ranks - 1] chances that a multi-state component's output reaches, and misses, each rank above 0."""
    capacity = np.array(component.capacity, dtype=float)
    starts = np.array([component.state if action is None else action.to for action in actions])
    rows = np.array(component.transitions, dtype=float)[starts]
    reaches = capacity[:, None] >= np.unique(capacity)[1:]
    up, down = rows @ reaches, rows @ ~reaches
    return up / (up + down), down / (up + down)
