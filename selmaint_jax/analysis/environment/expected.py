"""The exact chances of a mission, from any state that a break can leave."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from selmaint_jax.analysis.environment.catalogue import with_components
from selmaint_jax.analysis.sampling.draws import time_to_gather
from selmaint_jax.analysis.simulation.dynamics import Dynamics
from selmaint_jax.analysis.simulation.run_leaves import can_share_points
from selmaint_jax.analysis.simulation.runs import NONE, RunStates
from selmaint_jax.backend.arrays import Array, Namespace
from selmaint_jax.evaluator.mission import lower_mission
from selmaint_jax.evaluator.prepared import Prepared, prepare
from selmaint_jax.evaluator.scoring import Scores, Tables, score
from selmaint_jax.lowering.leaves import Leaves
from selmaint_jax.lowering.resources.account import Account
from selmaint_jax.lowering.survival import durations
from selmaint_jax.lowering.survival.chances import Survival
from selmaint_jax.lowering.survival.lower import lower_survival
from selmaint_jax.model import Action, Component, Problem
from selmaint_jax.model.laws import FailureModes

_AGE_SHARES = (0, 1e-3, 0.03, 0.2, 0.5, 1)  # of the greatest age; the quadrature must suit each
_LONG_MISSION = 0.99  # the quantile of its length that the greatest age is reckoned with
_FAILED, _RUNNING = 0, 1  # options of a two-state component; a fixed one's actions follow


@dataclass(frozen=True, eq=False)
class ExpectedScores:
    """Scores a mission before it is played. Each way in which a component can start is an option here."""

    prepared: Prepared
    survival: Survival

    @classmethod
    def of(cls, problem: Problem, missions: int) -> "ExpectedScores":
        """For a problem with no `why_inexact`."""
        prepared = prepare(problem)
        starts = with_components(problem, {name: _with_starts(c) for name, c in problem.resolved.items()})
        mean = float(prepared.survival.parameters.mission)
        starts.__dict__["mission"] = problem.mission._unchecked_copy({"duration": mean})
        survival = lower_survival(starts)
        is_running = ~survival.options.starts_failed & (survival.options.hazard_factor > 0)
        # Every start has the one age, so a single column of ages spares the hazard being taken for each.
        options = survival.options._replace(keeps_factor=is_running, age_factor=np.ones((len(is_running), 1)))
        if len(prepared.survival.lengths) > 1 or survival.racers is not None:
            points = _for_all_ages(problem, prepared, missions)
        else:
            points = prepared.survival
        return cls(
            prepared,
            replace(
                survival,
                options=options,
                lengths=points.lengths,
                weights=points.weights,
                race_grid=points.race_grid,
                averages_components=points.averages_components,
            ),
        )

    def scores(self, dynamics: Dynamics, start: RunStates, actions: Array, xp: Namespace) -> Scores:
        """For one run, from the state after `actions`. They are feasible if the floors are met."""
        running = xp.where(dynamics.is_ageing | (actions == NONE), _RUNNING, _RUNNING + 1 + actions)
        two_state = xp.where(start.condition == 0, running, _FAILED)
        parameters = self.survival.parameters._replace(age=start.age, hazard_factor=start.hazard_factor)
        options = xp.where(dynamics.is_multi_state, start.condition, two_state)
        return mission_scores(self.prepared, self.survival.leaves_at(parameters, xp), options, xp)


def why_inexact(problem: Problem) -> str | None:
    """The feature that rules out exact scores, if any: its quadrature would have to follow a run's ages."""
    if prepare(problem).survival.standby is not None:
        return "cold standby"
    if not can_share_points(problem):
        return "a Weibull location, with a continuous mission length or a race"
    return None


def mission_scores(prepared: Prepared, leaves: Leaves, options: Array, xp: Namespace) -> Scores:
    """The evaluator's scores for one choice of `options` [n] among `leaves`, with no regard to resources."""
    import jax

    free = Account(np.zeros((len(options), 1, 0)), (), np.zeros(0), np.zeros(0))
    tables = jax.tree.map(xp.asarray, Tables(leaves, free, prepared.tables.floors))
    return Scores(*(array[0] for array in score(prepared.program, tables, options[None], xp)))


def _with_starts(component: Component) -> Component:
    """The component with one option for each way in which it can start a mission."""
    if component.transitions is not None:
        starts = [Action(name="start", to=state) for state in range(1, len(component.transitions))]
        return component._unchecked_copy({"state": 0, "required": False, "actions": tuple(starts)})
    if component.life is not None:
        starts = [Action(name="run", age_factor=1)]
    else:
        given: list[Component | Action] = [component, *component.actions]
        starts = [Action(name="run", reliability=g.reliability, unreliability=g.unreliability) for g in given]
    return component._unchecked_copy({"failed": True, "required": False, "actions": tuple(starts)})


def _for_all_ages(problem: Problem, prepared: Prepared, missions: int) -> Survival:
    """Survival tables whose quadrature points suit every age and hazard factor that a run may reach."""
    law = problem.mission.duration or 0.0
    length = law if isinstance(law, int | float) else durations.quantile(law, _LONG_MISSION)
    components = {name: _with_all_ages(c, missions - 1, length) for name, c in problem.resolved.items()}
    unit = prepared.circuit if prepared.fleet is None else prepared.fleet.unit_circuit
    return lower_mission(with_components(problem, components), unit)[2]


def _with_all_ages(component: Component, missions: int, length: float) -> Component:
    """The component with options that span its ages and hazard factors over so many more missions."""
    if component.life is None:
        return _with_starts(component)
    factors = [component.hazard_factor, *(action.hazard_factor for action in component.actions)]
    oldest = component.age + missions * length
    # A mission ends a life once it has gathered a hazard of 1 on average, so few runs gather this much.
    hazard = np.array((missions + 4 * missions**0.5) / min(factors))
    with suppress(NotImplementedError):  # a law that has no formula for its lives
        modes = component.life.modes if isinstance(component.life, FailureModes) else [component.life]
        lives = (float(time_to_gather(mode, np.array(component.age), hazard)) for mode in modes)
        oldest = min(oldest, component.age + min(lives))
    spanning = [
        Action(name="run", age_factor=share, hazard_factor=factor)
        for share in sorted({*_AGE_SHARES, component.age / oldest if oldest else 0})
        for factor in sorted({min(factors), max(factors)})
    ]
    changes = {"age": oldest, "failed": False, "required": True, "actions": tuple(spanning)}
    return component._unchecked_copy(changes)
