"""Derivatives of a plan's top-level reliability, by one pass of automatic differentiation."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from selmaint_jax.backend.arrays import Array
from selmaint_jax.evaluator.prepared import prepare
from selmaint_jax.evaluator.reliability import reliability
from selmaint_jax.lowering.choices import Picked
from selmaint_jax.lowering.survival.lower import Parameters
from selmaint_jax.model import Exponential, Gamma, LifeLaw, Lognormal, Problem, Weibull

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


class Slopes(NamedTuple):
    importance: list[Importance]
    sensitivities: list[Sensitivity]
    notes: list[str]


def slopes(problem: Problem, plan: np.ndarray) -> Slopes:
    survival = prepare(problem).survival
    by_chance, by_parameter = _gradient(problem, plan)
    racing = set() if survival.racers is None else set(survival.racers.trigger.tolist())
    importance, notes = [], []
    sensitivities: list[Sensitivity] = []
    starts_steeply = False
    for i, (name, component) in enumerate(problem.resolved.items()):
        importance.append(Importance(name, None if i in racing else float(by_chance[i]) + 0.0))
        if component.life is None:
            continue
        laws = {"life": component.life, "propagating_life": component.propagating_life}
        age_factor = survival.options.age_factor[i, plan[i]]
        steep = (
            component.age * age_factor == 0
            and not survival.options.starts_failed[i, plan[i]]
            and any(isinstance(law, Weibull | Gamma) and law.shape < 1 for law in laws.values())
        )
        starts_steeply |= steep
        numbers = [("age", component.age, np.nan if steep and age_factor > 0 else by_parameter.age[i])]
        if component.hazard_factor != 1:
            numbers.append(("hazard_factor", component.hazard_factor, by_parameter.hazard_factor[i]))
        for role, law in laws.items():
            if law is not None:
                numbers += _law_numbers(role, law, getattr(by_parameter, role)[i])
        sensitivities += (_sensitivity(name, *number) for number in numbers)
    if sensitivities:
        length = float(survival.parameters.mission)
        slope = np.nan if starts_steeply and length == 0 else by_parameter.mission
        sensitivities.append(_sensitivity(None, "mission.duration", length, slope))
    if racing:
        notes.append(
            "Birnbaum importance is undefined for a trigger that isolates a propagating component: "
            "when it fails matters, not only whether."
        )
    if any(entry.derivative is None for entry in sensitivities):
        notes.append(
            "A sensitivity is undefined where it has no finite value, as at age 0 with a shape below 1."
        )
    importance.sort(key=lambda entry: (entry.birnbaum is None, -(entry.birnbaum or 0)))
    sensitivities.sort(key=lambda entry: -abs(entry.per_percent or 0))
    return Slopes(importance, sensitivities, notes)


def _gradient(problem: Problem, plan: np.ndarray) -> tuple[np.ndarray, Parameters]:
    """By a rise in all of a component's chances at once, and by every parameter.

    Reliability is linear in each component, so the first is the span from its worst state to its best.
    """
    import jax
    import jax.numpy as jnp

    prepared = prepare(problem)
    # The smaller of the two probabilities holds more digits, and so do its derivatives.
    likely = prepared.score_few(plan[None]).unreliability[0, -1] < 0.5

    def top_level(rise: Array, parameters: Parameters) -> Array:
        leaves = jax.tree.map(jnp.asarray, prepared.survival.leaves_at(parameters, jnp))
        rise = rise[:, None, None, None]
        leaves = leaves._replace(up=leaves.up + rise, down=leaves.down - rise)
        up, down = reliability(prepared.program, leaves, Picked(jnp.asarray(plan[:, None]), jnp))
        return -down[0, -1] if likely else up[0, -1]

    with jax.enable_x64(True):
        arguments = np.zeros(len(plan)), prepared.survival.parameters
        lowered = jax.jit(jax.grad(top_level, (0, 1))).lower(*arguments)
        try:
            gradient = lowered.compile(_QUICK_COMPILATION)
        except jax.errors.JaxRuntimeError:  # a release of XLA without these options
            gradient = lowered.compile()
        by_chance, by_parameter = jax.device_get(gradient(*arguments))
    return by_chance, by_parameter


def _law_numbers(role: str, law: LifeLaw, slope: np.ndarray) -> list[tuple[str, float, float]]:
    if isinstance(law, Exponential):
        return [(f"{role}.rate", law.rate, slope[0])]
    keys = ("mu", "sigma") if isinstance(law, Lognormal) else ("shape", "scale")
    return [(f"{role}.{key}", getattr(law, key), part) for key, part in zip(keys, slope, strict=True)]


def _sensitivity(component: str | None, parameter: str, value: float, slope: float) -> Sensitivity:
    if not np.isfinite(slope * value):
        return Sensitivity(component, parameter, float(value), None, None)
    return Sensitivity(
        component, parameter, float(value), float(slope) + 0.0, float(slope * value / 100) + 0.0
    )
