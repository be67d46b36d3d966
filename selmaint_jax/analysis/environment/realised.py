"""Whether the system met its demand in the mission that was played."""

from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np

from selmaint_jax.analysis.environment.catalogue import condition_count
from selmaint_jax.analysis.environment.expected import mission_scores
from selmaint_jax.analysis.simulation.dynamics import Dynamics, MissionDraws
from selmaint_jax.analysis.simulation.runs import RunStates
from selmaint_jax.backend.arrays import Array
from selmaint_jax.evaluator.prepared import Prepared, prepare
from selmaint_jax.evaluator.scoring import Scores
from selmaint_jax.lowering.leaves import Leaves
from selmaint_jax.lowering.scenarios import Scenarios
from selmaint_jax.lowering.survival.isolation import racing_dependants
from selmaint_jax.model import Problem

_CERTAIN = 1000.0  # a hazard whose chance of passing underflows to 0
_NO_TRIGGER = -1


@dataclass(frozen=True, eq=False)
class RealisedScores:
    """Scores a mission after it is played, by running the evaluator on chances of 0 and 1."""

    prepared: Prepared
    events: np.ndarray  # [n, conditions, S] 1.0 for each event of the circuit that holds in a condition
    trigger: np.ndarray | None  # [n] that can isolate a propagated failure; None if nothing propagates

    @classmethod
    def of(cls, problem: Problem) -> "RealisedScores":
        prepared, components = prepare(problem), list(problem.resolved.values())
        events = np.zeros(
            (len(components), max(map(condition_count, components)), prepared.survival.options.up.shape[2])
        )
        for own, component in zip(events, components, strict=True):
            outputs = np.array(component.capacity if component.kind == "multi_state" else (1, 0))
            reached = outputs[:, None] >= np.unique(outputs)[1:]
            own[: len(reached), : reached.shape[1]] = reached
        row, trigger = {name: i for i, name in enumerate(problem.resolved)}, np.full(len(events), _NO_TRIGGER)
        for name, dependants in racing_dependants(problem).items():
            trigger[[row[dependant] for dependant in dependants]] = row[name]
        spreads = any(component.propagating_life is not None for component in components)
        return cls(prepared, events, trigger if spreads else None)

    def scores(self, dynamics: Dynamics, start: RunStates, draws: MissionDraws, end: RunStates) -> Scores:
        """Every reliability in them is 0 or 1."""
        rows = np.arange(len(self.events))
        is_called, variables = (
            dynamics.call_times(start, draws, jnp)[0],
            self.prepared.tables.leaves.variables,
        )
        up = (jnp.asarray(self.events)[rows, end.condition] * is_called[:, None])[:, None, :, None]
        if variables is not None:  # a standby group works if the last member called on does
            up = up[variables.members].max(axis=1)
        spread = (
            None
            if self.trigger is None
            else _CERTAIN * self._propagates(dynamics, start, draws)[:, None, None]
        )
        leaves = Leaves(up, 1 - up, Scenarios.certain(), spread, None, variables)
        return mission_scores(self.prepared, leaves, jnp.zeros_like(rows), jnp)

    def _propagates(self, dynamics: Dynamics, start: RunStates, draws: MissionDraws) -> Array:
        """[n] the failures that spread. A fixed trigger in a race never fails during a mission."""
        running = start.condition == 0
        failure = jnp.where(running, jnp.where(dynamics.is_ageing, draws.life, jnp.inf), 0.0)
        isolated = jnp.where(self.trigger == _NO_TRIGGER, jnp.inf, failure[self.trigger])
        return running & (draws.propagating_life <= draws.length) & (draws.propagating_life < isolated)
