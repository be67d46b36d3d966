"""What the life laws share in taking H(age + duration) - H(age) without cancellation."""

import math
from collections.abc import Callable, Sequence
from importlib import import_module
from types import ModuleType
from typing import NamedTuple

from selmaint_jax.model.laws.base import SHORTEST_TIME, Array

Tail = Callable[..., tuple[Array, Array]]
"""From (*parameters, time, xp) to the cumulative hazard H, and log(dH / d log time)."""

LOG_LARGEST_HAZARD = 230.0  # 1e100: certain failure, yet sums and products of it stay finite
FRACTION_DEPTH = 10  # terms of a continued fraction, which give every digit 20 deviations into a tail
_SHORT_LOG_RATIO = 0.05  # within this, three Gauss points integrate a hazard rate to about 12 digits
CANCELLING = 0.01  # a difference below this share of its terms has lost two digits
GAUSS_PLACES, GAUSS_WEIGHTS = (0.5 - math.sqrt(0.15), 0.5, 0.5 + math.sqrt(0.15)), (5 / 18, 8 / 18, 5 / 18)


class Span(NamedTuple):
    """From an age to a later one. A time of 0 is replaced by 1, whose logarithm is harmless."""

    aged: Array  # the start is above 0
    running: Array  # the end is above 0
    start: Array
    end: Array
    log_ratio: Array  # log(end / start) to full relative accuracy; 0 unless aged

    @classmethod
    def of(cls, age: Array, duration: Array, xp: ModuleType) -> "Span":
        aged, running = age > SHORTEST_TIME, age + duration > SHORTEST_TIME
        start, end = xp.where(aged, age, 1.0), xp.where(running, age + duration, 1.0)
        brief = duration < start
        log_ratio = xp.where(
            brief,
            xp.log1p(xp.where(brief, duration, 0.0) / xp.where(brief, start, 1.0)),
            xp.log(end) - xp.log(start),
        )
        return cls(aged, running, start, end, xp.where(aged, log_ratio, 0.0))


def tail_increment(tail: Tail, parameters: Sequence[Array], span: Span, xp: ModuleType) -> Array:
    """H(end) - H(start); where the two nearly cancel, the integral of dH / d log time between them."""
    aged, running, start, end, log_ratio = span
    short = aged & (log_ratio < _SHORT_LOG_RATIO)
    width = xp.where(short, log_ratio, 0.0)
    inner = [start * xp.exp(place * width) for place in GAUSS_PLACES]
    if _is_numpy(xp):  # the rates are seldom needed, and NumPy can skip them
        at_start, at_end = tail(*parameters, start, xp)[0], tail(*parameters, end, xp)[0]
        close = short & (at_end - at_start <= CANCELLING * at_end)
        numbers, times = ([xp.broadcast_to(x, close.shape)[close] for x in xs] for xs in (parameters, inner))
        log_rates = xp.zeros((len(inner), *close.shape))
        log_rates[:, close] = tail(*numbers, xp.stack(times), xp)[1]
    else:  # one call, because each copy of the formula is slow to compile
        stacked = xp.stack(xp.broadcast_arrays(start, end, *inner, parameters[0])[:-1])
        hazards, log_rates = tail(*parameters, stacked, xp)
        at_start, at_end, log_rates = hazards[0], hazards[1], log_rates[2:]
        close = short & (at_end - at_start <= CANCELLING * at_end)
    rate = sum(weight * xp.exp(log_rates[i]) for i, weight in enumerate(GAUSS_WEIGHTS))
    increment = xp.where(close, width * rate, at_end - xp.where(aged, at_start, 0.0))
    return xp.where(running, increment, 0.0)


def with_rate_at_zero(increment: Array, rate: Array, age: Array, duration: Array, xp: ModuleType) -> Array:
    """The same value, with the derivative that a hazard `rate` at time 0 gives it and `Span` hides."""
    running = age + duration > SHORTEST_TIME
    if _is_numpy(xp):
        return xp.where(running, increment, 0.0)
    at_start = xp.where(age > SHORTEST_TIME, 0.0, rate * age)
    return xp.where(running, increment, rate * (age + duration)) - at_start


def special_functions(xp: ModuleType) -> ModuleType:
    return import_module("scipy.special" if _is_numpy(xp) else "jax.scipy.special")


def _is_numpy(xp: ModuleType) -> bool:
    return xp.__name__ == "numpy"
