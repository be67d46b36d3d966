"""Repeated breaks and missions as pure functions, for the user's own jit, vmap and scan."""

import math
from collections.abc import Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import ArrayLike

from selmaint_jax.analysis.arguments import amount, whole_number
from selmaint_jax.analysis.environment.catalogue import action_names
from selmaint_jax.analysis.environment.expected import why_inexact
from selmaint_jax.analysis.environment.records import State, Step, Totals
from selmaint_jax.analysis.environment.stepping import Stepper
from selmaint_jax.analysis.simulation.runs import RunStates
from selmaint_jax.analysis.variants import with_free_choice
from selmaint_jax.backend.arrays import Array
from selmaint_jax.backend.compiling import require_float64
from selmaint_jax.errors import shown, suggestion
from selmaint_jax.evaluator.prepared import prepare
from selmaint_jax.model import Problem, ProblemError
from selmaint_jax.model.component import NO_ACTION

_NO_CREWS = "members say who does each action, and this problem has no crews"


class Environment:
    """Breaks and missions as pure functions, each for one run.

    They need `with jax.enable_x64(True):` around them and around any jit.

    A plan is [components] whole numbers: indices into each component's `actions`, where 0 is "none". An
    index means the same in every state. With crews, `members` [components] say who does each action,
    numbered from 0 through all the crews in their order; the entry for "none" is not read.
    """

    def __init__(self, stepper: Stepper) -> None:
        self.problem, self.missions = stepper.problem, stepper.missions
        self.actions = action_names(stepper.problem)
        self._stepper, self._step, self._totals = stepper, jax.jit(stepper.step), jax.jit(stepper.totals)

    def reset(self, key: Array | None = None) -> State:
        """The problem's own state. Nothing in it is random; a key lets `vmap` make a batch of them."""
        require_float64()
        columns = (jnp.asarray(column[0]) for column in RunStates.of(self.problem, 1))
        return State(*columns, jnp.asarray(self.missions, jnp.int64))  # type: ignore[call-arg]

    def step(
        self, key: Array, state: State, actions: Array, members: Array | None = None
    ) -> tuple[State, Step]:
        """Do the plan, then play one mission. One key gives the same random numbers whatever the plan.

        A plan with a masked action or an unfit member, or over a limit, is refused whole: no work is done,
        `accepted` is false, and the losses are NaN, or with a `penalty` those of doing nothing plus that.
        After the last mission the state stays as it is, no plan is accepted, and the losses are 0.
        """
        return self._step(key, self._checked(state), *self._checked_plan(actions, members))

    def totals(self, state: State, actions: Array, members: Array | None = None) -> Totals:
        """What a plan would take, and whether `step` would accept it."""
        return self._totals(self._checked(state), *self._checked_plan(actions, members))

    def observe(self, state: State) -> Array:
        """[components, 4] the whole state, scaled for a network.

        The columns are health (0 failed or in the lowest state, 1 working or in the highest), age in mean
        missions, the hazard factor, and the share of the missions that is left.
        """
        return self._stepper.observe(self._checked(state))

    def action_mask(self, state: State) -> Array:
        """[components, actions], true where an action is open. Limits bind whole plans: see `totals`."""
        return self._stepper.action_mask(self._checked(state))

    def member_mask(self, state: State) -> Array:
        """[components, actions, members], true where an action is open and the member has the skill."""
        if self.problem.break_.crews is None:
            raise ProblemError(_NO_CREWS)
        return self._stepper.member_mask(self._checked(state))

    def indices(self, plan: Mapping[str, str]) -> np.ndarray:
        """A plan given as {component: action}, as `step` takes it. A component left out gets "none"."""
        if not isinstance(plan, Mapping):
            raise ProblemError(f"expected a plan as {{component: action}}; got {shown(plan)}")
        for name, action in plan.items():
            if name not in self.actions:
                raise ProblemError(f"unknown component {shown(name)}{suggestion(str(name), self.actions)}")
            if action not in (own := self.actions[name]):
                raise ProblemError(f"{name}: unknown action {shown(action)}{suggestion(str(action), own)}")
        return np.array([own.index(plan.get(name, NO_ACTION)) for name, own in self.actions.items()])

    def plan(self, actions: ArrayLike) -> dict[str, str]:
        """The reverse of `indices`. Not for use under jit."""
        plan, indices = {}, self._whole("actions", np.asarray(actions)).tolist()
        for (name, own), index in zip(self.actions.items(), indices, strict=True):
            if not 0 <= index < len(own):
                raise ProblemError(f"{name} has no action {index}: its indices are 0 to {len(own) - 1}")
            plan[name] = own[index]
        return plan

    def problem_at(self, state: State) -> Problem:
        """The problem as that break finds it, for `solve` or `evaluate`. Not for use under jit."""
        self._check_shape("a state's condition", state.condition)
        problem = self.problem if state.missions_left == self.missions else with_free_choice(self.problem)
        return RunStates(*(np.asarray(column)[None] for column in state[:-1])).problem_of(problem, 0)

    def _checked(self, state: State) -> State:
        require_float64()
        if not isinstance(state, State):
            raise ProblemError(f"expected a state from reset or step, got a {type(state).__name__}")
        self._check_shape("a state's condition", state.condition)
        return state

    def _checked_plan(self, actions: Array, members: Array | None) -> tuple[Array, Array | None]:
        if members is None and self.problem.break_.crews is not None:
            raise ProblemError("with crews, a plan needs members [components]: who does each action")
        if members is not None and self.problem.break_.crews is None:
            raise ProblemError(_NO_CREWS)
        if isinstance(actions, Mapping):
            actions = self.indices(actions)
        return (
            self._whole("actions", jnp.asarray(actions)).astype(int),
            None if members is None else self._whole("members", jnp.asarray(members)).astype(int),
        )

    def _whole(self, name: str, values: Array) -> Array:
        self._check_shape(name, values)
        if not jnp.issubdtype(values.dtype, jnp.integer):
            raise ProblemError(f"{name} must be whole numbers; got {values.dtype}")
        return values

    def _check_shape(self, name: str, values: Any) -> None:
        if jnp.shape(values) != (len(self.actions),):
            raise ProblemError(
                f"{name} must have shape [{len(self.actions)}], one for each component; "
                f"got {list(jnp.shape(values))} (use jax.vmap for a batch)"
            )


def environment(
    problem: Problem, missions: int, *, penalty: float | None = None, expected: bool | None = None
) -> Environment:
    """The rules of `simulate` as pure JAX functions, with the losses of `lookahead`.

    Args:
        penalty: added to the loss when a plan is refused. Without one, that loss is NaN.
        expected: whether each step also gives the plan's exact reliability and expected loss. By default it
            does wherever they can be exact; True refuses the other problems.

    >>> import jax, selmaint_jax as sm
    >>> pump = {"reliability": 0.8, "actions": [{"name": "service", "reliability": 0.9}]}
    >>> env = sm.environment(sm.Problem(structure="A", components={"A": pump}), missions=3)
    >>> with jax.enable_x64(True):
    ...     state, step = env.step(jax.random.key(0), env.reset(), env.indices({"A": "service"}))
    ...     round(float(step.expected_loss), 6), int(state.missions_left)
    (0.1, 2)
    """
    prepare(problem)
    missions = whole_number("missions", missions, 1)
    penalty = math.nan if penalty is None else amount("penalty", penalty)
    cause = why_inexact(problem)
    if expected and cause:
        raise ProblemError(f"with {cause}, the environment has no exact expected loss, only the realised one")
    return Environment(Stepper.of(problem, missions, penalty, not cause if expected is None else expected))
