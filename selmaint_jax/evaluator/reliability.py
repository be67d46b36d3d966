"""The chance that the system meets each demand level, and its complement."""

from typing import NamedTuple

import numpy as np

from selmaint_jax.backend.arrays import Array, Namespace, minus_log
from selmaint_jax.evaluator.interpreter import run
from selmaint_jax.lowering.choices import Picked, Weighted
from selmaint_jax.lowering.leaves import Leaves
from selmaint_jax.lowering.structure.fleet import FleetProgram
from selmaint_jax.lowering.structure.program import Program

_LEAST_DIVISOR = 1e-150
"""A smaller chance counts as none, since its square, in the gradient of a ratio, would underflow."""


class RaceOutcome(NamedTuple):
    """All [..., Q]. The trigger's chances are conditional on no failure escaping from its dependants."""

    up: Array
    down: Array
    hazard: Array  # -log of the chance that none escapes


def race_outcome(
    trigger_up: Array, mass: Array, hazard: Array, hazard_at_end: Array, before: Array, xp: Namespace
) -> RaceOutcome:
    """The dependants must hold until the trigger fails, or to the end if it never does."""
    held_up = trigger_up * xp.exp(-hazard_at_end)
    held_down = (mass * xp.exp(-hazard)) @ before
    escaped = -trigger_up * xp.expm1(-hazard_at_end) - (mass * xp.expm1(-hazard)) @ before
    held = held_up + held_down
    possible = held > _LEAST_DIVISOR
    divisor = xp.where(possible, held, 1.0)
    return RaceOutcome(
        held_up / divisor, xp.where(possible, held_down / divisor, 1.0), minus_log(held, escaped, xp)
    )


def variable_chances(leaves: Leaves, choice: Picked | Weighted) -> tuple[Array, Array | None]:
    """(Up, down) of every event as [2, V, B, S, Q], and the hazard [B, Q] of a failure that spreads."""
    up, down, hazard = _leaf_chances(leaves, choice)
    return choice.xp.stack([up, down]), hazard


def _leaf_chances(
    leaves: Leaves, choice: Picked | Weighted, units: int | None = None
) -> tuple[Array, Array, Array | None]:
    """Up and down of every event, both [V, B, S, Q], and the hazard [B, Q] of a failure that spreads.

    With a number of `units`, the hazard is each unit's own: [units, B, Q].
    """
    xp, races = choice.xp, leaves.races

    def summed(hazards: Array) -> Array:
        if units is None:
            return hazards.sum(axis=0)
        return hazards.reshape(units, len(hazards) // units, *hazards.shape[1:]).sum(axis=1)

    joint = choice if leaves.variables is None else choice.joint(leaves.variables, leaves.up.shape[1])
    up, down = joint.select(leaves.up), joint.select(leaves.down)
    spread = None if leaves.spread is None else summed(choice.select(leaves.spread))
    if races is None:
        return up, down, spread

    def of_dependants(table: Array) -> Array:
        chosen = choice.select(table.reshape(-1, *table.shape[2:]), races.dependants.ravel())
        return chosen.reshape(*races.dependants.shape, *chosen.shape[1:]).sum(axis=1)

    triggers = races.trigger if leaves.variables is None else leaves.variables.owner[races.trigger]
    outcome = race_outcome(
        up[triggers, :, 0],
        choice.select(races.mass, races.trigger),
        of_dependants(races.hazard),
        of_dependants(races.hazard_at_end),
        races.before,
        xp,
    )
    if xp is np:
        up[triggers, :, 0], down[triggers, :, 0] = outcome.up, outcome.down
    else:
        up, down = up.at[triggers, :, 0].set(outcome.up), down.at[triggers, :, 0].set(outcome.down)
    return up, down, summed(outcome.hazard) + (0.0 if spread is None else spread)


def _by_event(side: Array, xp: Namespace) -> Array:
    """From [V, B, S, Q] to [V * S, B, 1, Q]. Under `vmap` a reshape costs a copy, so one event takes none."""
    variables, plans, events, scenarios = side.shape
    return side if events == 1 else xp.swapaxes(side, 1, 2).reshape(variables * events, plans, 1, scenarios)


def with_spread(up: Array, down: Array, hazard: Array | None, xp: Namespace) -> tuple[Array, Array]:
    """A propagated failure takes the whole system down; in a fleet, its own unit."""
    if hazard is None:
        return up, down
    contained = xp.exp(-hazard)
    return contained * up, contained * down - xp.expm1(-hazard)


def chances_by_scenario(program: Program, leaves: Leaves, choice: Picked | Weighted) -> tuple[Array, Array]:
    """Reliability and unreliability in each scenario, both [levels, B, Q], for a one-factor program."""
    if isinstance(program, FleetProgram):
        return voted(program, *unit_chances(program, leaves, choice), choice.xp)
    *sides, hazard = _leaf_chances(leaves, choice)
    return with_spread(*_outputs(program, sides, choice.xp), hazard, choice.xp)


def unit_chances(fleet: FleetProgram, leaves: Leaves, choice: Picked | Weighted) -> tuple[Array, Array]:
    """Each unit's reliability and unreliability in each scenario, both [levels, units, B, Q]."""
    *sides, hazard = _leaf_chances(leaves, choice, fleet.size)
    variables, plans, events, scenarios = sides[0].shape
    own, together = variables // fleet.size, fleet.size * plans
    by_unit = (side.reshape(fleet.size, own, plans, events, scenarios).swapaxes(0, 1) for side in sides)
    outputs = _outputs(fleet.unit, [x.reshape(own, together, events, scenarios) for x in by_unit], choice.xp)
    up, down = (side.reshape(len(side), fleet.size, plans, scenarios) for side in outputs)
    return with_spread(up, down, hazard, choice.xp)


def unit_reliability(fleet: FleetProgram, leaves: Leaves, choice: Picked | Weighted) -> Array:
    """[units, B] each unit's reliability at the top level, from whichever side holds more digits."""
    up, down = (leaves.scenarios.mean(side[-1]) for side in unit_chances(fleet, leaves, choice))
    return choice.xp.where(down < 0.5, 1 - down, up)


def voted(fleet: FleetProgram, unit_up: Array, unit_down: Array, xp: Namespace) -> tuple[Array, Array]:
    """The fleet's reliability and unreliability, both [levels, B, Q], from its `unit_chances`."""
    levels, units, plans, scenarios = unit_up.shape
    sides = [
        side.swapaxes(0, 1).reshape(units, levels * plans, 1, scenarios) for side in (unit_up, unit_down)
    ]
    up, down = _outputs(fleet.vote, sides, xp)
    return up.reshape(levels, plans, scenarios), down.reshape(levels, plans, scenarios)


def _outputs(program: Program, sides: list[Array], xp: Namespace) -> tuple[Array, Array]:
    """From (up, down) as [V, B, S, Q] to the same as [levels, B, Q]."""
    inputs = [_by_event(side, xp) for side in sides]
    if xp is np:
        up, down = run(program, np.concatenate(inputs), np)
    else:
        from selmaint_jax.evaluator.primitive import run_differentiably

        up, down = run_differentiably(program, *inputs)
    return up[0, :, :, 0], down[0, :, :, 0]


def reliability(program: Program, leaves: Leaves, choice: Picked | Weighted) -> tuple[Array, Array]:
    """Reliability and unreliability over the mission, both [B, levels]."""
    up, down = chances_by_scenario(program, leaves, choice)
    return leaves.scenarios.mean(up).T, leaves.scenarios.mean(down).T
