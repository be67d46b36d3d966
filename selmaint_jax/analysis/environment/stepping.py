"""One break and one mission for one run, in code that JAX traces."""

from dataclasses import dataclass

import chex
import jax
import jax.numpy as jnp
import numpy as np

from selmaint_jax.analysis.environment.catalogue import Catalogue, condition_count
from selmaint_jax.analysis.environment.draws import MissionSource, draw_duration
from selmaint_jax.analysis.environment.expected import ExpectedScores
from selmaint_jax.analysis.environment.realised import RealisedScores
from selmaint_jax.analysis.environment.records import State, Step, Totals
from selmaint_jax.analysis.simulation.dynamics import Dynamics
from selmaint_jax.analysis.simulation.histories import mission_loss
from selmaint_jax.analysis.simulation.runs import NONE, RunStates
from selmaint_jax.backend.arrays import Array
from selmaint_jax.backend.tolerances import LIMIT_SLACK
from selmaint_jax.evaluator.prepared import prepare
from selmaint_jax.evaluator.scheduling.scheduler import crews_of
from selmaint_jax.evaluator.scoring import Scores
from selmaint_jax.lowering.choices import Picked
from selmaint_jax.lowering.resources.account import COST, TIME
from selmaint_jax.model import Problem
from selmaint_jax.model.laws import Law


@dataclass(frozen=True, eq=False)
class Stepper:
    """The traced side of `Environment`. It trusts its arguments' types, but no action or member number."""

    problem: Problem
    missions: int
    penalty: float  # added to the loss of a refused plan; NaN if the user gave none
    catalogue: Catalogue
    dynamics: Dynamics
    source: MissionSource
    realised: RealisedScores
    expected: ExpectedScores | None

    @classmethod
    def of(cls, problem: Problem, missions: int, penalty: float, expected: bool) -> "Stepper":
        return cls(
            problem,
            missions,
            penalty,
            Catalogue.of(problem),
            Dynamics.of(problem),
            MissionSource.of(problem),
            RealisedScores.of(problem),
            ExpectedScores.of(problem, missions) if expected else None,
        )

    def observe(self, state: State) -> Array:
        best = np.array([condition_count(component) - 1 for component in self.problem.resolved.values()])
        health = jnp.where(self.dynamics.is_multi_state, state.condition / best, 1 - state.condition)
        length = float(prepare(self.problem).survival.parameters.mission) or 1.0
        columns = health, state.age / length, state.hazard_factor, state.missions_left / self.missions
        return jnp.stack(jnp.broadcast_arrays(*columns), axis=-1)

    def action_mask(self, state: State) -> Array:
        later = self._in_condition(self.catalogue.is_open, state)
        return later & (self.catalogue.is_open_first | (state.missions_left != self.missions))

    def member_mask(self, state: State) -> Array:
        crews, options = crews_of(self.catalogue.account), self._in_condition(self.catalogue.option, state)
        able = jnp.asarray(crews.able[..., crews.crew_of])[np.arange(len(options))[:, None], options]
        return able & self.action_mask(state)[..., None]

    def totals(self, state: State, actions: Array, members: Array | None) -> Totals:
        chex.assert_equal_shape([actions, state.condition, state.age, state.hazard_factor])
        rows, mask = np.arange(len(actions)), self.action_mask(state)
        known = jnp.clip(actions, 0, mask.shape[1] - 1)
        allowed = (known == actions) & mask[rows, known]
        options = jnp.asarray(self.catalogue.option)[rows, state.condition, known]
        account = jax.tree.map(jnp.asarray, self.catalogue.account)
        if members is not None:
            crews = crews_of(account)
            someone = jnp.clip(members, 0, len(crews.crew_of) - 1)
            allowed &= (actions == 0) | (
                (someone == members) & crews.able[rows, options, crews.crew_of[someone]]
            )
            members = someone[:, None]
        used = jnp.where(allowed.all(), account.totals(Picked(options[:, None], jnp, members))[0], jnp.nan)
        resources = enumerate(prepare(self.problem).resources)
        uses = {name: used[column] for column, name in resources if column > TIME}
        return Totals(used[COST], used[TIME], uses, (used <= account.ceilings).all())

    def step(self, key: Array, state: State, actions: Array, members: Array | None) -> tuple[State, Step]:
        has_mission, dynamics = state.missions_left > 0, jax.tree.map(jnp.asarray, self.dynamics)
        *wanted, fits = self.totals(state, actions, members)
        accepted = fits & has_mission
        cost, time, uses = jax.tree.map(lambda total: jnp.where(accepted, total, 0.0), wanted)
        positions = jnp.asarray(self.catalogue.position)[np.arange(len(actions)), state.condition, actions]
        work = jnp.where(accepted, positions, NONE)

        mission_key, break_key = jax.random.split(key)
        start = dynamics.after_break(RunStates(*state[:-1]), work, jnp)
        draws = self.source.draw(mission_key, start)
        end = dynamics.after_mission(start, work, draws, jnp)
        moved = State(**end._asdict(), missions_left=state.missions_left - 1)
        following = jax.tree.map(lambda new, old: jnp.where(has_mission, new, old), moved, state)

        def loss(scores: Scores) -> Array:
            own = mission_loss(
                self.problem, scores.unreliability[-1], cost, time, scores.unit_reliability.sum()
            )
            return jnp.where(has_mission, own + jnp.where(accepted, 0.0, self.penalty), 0.0)

        outcome, pause = self.realised.scores(dynamics, start, draws, end), self.problem.break_.duration
        length = draw_duration(pause, break_key) if isinstance(pause, Law) else jnp.inf
        expected = None if self.expected is None else self.expected.scores(dynamics, start, work, jnp)
        return following, Step(
            loss=loss(outcome),
            accepted=accepted,
            done=following.missions_left <= 0,
            failed=has_mission & (outcome.unreliability[-1] > 0.5),
            cost=cost,
            time=time,
            uses=uses,
            overran=time > length * (1 + LIMIT_SLACK),
            expected_loss=None if expected is None else loss(expected),
            reliability=None if expected is None else expected.reliability,
            meets_floors=None if expected is None else expected.feasible,
        )

    def _in_condition(self, table: np.ndarray, state: State) -> Array:
        return jnp.asarray(table)[np.arange(len(table)), state.condition]
