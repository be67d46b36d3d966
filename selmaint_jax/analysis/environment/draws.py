"""Random lives and durations from a JAX key. Their cost to compile grows only with the kinds of law."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import assert_never

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import log_ndtr, ndtri

from selmaint_jax.analysis.simulation.dynamics import MissionDraws
from selmaint_jax.analysis.simulation.runs import RunStates
from selmaint_jax.backend.arrays import Array
from selmaint_jax.lowering.survival.clocks import Formulas, law_table
from selmaint_jax.model import (
    Discrete,
    DurationLaw,
    Exponential,
    Gamma,
    LifeLaw,
    Lognormal,
    Mission,
    Problem,
    Triangular,
    TruncatedNormal,
    Uniform,
    Weibull,
)

_TINY = np.finfo(float).tiny
_ROOT_ERROR = 1e-11  # relative, in the hazard at a moment of failure; or in that moment, of the mission
_MOST_ROOT_STEPS = 100  # halving alone needs 37
_NEWTON_REACH = 50  # in the logarithm of the hazard; further off, a hazard may have been capped
_LEAST_LOG_CHANCE = -600  # below it, a chance is about to underflow


@dataclass(frozen=True, eq=False)
class Lives:
    """One law, or none, for each component."""

    laws: Formulas
    kind: np.ndarray  # [n] one of `laws`
    parameters: np.ndarray  # [n, P]

    def at(self, uniform: Array, age: Array, factor: Array, length: Array) -> Array:
        """[n] quantiles of the times to failure. One past the mission's `length` may come out infinite."""
        kinds = np.unique(self.kind).tolist()
        groups, lives = [np.flatnonzero(self.kind == kind) for kind in kinds], []
        for kind, rows in zip(kinds, groups, strict=True):
            if (law := self.laws[kind]) is None:
                lives.append(jnp.full(len(rows), jnp.inf))
                continue
            hazard = -jnp.log1p(-uniform[rows]) / factor[rows]
            own = [jnp.asarray(column) for column in self.parameters[rows, : len(law.parameters)].T]
            lives.append(jnp.maximum(time_to_gather(law, own, age[rows], hazard, length[rows]), _TINY))
        return lives[0] if len(lives) == 1 else jnp.concatenate(lives)[np.argsort(np.concatenate(groups))]


@dataclass(frozen=True, eq=False)
class MissionSource:
    """Draws all that is random in one mission."""

    mission: Mission
    has_standby: bool
    life: Lives
    propagating_life: Lives

    @classmethod
    def of(cls, problem: Problem) -> "MissionSource":
        components = problem.resolved.values()
        laws = [c.life for c in components], [c.propagating_life for c in components]
        return cls(problem.mission, bool(problem.standby_groups), *(Lives(*law_table(own)) for own in laws))

    def draw(self, key: Array, start: RunStates) -> MissionDraws:
        """The random numbers taken from `key` do not depend on the state."""
        keys, shape = jax.random.split(key, 4), start.age.shape
        lengths = shape if self.mission.averaging == "component" else ()
        length = jnp.broadcast_to(draw_duration(self.mission.duration or 0.0, keys[0], lengths), shape)
        uniform = jax.random.uniform(keys[1], shape)  # for a life or an end state; a changeover needs its own
        return MissionDraws(
            length,
            self.life.at(uniform, start.age, start.hazard_factor, length),
            self.propagating_life.at(jax.random.uniform(keys[2], shape), start.age, jnp.ones(shape), length),
            jax.random.uniform(keys[3], shape) if self.has_standby else uniform,
        )


def draw_duration(law: float | DurationLaw, key: Array, shape: tuple[int, ...] = ()) -> Array:
    match law:
        case Uniform():
            return jax.random.uniform(key, shape, minval=law.min, maxval=law.max)
        case Triangular():
            return jax.random.triangular(key, law.min, law.mode, law.max, shape)
        case Gamma():
            return law.scale * jax.random.gamma(key, law.shape, shape)
        case Lognormal():
            return jnp.exp(law.mu + law.sigma * jax.random.normal(key, shape))
        case Discrete():
            return jax.random.choice(key, jnp.array(law.values, float), shape, p=jnp.array(law.probabilities))
        case TruncatedNormal():
            return _truncated_normal(law, jax.random.uniform(key, shape))
        case int() | float():
            return jnp.full(shape, float(law))
        case _:
            assert_never(law)


def time_to_gather(
    law: LifeLaw, parameters: Sequence[Array], age: Array, hazard: Array, length: Array
) -> Array:
    """The time after `age` in which a law of this formula gathers `hazard`."""
    if isinstance(law, Exponential):
        return hazard / parameters[0]
    if not isinstance(law, Weibull):
        return _by_newton(law, parameters, age, hazard, length)
    shape, scale, *location = parameters
    past = age - location[0] if location else age
    log_at_end = jnp.logaddexp(shape * jnp.log(jnp.maximum(past, 0) / scale), jnp.log(hazard))
    return scale * jnp.exp(log_at_end / shape) - past


def _by_newton(law: LifeLaw, parameters: Sequence[Array], age: Array, hazard: Array, length: Array) -> Array:
    """Newton's method on log hazard against log time, nearly a line for most laws; bisects if it strays."""

    def step(search: tuple[Array, ...]) -> tuple[Array, ...]:
        steps, time, low, high, is_settled = search
        gathered = law.hazard_increment(parameters, age, time, jnp)
        excess, is_late = jnp.log(gathered / hazard), gathered >= hazard
        low, high = jnp.where(is_late, low, time), jnp.where(is_late, time, high)
        is_settled |= (abs(excess) < _ROOT_ERROR) | (high - low <= _ROOT_ERROR * length)
        rise = time * jnp.exp(law.log_hazard_rate(parameters, age + time, jnp)) / gathered
        guess = time * jnp.exp(-excess / rise)
        is_useful = (low < guess) & (guess < high) & (abs(excess) < _NEWTON_REACH)
        time = jnp.where(is_settled, time, jnp.where(is_useful, guess, (low + high) / 2))
        return steps + 1, time, low, high, is_settled

    def goes_on(search: tuple[Array, ...]) -> Array:
        steps, *_, is_settled = search
        return (steps < _MOST_ROOT_STEPS) & ~is_settled.all()

    start = 0, length, jnp.zeros_like(length), length, jnp.zeros(length.shape, bool)
    _, time, low, _, _ = jax.lax.while_loop(goes_on, step, start)
    return jnp.where(low >= length, jnp.inf, time)


def _truncated_normal(law: TruncatedNormal, uniform: Array) -> Array:
    """JAX's own loses its digits in a tail, so this works on logarithms, mirrored into the lower one."""
    sd = law.sd if law.min < law.mean else -law.sd
    low, high = (log_ndtr((end - law.mean) / sd) for end in (law.min, law.max))
    target = jnp.minimum(jnp.logaddexp(low + jnp.log1p(-uniform), high + jnp.log(uniform)), 0)
    far = -jnp.sqrt(-2 * jnp.minimum(target, _LEAST_LOG_CHANCE))
    for _ in range(4):  # Newton's method; so far out, the derivative is nearly -z - 1 / z
        far += (log_ndtr(far) - target) / (far + 1 / far)
    score = jnp.where(target > _LEAST_LOG_CHANCE, ndtri(jnp.exp(target)), far)
    return jnp.clip(law.mean + sd * score, law.min, law.max)
