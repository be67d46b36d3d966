"""Derivatives of a plan's top-level reliability, or under max_ready of its units ready, in one pass."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from selmaint_jax.backend.arrays import Array
from selmaint_jax.backend.compiling import float64, known_options
from selmaint_jax.backend.memory import explaining_full_device
from selmaint_jax.evaluator.prepared import prepare
from selmaint_jax.evaluator.reliability import reliability, unit_chances
from selmaint_jax.evaluator.scheduling.scores import without_resources
from selmaint_jax.lowering.choices import Picked
from selmaint_jax.lowering.survival.chances import Parameters
from selmaint_jax.lowering.survival.clocks import LEADING
from selmaint_jax.model import Problem

# The gradient runs once, so compiling it well would take far longer than it saves.
_QUICK_COMPILATION: dict[str, Any] = {
    "xla_backend_optimization_level": 0,
    "xla_cpu_use_fusion_emitters": False,
}


@dataclass(frozen=True)
class Importance:
    """Reliability with the component sure to end the mission at its best, less that with it at its worst."""

    component: str
    birnbaum: float | None


@dataclass(frozen=True)
class Sensitivity:
    """How the plan's reliability moves with one number. The plan itself stays as it is."""

    component: str | None  # None for the mission
    parameter: str
    value: float
    derivative: float | None
    per_percent: float | None  # the change in reliability if the value grows by 1%, to first order


class Derivatives(NamedTuple):
    importance: list[Importance]
    sensitivities: list[Sensitivity]
    notes: list[str]


def plan_derivatives(problem: Problem, plan: np.ndarray) -> Derivatives:
    survival, owner = prepare(problem).survival, prepare(problem).variables.owner
    by_chance, by_parameter = _gradient(problem, plan)
    racing = set() if survival.racers is None else set(survival.racers.trigger.tolist())
    importance, notes = [], []
    sensitivities: list[Sensitivity] = []
    starts_steeply = False
    for i, (name, component) in enumerate(problem.resolved.items()):
        importance.append(Importance(name, None if i in racing else float(by_chance[owner[i]]) + 0.0))
        if component.life is None:
            continue
        laws = {"life": component.life, "propagating_life": component.propagating_life}
        age_factor = survival.options.age_factor[i, plan[i]]
        age, runs = component.age * age_factor, not survival.options.starts_failed[i, plan[i]]
        steep = runs and any(law is not None and law.is_steep_at(age) for law in laws.values())
        starts_steeply |= steep
        numbers = [("age", component.age, np.nan if steep and age_factor > 0 else by_parameter.age[i])]
        if component.hazard_factor != 1:
            numbers.append(("hazard_factor", component.hazard_factor, by_parameter.hazard_factor[i]))
        for role, law in laws.items():
            if law is not None:
                padded = [*getattr(by_parameter, role)[i], *getattr(by_parameter, f"further_{role}")[i]]
                for (key, value), derivative in zip(law.parameters.items(), padded, strict=False):
                    undefined = runs and key.endswith("location") and value == age and law.is_steep_at(age)
                    numbers.append((f"{role}.{key}", value, np.nan if undefined else derivative))
        sensitivities += (_sensitivity(name, *number) for number in numbers)
    if sensitivities:
        length = float(survival.parameters.mission)
        derivative = np.nan if starts_steeply and length == 0 else by_parameter.mission
        sensitivities.append(_sensitivity(None, "mission.duration", length, derivative))
    if racing:
        notes.append(
            "Birnbaum importance is undefined for a trigger that isolates a propagating component: "
            "when it fails matters, not only whether."
        )
    if survival.standby is not None:
        notes.append("A standby member's Birnbaum importance is that of its whole group.")
    if any(entry.derivative is None for entry in sensitivities):
        notes.append(
            "A sensitivity is undefined where it has no finite value, as at age 0 with a shape below 1."
        )
    importance.sort(key=lambda entry: (entry.birnbaum is None, -(entry.birnbaum or 0)))
    sensitivities.sort(key=lambda entry: -abs(entry.per_percent or 0))
    return Derivatives(importance, sensitivities, notes)


def _gradient(problem: Problem, plan: np.ndarray) -> tuple[np.ndarray, Parameters]:
    """By a rise in all of a variable's chances at once, and by `Parameters`.

    Reliability is linear in each variable, so the first is the span from its worst state to its best.
    """
    import chex
    import jax
    import jax.numpy as jnp

    prepared = prepare(problem)
    own, variables = prepared.survival, len(prepared.variables.sizes)
    if own.standby is not None:
        own = replace(own, standby=own.standby.for_plan(plan))
    # The smaller of the two probabilities holds more digits, and so do its derivatives.
    likely = without_resources(prepared).score_few(plan[None]).unreliability[0, -1] < 0.5

    def top_level(rise: Array, parameters: Parameters) -> Array:
        chex.assert_shape(rise, (variables,))
        chex.assert_shape([parameters.age, parameters.hazard_factor], plan.shape)
        chex.assert_shape([parameters.life, parameters.propagating_life], (len(plan), LEADING))
        leaves = jax.tree.map(jnp.asarray, own.leaves_at(parameters, jnp))
        rise = rise[:, None, None, None]
        leaves = leaves._replace(up=leaves.up + rise, down=leaves.down - rise)
        choice = Picked(jnp.asarray(plan[:, None]), jnp)
        if prepared.fleet is not None and problem.objective == "max_ready":
            up, down = (
                leaves.scenarios.mean(side[-1]) for side in unit_chances(prepared.fleet, leaves, choice)
            )
            return jnp.where(down < 0.5, -down, up).sum()
        up, down = reliability(prepared.program, leaves, choice)
        return -down[0, -1] if likely else up[0, -1]

    with float64(), explaining_full_device():
        gradient = jax.jit(jax.grad(top_level, (0, 1)), compiler_options=known_options(_QUICK_COMPILATION))
        return jax.device_get(jax.block_until_ready(gradient(np.zeros(variables), own.parameters)))


def _sensitivity(component: str | None, parameter: str, value: float, derivative: float) -> Sensitivity:
    if not np.isfinite(derivative * value):
        return Sensitivity(component, parameter, float(value), None, None)
    return Sensitivity(
        component, parameter, float(value), float(derivative) + 0.0, float(derivative * value / 100) + 0.0
    )
