"""Valid input that is probably not what was meant."""

import math
from collections.abc import Iterator
from typing import assert_never

from selmaint_jax.errors import Fault, KeyPath, shown
from selmaint_jax.model.component import Action, Component, fixed_chances
from selmaint_jax.model.fleet import SEPARATOR
from selmaint_jax.model.laws import (
    Discrete,
    DurationLaw,
    FailureModes,
    Gamma,
    LifeLaw,
    Lognormal,
    Triangular,
    TruncatedNormal,
    Uniform,
    Weibull,
)
from selmaint_jax.model.problem import Problem
from selmaint_jax.model.structure_checks import names_in_use

_STEEPEST_USUAL_SHAPE = 10  # wear-out fits rarely pass it
_MAX_SLIPS_OF_A_KIND = 5  # more would bury the other kinds


def likely_slips(problem: Problem) -> Iterator[Fault]:
    for slips in (_swapped_parameters, _harmful_actions, _reversed_states, _unused_blocks):
        found = list(slips(problem))
        yield from found[:_MAX_SLIPS_OF_A_KIND]
        if rest := found[_MAX_SLIPS_OF_A_KIND:]:
            yield Fault(f"{rest[0].cause} (and {len(rest) - 1} more)", rest[0].path) if rest[1:] else rest[0]


def as_written(problem: Problem) -> Iterator[tuple[tuple[str, str], Component]]:
    """Each type and component with its path, before types are merged in."""
    yield from ((("types", name), shared) for name, shared in problem.types.items())
    yield from ((("components", name), own) for name, own in problem.components.items())


def _swapped_parameters(problem: Problem) -> Iterator[Fault]:
    for path, component in as_written(problem):
        for place, law in _laws_in(component):
            if isinstance(law, Weibull) and law.shape > max(_STEEPEST_USUAL_SHAPE, law.scale):
                cause = (
                    f"shape {shown(law.shape)} with scale {shown(law.scale)} is unusual; are they swapped?"
                )
                yield Fault(cause, (*path, *place, "weibull", "shape"))


def _laws_in(component: Component) -> Iterator[tuple[KeyPath, LifeLaw | None]]:
    """Each life law and failure mode, with its path in the component."""
    for key, law in (("life", component.life), ("propagating_life", component.propagating_life)):
        if isinstance(law, FailureModes):
            yield from (((key, index), mode) for index, mode in enumerate(law.modes))
        else:
            yield (key,), law


def _harmful_actions(problem: Problem) -> Iterator[Fault]:
    mission = _typical(problem.mission.duration)
    reported = set()  # In a fleet, one unit stands for all that have the same slip.
    for full_name, component in problem.resolved.items():
        unit, _, name = full_name.partition(SEPARATOR) if problem.fleet else ("", "", full_name)
        # Required work is a choice among actions, which the present condition does not compete with.
        if component.failed or component.required or component.kind == "multi_state" or name in reported:
            continue
        for action in component.open_actions:
            if action and (reason := _why_harmful(component, action, mission)):
                where = f", as in {shown(unit)}" if unit else ""
                yield Fault(
                    f"{shown(action.name)} lowers its reliability{where}: {reason}", ("components", name)
                )
                reported.add(name)
                break


def _why_harmful(component: Component, action: Action, mission: float) -> str | None:
    if component.kind == "fixed":
        return _why_less_reliable(component, action)
    law, age = component.life, component.age
    assert law is not None
    new_age = age * (action.age_factor or 0)
    raised = action.hazard_factor > component.hazard_factor
    if isinstance(law, Gamma):
        # Its hazard has no closed form, but rises or falls throughout, by its shape.
        falls = law.shape < 1 and new_age < age and action.hazard_factor >= component.hazard_factor
        worse = falls or (raised and (new_age == age or law.shape <= 1))
    else:
        hazard = law.cumulative_hazard
        try:
            before = component.hazard_factor * (hazard(age + mission) - hazard(age))
            after = action.hazard_factor * (hazard(new_age + mission) - hazard(new_age))
        except (OverflowError, ValueError):
            return None
        worse = after > before * (1 + 1e-6)
    if not worse:
        return None
    if raised:
        return "its hazard_factor outweighs the age it takes off"
    return "under this life law a younger part fails sooner" + (
        " (the shape is below 1)" if law.starts_steeply else ""
    )


def _why_less_reliable(component: Component, action: Action) -> str | None:
    now, after = fixed_chances(component), fixed_chances(action)
    if component.unreliability is None and action.unreliability is None:
        return f"from {shown(now.works)} to {shown(after.works)}" if after.works < now.works else None
    worse = after.fails > now.fails and not math.isclose(after.fails, now.fails)
    return f"the unreliability goes from {shown(now.fails)} to {shown(after.fails)}" if worse else None


def _typical(duration: float | DurationLaw | None) -> float:
    match duration:
        case None | int() | float():
            return duration or 0.0
        case Discrete():
            return sum(v * p for v, p in zip(duration.values, duration.probabilities, strict=True))
        case Gamma():
            return duration.shape * duration.scale
        case Lognormal():
            return math.exp(duration.mu)
        case TruncatedNormal():
            return min(max(duration.mean, duration.min), duration.max)
        case Uniform() | Triangular():
            return (duration.min + duration.max) / 2
        case _:
            assert_never(duration)


def _reversed_states(problem: Problem) -> Iterator[Fault]:
    for path, component in as_written(problem):
        if isinstance(capacity := component.capacity, tuple) and list(capacity) != sorted(capacity):
            yield Fault("a higher state gives less output; state 0 is the worst", (*path, "capacity"))
        rows = component.transitions or ()
        if any(any(row[i + 1 :]) for i, row in enumerate(rows)) and not any(
            any(row[:i]) for i, row in enumerate(rows)
        ):
            yield Fault(
                "the state can only improve during a mission; state 0 is the worst", (*path, "transitions")
            )


def _unused_blocks(problem: Problem) -> Iterator[Fault]:
    used = names_in_use(problem.structure, problem.blocks)
    yield from (Fault("is not part of the structure", ("blocks", n)) for n in problem.blocks if n not in used)
