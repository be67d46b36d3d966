"""The evaluator as a pure function of weights over options, for the user's own jit, vmap and grad."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from selmaint_jax.backend.arrays import Array
from selmaint_jax.backend.compiling import require_float64
from selmaint_jax.evaluator.plan_batches import checked_plans
from selmaint_jax.evaluator.prepared import Prepared, prepare
from selmaint_jax.evaluator.reliability import reliability, unit_reliability
from selmaint_jax.evaluator.scheduling.scheduler import crews_of
from selmaint_jax.evaluator.scheduling.timetable import checked_entries, read_assignments
from selmaint_jax.evaluator.violations import skipped_work
from selmaint_jax.lowering.choices import Weighted
from selmaint_jax.lowering.resources.account import COST, TIME
from selmaint_jax.lowering.resources.crews import Crews
from selmaint_jax.lowering.survival.chances import Parameters
from selmaint_jax.model import Problem, ProblemError
from selmaint_jax.model.crews import Assignment, Job


class LeadingParameters(NamedTuple):
    """All of `Parameters`, for a problem in which no component's law has more than two numbers."""

    age: Array
    hazard_factor: Array
    life: Array
    propagating_life: Array
    mission: Array


class WeightedScores(NamedTuple):
    reliability: Array  # [levels]
    unreliability: Array  # [levels]
    cost: Array
    time: Array
    uses: dict[str, Array]


class ShutdownScores(NamedTuple):
    """`WeightedScores` and more, for a problem with crews, a fleet or a failure cost."""

    reliability: Array  # [levels]
    unreliability: Array  # [levels]
    cost: Array
    time: Array
    uses: dict[str, Array]
    loads: Array | None  # [members]; a limit on each is smooth, while `time` follows the largest
    units: dict[str, Array] | None  # each unit's reliability at the top level
    risk_cost: Array | None
    total_cost: Array | None


@dataclass(frozen=True, eq=False)
class Differentiable:
    """Call it with weights [components, options], each row summing to 1, and optionally `Parameters`.

    Without propagation races, reliability is that of drawing each component's option independently with
    those chances. At a corner, where each row is one-hot, every score equals the plan's own.

    With crews it also takes `members`: weights [components, options, members] on who would do each action,
    or [components, members] for all of a component's actions alike. They count in proportion among those who
    have the skill. Cost and time are NaN if an action has weight and none of those members has any.
    """

    _problem: Problem
    _prepared: Prepared

    @property
    def parameters(self) -> Parameters | LeadingParameters:
        """The problem's own ages, life parameters and mission length; vary them with `_replace`."""
        own = Parameters(*map(np.array, self._prepared.survival.parameters))
        if own.further_life.size or own.further_propagating_life.size:
            return own
        return LeadingParameters(*own[: len(LeadingParameters._fields)])

    @property
    def mask(self) -> np.ndarray:
        """[components, options], true where the option exists. Weights elsewhere are ignored."""
        return self._prepared.is_open.copy()

    def corner(self, plan: Mapping[str, str] | ArrayLike) -> np.ndarray:
        """The one-hot weights of a plan, given as {component: action} or as option indices."""
        indices: Any = plan
        if isinstance(plan, Mapping):
            indices = self._problem.plan_indices(plan)
            names = [name for name, index in zip(self._problem.resolved, indices, strict=True) if index < 0]
            if names:
                raise ProblemError("\n".join(skipped_work(self._problem, name, plan) for name in names))
        (options,) = checked_plans(self._prepared, [indices])
        return np.asarray(np.eye(self._prepared.is_open.shape[1])[options])

    @property
    def member_mask(self) -> np.ndarray:
        """[components, options, members], true where the member has the skill for the action."""
        crews = self._crews()
        return crews.able[..., crews.crew_of] & self._prepared.is_open[..., None]

    def member_corner(self, schedule: Iterable[Assignment | Job]) -> np.ndarray:
        """Weights [components, options, members] that follow a schedule, and are even for other actions."""
        shares, entries = self.member_mask.astype(float), checked_entries(schedule)
        if not all(entry.keys() >= {"action", "crew", "member"} for entry in entries):
            raise ProblemError("each job needs its action, crew and member, as in result.schedule")
        listed = {str(entry["component"]): entry["action"] for entry in entries}
        plan = np.maximum(self._problem.plan_indices(listed), 0)
        fixed, violations = read_assignments(self._problem, plan, entries)
        if violations:
            raise ProblemError("\n".join(violations))
        for component, own in fixed.items():
            shares[component, plan[component]] = np.arange(shares.shape[-1]) == own.member
        return shares / np.maximum(shares.sum(axis=-1, keepdims=True), 1)

    def __call__(
        self,
        weights: Array,
        parameters: Parameters | LeadingParameters | None = None,
        *,
        members: Array | None = None,
    ) -> WeightedScores | ShutdownScores:
        import chex
        import jax
        import jax.numpy as jnp

        require_float64()
        prepared = self._prepared
        if jnp.shape(weights) != prepared.is_open.shape:
            raise ProblemError(
                f"weights must have shape {list(prepared.is_open.shape)}, components by options; "
                f"got {list(jnp.shape(weights))} (use jax.vmap for a batch)"
            )
        leaves = (
            prepared.tables.leaves
            if parameters is None
            else prepared.survival.leaves_at(Parameters(*parameters), jnp)
        )
        leaves, account = jax.tree.map(jnp.asarray, (leaves, prepared.tables.account))
        chex.assert_equal_shape([leaves.up, leaves.down, prepared.tables.leaves.up])
        choice = Weighted(jnp.where(prepared.is_open, jnp.asarray(weights, float), 0.0)[:, None], jnp)
        up, down = reliability(prepared.program, leaves, choice)
        loads, units, failure_cost = None, None, self._problem.mission.failure_cost
        if self._problem.fleet is not None and prepared.fleet is not None:
            own = unit_reliability(prepared.fleet, leaves, choice)[:, 0]
            units = dict(zip(self._problem.fleet.units, own, strict=True))
        if members is None and self._problem.break_.crews is None:
            used = account.totals(choice)[0]
        else:
            shares, is_unassigned = self._shares(members)
            choice = choice._replace(members=shares[:, None])
            undefined = jnp.where((is_unassigned & (choice.weights[:, 0] != 0)).any(), jnp.nan, 0.0)
            used = account.totals(choice)[0].at[: TIME + 1].add(undefined)
            loads = crews_of(account).loads(choice)[0] + undefined
        uses = {name: used[column] for column, name in enumerate(prepared.resources) if column > TIME}
        scores = WeightedScores(up[0], down[0], used[COST], used[TIME], uses)
        if loads is None and units is None and failure_cost is None:
            return scores
        risk_cost = None if failure_cost is None else failure_cost * down[0, -1]
        total_cost = None if risk_cost is None else used[COST] + risk_cost
        return ShutdownScores(*scores, loads, units, risk_cost, total_cost)

    def _crews(self) -> Crews:
        if self._problem.break_.crews is None:
            raise ProblemError("members say who does each action, and this problem has no crews")
        return crews_of(self._prepared.tables.account)

    def _shares(self, members: Array | None) -> tuple[Array, Array]:
        """Each member's share [n, O, M] of an action, and the actions [n, O] whose able members have none."""
        import jax.numpy as jnp

        able = self.member_mask
        if members is None or jnp.shape(members) not in (able.shape, able.shape[::2]):
            raise ProblemError(
                f"with crews, members must be weights of shape {list(able.shape)}, components by options by "
                f"members, or {list(able.shape[::2])}; member_corner(result.schedule) gives a schedule's"
            )
        given = jnp.where(able, jnp.asarray(members, float).reshape(len(able), -1, able.shape[-1]), 0.0)
        is_empty = given.sum(axis=-1) == 0
        given = jnp.where(is_empty[..., None], able, given)  # keeps gradients finite where it has no weight
        total = given.sum(axis=-1, keepdims=True)
        return given / jnp.where(total == 0, 1, total), is_empty & able.any(axis=-1)


def differentiable(problem: Problem) -> Differentiable:
    """The problem as a pure JAX function from weights over options to reliability and resources.

    >>> import jax, selmaint_jax as sm
    >>> pump = {"reliability": 0.8, "actions": [{"name": "service", "reliability": 0.9}]}
    >>> problem = sm.Problem(structure={"series": ["A", "B"]}, components={"A": pump, "B": pump})
    >>> model = sm.differentiable(problem)
    >>> with jax.enable_x64(True):
    ...     gradient = jax.grad(lambda weights: model(weights).reliability[0])(model.corner({}))
    ...     round(float(gradient[0, 1] - gradient[0, 0]), 6)
    0.08
    """
    return Differentiable(problem, prepare(problem))
