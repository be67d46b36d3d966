"""The leaves of many runs, lowered together as if they were one large system."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from selmaint_jax.analysis.simulation.runs import RunStates
from selmaint_jax.evaluator.interpreter import run
from selmaint_jax.evaluator.prepared import Prepared
from selmaint_jax.evaluator.reliability import with_spread
from selmaint_jax.lowering.leaves import Leaves, Races
from selmaint_jax.lowering.scenarios import Scenarios
from selmaint_jax.lowering.survival.chances import Parameters, Survival
from selmaint_jax.lowering.survival.isolation import racing_dependants
from selmaint_jax.lowering.survival.option_table import OptionTable
from selmaint_jax.lowering.survival.probes import component_probes
from selmaint_jax.lowering.survival.quadrature import mission_rule
from selmaint_jax.lowering.survival.races import Racers
from selmaint_jax.model import Discrete, Mission, Problem

RUN_AXES = Leaves(0, 0, Scenarios(None, None, None), 0, Races(None, None, 0, 0, 0, None), None)
"""Which arrays of `leaves_of_runs` have a leading axis of runs."""
_PROBED_AT_ONCE = 16  # mission lengths


def can_share_points(problem: Problem) -> bool:
    """Whether one set of quadrature points can serve runs of different ages.

    It cannot where a hazard sets in at some age, since the points must then follow each run's own ages.
    """
    laws = [law for c in problem.resolved.values() for law in (c.life, c.propagating_life) if law is not None]
    if not any(age > 0 for law in laws for age in law.onsets(list(law.parameters.values()))):
        return True
    return isinstance(problem.mission.duration, int | float | Discrete) and not racing_dependants(problem)


def leaves_of_runs(
    prepared: Prepared, mission: Mission, states: RunStates, options: Sequence[OptionTable]
) -> Leaves:
    """Leaves with the `RUN_AXES`, on quadrature points chosen for the ages that the runs have now."""
    one, runs = prepared.survival, len(options)
    survival = _stacked(one, states, OptionTable(*map(np.concatenate, zip(*options, strict=True))))
    lengths, weights = one.lengths, one.weights
    law, unit = mission.duration, one.parameters.mission
    if law is not None and not isinstance(law, int | float) and len(lengths) > 1:

        def chances(lengths: np.ndarray) -> np.ndarray:
            unraced = replace(survival, racers=None, averages_components=False)
            leaves = unraced.on_scenarios(lengths / unit, np.ones(len(lengths))).leaves
            rows = component_probes(leaves, combined=False)
            return (
                rows if one.averages_components else np.vstack([rows, _system_probes(prepared, leaves, runs)])
            )

        def integrands(lengths: np.ndarray) -> np.ndarray:
            starts = range(0, len(lengths), _PROBED_AT_ONCE)
            return np.hstack([chances(lengths[start : start + _PROBED_AT_ONCE]) for start in starts])

        lengths, weights = mission_rule(law, integrands)
        lengths = lengths / unit
    leaves = survival.on_scenarios(lengths, weights).leaves

    def by_run(array: np.ndarray) -> np.ndarray:
        return array.reshape(runs, -1, *array.shape[1:])

    races = leaves.races
    if races is not None and one.racers is not None:
        clocks = map(by_run, (races.mass, races.hazard, races.hazard_at_end))
        races = Races(one.racers.trigger, one.racers.dependants, *clocks, races.before)  # type: ignore[call-arg]
    spread = None if leaves.spread is None else by_run(leaves.spread)
    return Leaves(by_run(leaves.up), by_run(leaves.down), leaves.scenarios, spread, races)


def _stacked(one: Survival, states: RunStates, options: OptionTable) -> Survival:
    """The survival tables of all the runs' components, as those of one large system."""
    runs, components = states.age.shape
    own, racers = one.parameters, None
    if one.racers is not None:
        first = components * np.arange(runs)[:, None]
        trigger = (first + one.racers.trigger).ravel()
        dependants = (first[..., None] + one.racers.dependants).reshape(len(trigger), -1)
        racers = Racers(trigger, dependants, options.starts_failed[trigger])
    laws = np.tile(own.life, (runs, 1)), np.tile(own.propagating_life, (runs, 1))
    further = np.tile(own.further_life, (runs, 1)), np.tile(own.further_propagating_life, (runs, 1))
    return replace(
        one,
        parameters=Parameters(states.age.ravel(), states.hazard_factor.ravel(), *laws, own.mission, *further),
        options=options,
        life_kind=np.tile(one.life_kind, runs),
        propagating_kind=np.tile(one.propagating_kind, runs),
        racers=racers,
    )


def _system_probes(prepared: Prepared, leaves: Leaves, runs: int) -> np.ndarray:
    """[K, Q] each run's chances under its first options, and under its last."""
    ends = [0, -1]
    chances = np.stack([leaves.up, leaves.down])[:, :, ends]
    by_run = chances.reshape(2, runs, -1, *chances.shape[2:])  # [2, R, n, 2, S, Q]
    inputs = by_run.transpose(0, 2, 4, 1, 3, 5).reshape(prepared.program.inputs, runs, 2, -1)
    up, down = run(prepared.program, inputs, np)[:, 0]
    hazard = (
        None if leaves.spread is None else leaves.spread[:, ends].reshape(runs, -1, *up.shape[2:]).sum(axis=1)
    )
    return np.array(with_spread(up, down, hazard, np)).reshape(-1, inputs.shape[-1])
