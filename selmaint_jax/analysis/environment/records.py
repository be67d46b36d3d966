"""What the environment takes and gives. Each is a pytree, for one run; `jax.vmap` adds the axis of runs."""

from typing import NamedTuple

from selmaint_jax.backend.arrays import Array


class State(NamedTuple):
    """The components as a break finds them, in the problem's order."""

    condition: Array  # [n] the state of a multi-state component; otherwise 1 if failed and 0 if working
    age: Array  # [n]
    hazard_factor: Array  # [n]
    missions_left: Array  # [] with the coming one


class Totals(NamedTuple):
    """What a plan would take. With a masked action or an unfit member it has no totals, and they are NaN."""

    cost: Array
    time: Array
    uses: dict[str, Array]
    fits: Array  # its actions and members are allowed, and it is within every limit


class Step(NamedTuple):
    """One break and its mission. The last three are None where they cannot be exact, or were not wanted."""

    loss: Array  # as the mission turned out
    accepted: Array  # false if the plan was refused, and no work was done
    done: Array  # no mission is left
    failed: Array  # the mission missed the top demand
    cost: Array  # of the work that was done
    time: Array
    uses: dict[str, Array]
    overran: Array  # a random break turned out shorter than the work
    expected_loss: Array | None  # the mean of `loss`, given the state and the plan
    reliability: Array | None  # [levels]
    meets_floors: Array | None
