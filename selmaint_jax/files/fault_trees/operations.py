"""The operations of the format's expressions, on plain numbers. A random deviate stands for its mean."""

import math
import operator
from collections.abc import Callable
from functools import reduce
from itertools import pairwise
from typing import NamedTuple


class Operation(NamedTuple):
    least: int  # arguments
    most: int | None
    apply: Callable[..., float]  # raises ValueError or ArithmeticError outside its domain


def _require(holds: bool, otherwise: str) -> None:
    if not holds:
        raise ValueError(otherwise)


def _folded(step: Callable[[float, float], float]) -> Operation:
    return Operation(1, None, lambda *numbers: reduce(step, numbers))


def _remainder(number: float, divisor: float) -> float:
    _require(number.is_integer() and divisor.is_integer(), "it takes whole numbers")
    return math.fmod(number, divisor)


def _exponential(rate: float, time: float) -> float:
    _require(rate >= 0 and time >= 0, "its rate and time cannot be negative")
    return -math.expm1(-rate * time)


def _weibull(scale: float, shape: float, shift: float, time: float) -> float:
    _require(scale > 0 and shape > 0, "its scale and shape must be above 0")
    _require(shift >= 0 and time >= 0, "its time shift and time cannot be negative")
    try:
        return -math.expm1(-math.pow(max(time - shift, 0) / scale, shape))
    except OverflowError:
        return 1.0


def _uniform(low: float, high: float) -> float:
    _require(low <= high, "its lower bound is above its upper one")
    return (low + high) / 2


def _lognormal(first: float, second: float, level: float | None = None) -> float:
    """With a confidence level, a mean and an error factor; without, the mu and sigma of the logarithm."""
    return math.exp(first + second**2 / 2) if level is None else first


def _gamma(shape: float, scale: float) -> float:
    _require(shape > 0 and scale > 0, "its shape and scale must be above 0")
    return shape * scale


def _beta(alpha: float, beta: float) -> float:
    _require(alpha > 0 and beta > 0, "its shapes must be above 0")
    return alpha / (alpha + beta)


def _histogram(start: float, *bins: float) -> float:
    """Pairs of a bin's upper bound and its weight."""
    ranges, weights = list(pairwise((start, *bins[::2]))), bins[1::2]
    _require(all(low < high for low, high in ranges), "its bounds must ascend")
    _require(min(weights) >= 0 and sum(weights) > 0, "its weights must be positive")
    return sum(w * (low + high) / 2 for w, (low, high) in zip(weights, ranges, strict=True)) / sum(weights)


_OF_ONE_NUMBER = "acos asin atan cos cosh exp log log10 sin sinh tan tanh sqrt ceil floor"
_COMPARISONS = {"eq": "eq", "df": "ne", "lt": "lt", "gt": "gt", "leq": "le", "geq": "ge"}

OPERATIONS = {
    **{name: Operation(1, 1, getattr(math, name)) for name in _OF_ONE_NUMBER.split()},
    **{tag: Operation(2, 2, getattr(operator, name)) for tag, name in _COMPARISONS.items()},
    "pi": Operation(0, 0, lambda: math.pi),
    "neg": Operation(1, 1, operator.neg),
    "abs": Operation(1, 1, abs),
    "add": _folded(operator.add),
    "sub": _folded(operator.sub),
    "mul": _folded(operator.mul),
    "div": _folded(operator.truediv),
    "min": _folded(min),
    "max": _folded(max),
    "mean": Operation(1, None, lambda *numbers: sum(numbers) / len(numbers)),
    "mod": Operation(2, 2, _remainder),
    "pow": Operation(2, 2, math.pow),
    "not": Operation(1, 1, operator.not_),
    "and": Operation(1, None, lambda *numbers: all(numbers)),
    "or": Operation(1, None, lambda *numbers: any(numbers)),
    "exponential": Operation(2, 2, _exponential),
    "Weibull": Operation(4, 4, _weibull),
    "uniform-deviate": Operation(2, 2, _uniform),
    "normal-deviate": Operation(2, 2, lambda mean, sd: mean),
    "lognormal-deviate": Operation(2, 3, _lognormal),
    "gamma-deviate": Operation(2, 2, _gamma),
    "beta-deviate": Operation(2, 2, _beta),
    "histogram": Operation(2, None, _histogram),
}
