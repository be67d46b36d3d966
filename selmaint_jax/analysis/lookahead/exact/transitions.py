"""What a break and a mission do to one component, as exact chances. The rules are `simulate`'s."""

import math
from typing import NamedTuple, assert_never

import numpy as np

from selmaint_jax.analysis.lookahead.exact.size_caps import NotExactError
from selmaint_jax.analysis.lookahead.model_rules import cumulative_hazard
from selmaint_jax.errors import shown
from selmaint_jax.lowering.survival.durations import atoms
from selmaint_jax.lowering.survival.quadrature import mission_rule
from selmaint_jax.model import Action, Component, Discrete, LifeLaw, Problem
from selmaint_jax.model.component import Chances, fixed_chances
from selmaint_jax.model.laws import Exponential, FailureModes, Gamma, Weibull

_AGE_DIGITS = 13  # ages that agree to so many digits differ by rounding alone
_PROBED_RATES = 24  # failure rates at which the quadrature over a random mission is checked


class State(NamedTuple):
    """A component at a break, or at a mission's start. What cannot affect its future is left at default."""

    condition: int  # the state of a multi-state component; otherwise 1 if failed
    age: float = 0.0
    hazard_factor: float = 1.0
    chances: Chances = Chances(0.0, 1.0)  # of a fixed component that starts a mission


FAILED, WORKING = State(1), State(0)


class MissionLengths(NamedTuple):
    """The lengths that a mission may have."""

    values: np.ndarray  # [Q]
    weights: np.ndarray  # [Q]
    are_shared: bool  # all components meet the same one, so they fail independently only given that


def has_memory(component: Component) -> bool:
    """Whether the component's failure rate depends on its age."""
    laws = component.life, component.propagating_life
    return any(law is not None and not _is_constant(law) for law in laws)


def _is_constant(law: LifeLaw) -> bool:
    if isinstance(law, FailureModes):
        return all(map(_is_constant, law.modes))
    if isinstance(law, Weibull | Gamma):
        return law.shape == 1 and not law.parameters.get("location")
    return isinstance(law, Exponential)


def check_is_finite(problem: Problem) -> None:
    """Refuse a problem in which an age that matters can take any value."""
    is_continuous = not isinstance(problem.mission.duration, int | float | Discrete | None)
    for name, component in problem.resolved.items():
        if not has_memory(component):
            continue
        if is_continuous:
            raise NotExactError(f"a mission of random length can leave {shown(name)} at any age")
        for action in component.actions:
            if action.when != "working" and action.age_factor:
                raise NotExactError(
                    f"{shown(name)} can fail at any age, and {shown(action.name)} carries that age on"
                )


def mission_lengths(problem: Problem) -> MissionLengths:
    """The lengths of a fixed or discrete mission, or quadrature points for a continuous one."""
    law = problem.mission.duration or 0.0
    ageing = [component for component in problem.resolved.values() if component.life is not None]
    if isinstance(law, int | float) or not ageing:
        return MissionLengths(np.array([law if isinstance(law, int | float) else 0.0]), np.ones(1), False)
    if isinstance(law, Discrete):
        return MissionLengths(*atoms(law), problem.mission.averaging == "system")
    # Only constant rates get here. So the rule must integrate exp(-rate x length) and its complement for
    # any sum of rates, and the smallest of the joint chances: that all components fail.
    rates = np.array([_extreme_rates(component) for component in ageing])
    probed = np.geomspace(rates.min(), rates[:, 1].sum(), _PROBED_RATES)

    def integrands(lengths: np.ndarray) -> np.ndarray:
        hazards = np.outer(probed, lengths)
        all_fail = (-np.expm1(-rates[..., None] * lengths)).prod(axis=0)
        return np.vstack([np.exp(-hazards), -np.expm1(-hazards), all_fail])

    return MissionLengths(*mission_rule(law, integrands), problem.mission.averaging == "system")


def _extreme_rates(component: Component) -> list[float]:
    """The lowest and the highest constant failure rate that its actions can give it."""
    factors = [component.hazard_factor, *(action.hazard_factor for action in component.actions)]
    return [float(_hazard(component, State(0, 0.0, pick(factors)), np.ones(1))[0]) for pick in (min, max)]


def _hazard(component: Component, start: State, lengths: np.ndarray) -> np.ndarray:
    """[lengths] the cumulative hazard of local and propagating failures together."""
    local = start.hazard_factor * cumulative_hazard(component.life, start.age, lengths)
    return local + cumulative_hazard(component.propagating_life, start.age, lengths)


def _running(component: Component, age: float, hazard_factor: float) -> State:
    return State(0, float(f"{age:.{_AGE_DIGITS}g}") if has_memory(component) else 0.0, hazard_factor)


def present_state(component: Component) -> State:
    if component.state is not None:
        return State(component.state)
    if component.failed or component.life is None:
        return State(int(component.failed))
    return _running(component, component.age, component.hazard_factor)


def after_break(component: Component, state: State, action: Action | None) -> State:
    """The state in which the action, or none, starts the component on its mission."""
    kind = component.kind
    if kind == "multi_state":
        return state if action is None else State(action.to or 0)
    if action is None and state == FAILED:
        return FAILED
    if kind == "fixed":
        return State(0, chances=fixed_chances(action or component))
    if kind != "ageing":
        assert_never(kind)
    if action is None:
        return state
    return _running(component, state.age * (action.age_factor or 0.0), action.hazard_factor)


def after_mission(component: Component, start: State, lengths: MissionLengths) -> dict[State, np.ndarray]:
    """The chance of each state that can follow: [Q] given each length if they are shared, otherwise [1]."""
    certain = np.ones(len(lengths.values))
    if component.transitions is not None:
        row = component.transitions[start.condition]
        ends = {State(end): certain * chance / math.fsum(row) for end, chance in enumerate(row)}
    elif start == FAILED:
        ends = {FAILED: certain}
    elif component.life is None:
        ends = {WORKING: certain * start.chances.works, FAILED: certain * start.chances.fails}
    else:
        hazards = _hazard(component, start, lengths.values)
        ends = {FAILED: -np.expm1(-hazards)}
        for q, length in enumerate(lengths.values.tolist()):
            end = _running(component, start.age + length, start.hazard_factor)
            ends.setdefault(end, np.zeros_like(certain))[q] = math.exp(-hazards[q])
    if not lengths.are_shared:
        ends = {end: (chances @ lengths.weights)[None] for end, chances in ends.items()}
    return {end: chances for end, chances in ends.items() if chances.any()}
