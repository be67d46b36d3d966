"""What each option of each component does over the mission, as arrays.

Axes: n components, O options (padded by repeating option 0), S events per component (padded with
impossible ones), Q mission nodes, G races, D dependants per race (padded), M race nodes.
"""

from typing import NamedTuple

from selmaint_jax.backend.arrays import Array


class Races(NamedTuple):
    """Each trigger that can isolate a propagating component, and the clocks it races against."""

    trigger: Array  # [G] component index
    dependants: Array  # [G, D] component index; padding points at the trigger and has zero hazard
    mass: Array  # [G, O, M] chance that the trigger fails at race node m; node 0 is "failed from the start"
    hazard: Array  # [G, D, O, M] a dependant's cumulative propagating hazard up to race node m
    hazard_at_end: Array  # [G, D, O, Q] the same up to the mission's end
    before: Array  # [M, Q] 1.0 where race node m lies within mission q


class Leaves(NamedTuple):
    """Event s of a component is "its output rank is above s"; a two-state component has one, "works"."""

    up: Array  # [n, O, S, Q] chance of the event
    down: Array  # [n, O, S, Q] its complement, computed directly so that 1e-13 keeps its digits
    weights: Array  # [Q] positive, sum to 1; nodes ascend in mission length
    spread: Array | None  # [n, O, Q] cumulative propagating hazard that no trigger can isolate
    races: Races | None
