"""What a break and a mission do to the components. The one copy of these rules, for NumPy and JAX.

Every array of components may have leading axes of runs. Actions are positions in a component's `actions`.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from selmaint_jax.analysis.simulation.runs import NONE, RunStates
from selmaint_jax.analysis.simulation.standby import StandbyGroups
from selmaint_jax.backend.arrays import Array, Namespace
from selmaint_jax.model import Action, Component, Problem
from selmaint_jax.model.component import fixed_chances


class MissionDraws(NamedTuple):
    """All that chance decides in one mission. Each is [..., n], and is read only where it applies."""

    length: Array  # of the mission, as the component meets it
    life: Array  # an ageing component's running time until it fails
    propagating_life: Array  # the same for a failure that spreads; infinite without one
    uniform: Array  # from 0 to 1; decides a fixed or multi-state component, or the changeover to a member


class Dynamics(NamedTuple):
    """Axes: n components, S states, and A actions. The last action is "none", at the index `NONE`."""

    is_ageing: Array  # [n]
    is_multi_state: Array  # [n]
    leads_to: Array  # [n, A] the condition that an action leaves
    age_factor: Array  # [n, A]
    hazard_factor: Array  # [n, A]
    reliability: Array  # [n, A] of a fixed component, in the one mission after the action
    at_most: Array  # [n, S, S - 1] the chance of going from a state to each state or a lower one
    row_sums: Array  # [n, S] of the transitions, which are 1 only to within their rounding
    standby: StandbyGroups | None

    @classmethod
    def of(cls, problem: Problem) -> "Dynamics":
        components = list(problem.resolved.values())
        width = 1 + max(len(component.actions) for component in components)

        def by_action(effect: Callable[[Action], float | None], idle: Any) -> np.ndarray:
            """[n, A] each action's `effect`, and elsewhere `idle`: one number, or one for each component."""
            table = np.full((len(components), width), np.reshape(idle, (-1, 1)), float)
            for row, component in zip(table, components, strict=True):
                row[: len(component.actions)] = [effect(action) or 0 for action in component.actions]
            return table

        return cls(
            np.array([component.kind == "ageing" for component in components]),
            np.array([component.kind == "multi_state" for component in components]),
            by_action(lambda a: a.to, 0).astype(int),
            by_action(lambda a: a.age_factor, 1),
            by_action(lambda a: a.hazard_factor, 1),
            by_action(lambda a: fixed_chances(a).works, [fixed_chances(c).works for c in components]),
            *_cumulative_transitions(components),
            StandbyGroups.of(problem),
        )

    def after_break(self, states: RunStates, actions: Array, xp: Namespace) -> RunStates:
        """The components as the mission finds them. The actions must be open."""
        rows, acted = np.arange(len(self.is_ageing)), actions != NONE
        return RunStates(
            xp.where(acted, self.leads_to[rows, actions], states.condition),
            states.age * self.age_factor[rows, actions],
            xp.where(acted, self.hazard_factor[rows, actions], states.hazard_factor),
        )

    def after_mission(
        self, start: RunStates, actions: Array, draws: MissionDraws, xp: Namespace
    ) -> RunStates:
        """From the states that `after_break` gave. A component stops ageing at the moment it fails."""
        rows, running = np.arange(len(self.is_ageing)), start.condition == 0
        life = xp.minimum(draws.life, draws.propagating_life)
        _, length = self.call_times(start, draws, xp)
        survives = xp.where(self.is_ageing, life > length, draws.uniform < self.reliability[rows, actions])
        drawn = draws.uniform * self.row_sums[rows, start.condition]
        end_state = (drawn[..., None] >= self.at_most[rows, start.condition]).sum(axis=-1)
        return RunStates(
            xp.where(self.is_multi_state, end_state, ~(running & survives)),
            start.age + xp.where(self.is_ageing & running, xp.minimum(life, length), 0.0),
            start.hazard_factor,
        )

    def call_times(self, start: RunStates, draws: MissionDraws, xp: Namespace) -> tuple[Array, Array]:
        """Whether each component is called on, and for how long. Only standby members may wait."""
        if self.standby is None:
            return xp.ones(draws.length.shape, bool), draws.length
        return self.standby.call_times(start.condition == 0, draws.life, draws.length, draws.uniform, xp)


def _cumulative_transitions(components: list[Component]) -> tuple[np.ndarray, np.ndarray]:
    """`Dynamics.at_most` and `Dynamics.row_sums`."""
    states = max(2, *(len(component.transitions or ()) for component in components))
    at_most, sums = np.full((len(components), states, states - 1), np.inf), np.ones((len(components), states))
    for i, component in enumerate(components):
        if component.transitions is not None:
            own = np.cumsum(component.transitions, axis=1)
            at_most[i, : len(own), : len(own) - 1], sums[i, : len(own)] = own[:, :-1], own[:, -1]
    return at_most, sums
