"""The evaluator as a pure function of weights over options, for the user's own jit, vmap and grad."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from selmaint_jax.backend.arrays import Array
from selmaint_jax.evaluator.plan_batches import checked_plans
from selmaint_jax.evaluator.prepared import Prepared, prepare
from selmaint_jax.evaluator.reliability import reliability
from selmaint_jax.lowering.choices import Weighted
from selmaint_jax.lowering.resources.account import COST, TIME
from selmaint_jax.lowering.survival.lower import Parameters
from selmaint_jax.model import Problem, ProblemError


class WeightedScores(NamedTuple):
    reliability: Array  # [levels]
    unreliability: Array  # [levels]
    cost: Array
    time: Array
    uses: dict[str, Array]


@dataclass(frozen=True, eq=False)
class Differentiable:
    """Call it with weights [components, options], each row summing to 1, and optionally `Parameters`.

    Without propagation races, reliability is that of drawing each component's option independently with
    those chances. At a corner, where each row is one-hot, every score equals the plan's own.
    """

    _problem: Problem
    _prepared: Prepared

    @property
    def parameters(self) -> Parameters:
        """The problem's own ages, life parameters and mission length; vary them with `_replace`."""
        return Parameters(*(np.array(field) for field in self._prepared.survival.parameters))

    @property
    def mask(self) -> np.ndarray:
        """[components, options], true where the option exists. Weights elsewhere are ignored."""
        return self._prepared.is_open.copy()

    def corner(self, plan: Mapping[str, str] | ArrayLike) -> np.ndarray:
        """The one-hot weights of a plan, given as {component: action} or as option indices."""
        indices = self._problem.plan_indices(plan) if isinstance(plan, Mapping) else plan
        return np.eye(self._prepared.is_open.shape[1])[
            checked_plans(self._prepared, np.asarray(indices)[None])[0]
        ]

    def __call__(self, weights: Array, parameters: Parameters | None = None) -> WeightedScores:
        import chex
        import jax
        import jax.numpy as jnp

        if not jax.config.jax_enable_x64:  # type: ignore[attr-defined]
            raise RuntimeError(
                "this function needs float64: call it, and any jit or grad around it, inside "
                "`with jax.enable_x64(True):`"
            )
        prepared = self._prepared
        if jnp.shape(weights) != prepared.is_open.shape:
            raise ProblemError(
                f"weights must have shape {list(prepared.is_open.shape)}, components by options; "
                f"got {list(jnp.shape(weights))} (use jax.vmap for a batch)"
            )
        leaves = (
            prepared.tables.leaves if parameters is None else prepared.survival.leaves_at(parameters, jnp)
        )
        leaves, account = jax.tree.map(jnp.asarray, (leaves, prepared.tables.account))
        chex.assert_equal_shape([leaves.up, leaves.down, prepared.tables.leaves.up])
        choice = Weighted(jnp.where(prepared.is_open, jnp.asarray(weights, float), 0.0)[:, None], jnp)
        up, down = reliability(prepared.program, leaves, choice)
        used = account.totals(choice)[0]
        uses = {name: used[column] for column, name in enumerate(prepared.resources) if column > TIME}
        return WeightedScores(up[0], down[0], used[COST], used[TIME], uses)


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
