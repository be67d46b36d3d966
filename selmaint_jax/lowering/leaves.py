"""What each option of each component does over the mission, as arrays.

Axes: n components, O options (padded by repeating option 0), V variables, J their joint options (padded
likewise), S events per variable (padded with impossible ones), Q scenarios, G races, D dependants per
race (padded), M moments at which a trigger may fail.
"""

from typing import NamedTuple

from selmaint_jax.backend.arrays import Array
from selmaint_jax.lowering.scenarios import Scenarios
from selmaint_jax.lowering.variables import Variables


class Races(NamedTuple):
    """Each trigger that can isolate a propagating component, and the clocks it races against."""

    trigger: Array  # [G] a component that is a variable of its own
    dependants: Array  # [G, D] component index; padding points at the trigger and has zero hazard
    mass: Array  # [G, O, M] chance that the trigger fails at moment m; moment 0 is "failed from the start"
    hazard: Array  # [G, D, O, M] a dependant's cumulative propagating hazard up to moment m
    hazard_at_end: Array  # [G, D, O, Q] the same up to the mission's end
    before: Array  # [M, Q] 1.0 where moment m lies within the mission of scenario q


class Leaves(NamedTuple):
    """Event s of a variable is "its output rank is above s"; a two-state component has one, "works"."""

    up: Array  # [V, J, S, Q] chance of the event
    down: Array  # [V, J, S, Q] its complement, computed directly so that 1e-13 keeps its digits
    scenarios: Scenarios
    spread: Array | None  # [n, O, Q] cumulative propagating hazard that no trigger can isolate
    races: Races | None
    variables: Variables | None = None  # None where each component is a variable of its own

    @property
    def weights(self) -> Array:
        """[Q] of the scenarios."""
        return self.scenarios.weights
