"""Derivatives of a plan's top-level reliability, or under max_ready of its units ready, in one pass."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from selmaint_jax.analysis.explanation.entries import Importance, Sensitivity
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


class Derivatives(NamedTuple):
    importance: list[Importance]
    sensitivities: list[Sensitivity]
    notes: list[str]


def plan_derivatives(problem: Problem, plan: np.ndarray) -> Derivatives:
    """The Birnbaum importances and the sensitivities under a plan [n], each list with the largest first."""
    survival, owner = prepare(problem).survival, prepare(problem).variables.owner
    by_chance, by_parameter = _gradient(problem, plan)
    racing = set() if survival.racers is None else set(survival.racers.trigger.tolist())
    importance = [
        Importance(name, None if i in racing else float(by_chance[owner[i]]) + 0.0)
        for i, name in enumerate(problem.resolved)
    ]
    sensitivities, notes = _sensitivities(problem, plan, by_parameter), []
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


def _sensitivities(problem: Problem, plan: np.ndarray, by_parameter: Parameters) -> list[Sensitivity]:
    """For the numbers of each ageing component, and then for the mission's length.

    Where a hazard rate is infinite at the start of the mission, the gradient is finite but means nothing.
    """
    survival = prepare(problem).survival
    entries: list[Sensitivity] = []
    any_starts_steeply = False
    for i, (name, component) in enumerate(problem.resolved.items()):
        if component.life is None:
            continue
        given = {"life": component.life, "propagating_life": component.propagating_life}
        laws = {role: law for role, law in given.items() if law is not None}
        age_factor = survival.options.age_factor[i, plan[i]]
        runs = not survival.options.starts_failed[i, plan[i]]
        start_age = component.age * age_factor
        steep_roles = {role for role, law in laws.items() if runs and law.is_steep_at(start_age)}
        any_starts_steeply |= bool(steep_roles)
        by_age = np.nan if steep_roles and age_factor > 0 else by_parameter.age[i]
        entries.append(_sensitivity(name, "age", component.age, by_age))
        if (factor := component.hazard_factor) != 1:
            entries.append(_sensitivity(name, "hazard_factor", factor, by_parameter.hazard_factor[i]))
        for role, law in laws.items():
            padded = [*getattr(by_parameter, role)[i], *getattr(by_parameter, f"further_{role}")[i]]
            for (key, value), derivative in zip(law.parameters.items(), padded, strict=False):
                undefined = role in steep_roles and key.endswith("location") and value == start_age
                entries.append(
                    _sensitivity(name, f"{role}.{key}", value, np.nan if undefined else derivative)
                )
    if entries:
        length = float(survival.parameters.mission)
        by_length = np.nan if any_starts_steeply and length == 0 else by_parameter.mission
        entries.append(_sensitivity(None, "mission.duration", length, by_length))
    return entries


def _gradient(problem: Problem, plan: np.ndarray) -> tuple[np.ndarray, Parameters]:
    """The derivatives by a rise in all of a variable's chances at once [variables], and by `Parameters`.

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
