"""Run any policy through many breaks and missions, on random numbers that do not depend on what it does."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, assert_never

import numpy as np

from selmaint_jax.analysis.sampling.draws import sample_duration, sample_remaining_life
from selmaint_jax.analysis.simulation.dynamics import Dynamics, MissionDraws
from selmaint_jax.analysis.simulation.runs import Decisions, Policy, RunStates
from selmaint_jax.backend.arrays import Array
from selmaint_jax.backend.tolerances import LIMIT_SLACK
from selmaint_jax.model import Problem


class Histories(NamedTuple):
    """All [missions, runs]. Each figure is the exact one of the plan chosen, in the state that it found."""

    loss: np.ndarray  # as `mission_loss`
    reliability: np.ndarray  # at the top level
    unreliability: np.ndarray
    cost: np.ndarray
    time: np.ndarray
    ready: np.ndarray  # the expected number of a fleet's units; 0 without a fleet
    actions: np.ndarray  # [missions, runs, components] positions in each component's `actions`, or NONE
    infeasible: np.ndarray
    unproven: np.ndarray
    overran: np.ndarray  # a random break turned out shorter than the work


def play(
    problem: Problem,
    first: Decisions,
    policy: Policy,
    missions: int,
    runs: int,
    seed: int | Sequence[int],
    progress: Callable[[float], None] | None = None,
) -> Histories:
    """`first` is the one decision for the present break, and `policy` plans those after it.

    Two policies with the same `runs` and `seed` meet the same random numbers, so their losses can be
    compared run by run.
    """
    rng, break_rng = np.random.default_rng(seed).spawn(2)
    dynamics, given = Dynamics.of(problem), problem.break_.duration
    break_law = math.inf if given is None or isinstance(given, int | float) else given  # only a law overruns
    states, decisions = RunStates.of(problem, runs), first.take(np.zeros(runs, int))
    position_type = np.min_scalar_type(-dynamics.leads_to.shape[1])
    rows = []
    for mission in range(missions):
        if mission:
            states = advance(problem, dynamics, states, decisions.actions, rng)
            decisions = policy(states, missions - mission)
            if progress is not None:
                progress(mission / missions)
        reliability, cost, time, *units = decisions.outcome.T
        ready = units[0] if units else np.zeros(runs)
        rows.append(
            Histories(
                loss=mission_loss(problem, decisions.unreliability, cost, time, ready),
                reliability=reliability,
                unreliability=decisions.unreliability,
                cost=cost,
                time=time,
                ready=ready,
                actions=decisions.actions.astype(position_type),
                infeasible=decisions.infeasible,
                unproven=decisions.unproven,
                overran=time > sample_duration(break_law, break_rng, runs) * (1 + LIMIT_SLACK),
            )
        )
    return Histories(*map(np.array, zip(*rows, strict=True)))


def mission_loss(problem: Problem, failure: Array, cost: Array, time: Array, ready: Array) -> Array:
    """What one break and its mission add to the loss. `failure` is a chance, or whether it happened."""
    match problem.objective:
        case "max_reliability":
            return failure
        case "min_total_cost":
            return cost + problem.mission.failure_cost * failure
        case "min_cost":
            return cost
        case "min_time":
            return time
        case "max_ready":
            assert problem.fleet is not None
            return len(problem.fleet.units) - ready
        case _:
            assert_never(problem.objective)


def advance(
    problem: Problem, dynamics: Dynamics, states: RunStates, actions: np.ndarray, rng: np.random.Generator
) -> RunStates:
    """Do the actions, then play one mission."""
    start = dynamics.after_break(states, actions, np)
    return dynamics.after_mission(start, actions, _draw_mission(problem, dynamics, start, rng), np)


def _draw_mission(
    problem: Problem, dynamics: Dynamics, start: RunStates, rng: np.random.Generator
) -> MissionDraws:
    """The numbers taken from `rng` do not depend on the states. Their order fixes what a seed gives."""
    runs, duration = len(start.age), problem.mission.duration or 0.0
    length, life, propagating_life, uniform = np.zeros((4, *start.age.T.shape))
    length[:], propagating_life[:] = sample_duration(duration, rng, runs), np.inf
    for i, component in enumerate(problem.resolved.values()):
        if component.life is None:
            uniform[i] = rng.random(runs)
            continue
        if problem.mission.averaging == "component":
            length[i] = sample_duration(duration, rng, runs)
        age = start.age[:, i]
        life[i] = sample_remaining_life(component.life, age, start.hazard_factor[:, i], rng, runs)
        if component.propagating_life is not None:
            propagating_life[i] = sample_remaining_life(component.propagating_life, age, 1, rng, runs)
    if dynamics.standby is not None:
        uniform[dynamics.standby.members] = rng.random((*dynamics.standby.members.shape, runs))
    return MissionDraws(length.T, life.T, propagating_life.T, uniform.T)
