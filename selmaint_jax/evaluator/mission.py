"""The circuit and the scenarios of a mission. Choosing the scenarios takes the scores of trial plans."""

from typing import NamedTuple

import numpy as np

from selmaint_jax.evaluator.reliability import chances_by_scenario, unit_chances
from selmaint_jax.lowering.choices import Picked
from selmaint_jax.lowering.deadline import check_deadline
from selmaint_jax.lowering.leaves import Leaves
from selmaint_jax.lowering.structure.chance_programs import chance_program
from selmaint_jax.lowering.structure.circuit import Circuit
from selmaint_jax.lowering.structure.fleet import FleetProgram, fleet_circuit, fleet_program
from selmaint_jax.lowering.structure.program import Program
from selmaint_jax.lowering.survival.chances import Survival
from selmaint_jax.lowering.survival.lower import Probe, lower_survival
from selmaint_jax.lowering.survival.probes import SMALL_RELIABILITY
from selmaint_jax.model import Problem

_BEST_SHARES = (0, 0.5, 0.8, 1)  # of a trial plan's components that take their best option, not a random one


class LoweredMission(NamedTuple):
    circuit: Circuit  # of the system, or of the whole fleet
    program: Program  # of the joined circuit
    survival: Survival


def lower_mission(problem: Problem, unit: Circuit) -> LoweredMission:
    """Lower all that reliability depends on, given the circuit of the problem's `one_unit`."""
    fleet = problem.fleet
    circuit = unit if fleet is None else fleet_circuit(unit, len(fleet.units), fleet.needed)
    capacities = [c.capacity for c in problem.resolved.values() if isinstance(c.capacity, tuple)]
    events = max([1, *(len(set(capacity)) - 1 for capacity in capacities)])
    variables = len(problem.resolved) - sum(len(group.of) - 1 for group in problem.standby_groups)
    check_deadline()
    program = chance_program(circuit.joined(), variables, events)
    if fleet is not None:
        floor = fleet.each_min_reliability or 0.0
        program = fleet_program(program, unit, len(fleet.units), fleet.needed, floor)
    counts = np.array([len(options) for options in problem.open_actions.values()])
    return LoweredMission(circuit, program, lower_survival(problem, _system_probe(program, counts)))


def _system_probe(program: Program, counts: np.ndarray) -> Probe:
    """Gives the chances [K, Q] of the system, and of a fleet's units, under some trial plans."""
    plans: list[np.ndarray] = []

    def probe(leaves: Leaves) -> np.ndarray:
        if not plans:  # chosen once, since every quadrature rule must be tried on the same plans
            plans.extend(_trial_plans(leaves, counts))
        chances = [chances_by_scenario(program, leaves, Picked(plan[:, None], np)) for plan in plans]
        rows: np.ndarray = np.array(chances).reshape(-1, leaves.up.shape[-1])
        if not isinstance(program, FleetProgram):
            return rows
        up, down = unit_chances(program, leaves, Picked(np.array(plans).T, np))
        return np.vstack([rows, *(up[-1] + SMALL_RELIABILITY), *down[-1]])

    return probe


def _trial_plans(leaves: Leaves, counts: np.ndarray) -> list[np.ndarray]:
    """Plans [n] from a random one to the most reliable; then the least reliable, and the first options."""
    merit = leaves.up.sum(axis=(2, 3))
    best, worst = merit.argmax(axis=1), merit.argmin(axis=1)
    if leaves.variables is not None:
        best, worst = leaves.variables.plan_of(best), leaves.variables.plan_of(worst)
    rng = np.random.default_rng(0)
    mixed = [np.where(rng.random(len(counts)) < share, best, rng.integers(counts)) for share in _BEST_SHARES]
    return [*mixed, worst, np.zeros_like(best)]
