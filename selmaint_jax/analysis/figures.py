"""Rounding and comparing the figures that the analyses report."""

import math

from selmaint_jax.evaluator.scoring import Floors


def reaches(reliability: float, target: float) -> bool:
    """By the same rule as a floor."""
    return bool(Floors.of((target,)).met(reliability, 1 - reliability)[0])


def rounded(total: float) -> float:
    """A sum of decimals without its binary noise."""
    return float(f"{total:.14g}")


def difference(larger: float, smaller: float) -> float:
    """Of two sums of decimals, without the noise of either."""
    size = max(abs(larger), abs(smaller))
    return round(float(larger - smaller), 12 - math.ceil(math.log10(size))) + 0.0 if size else 0.0


def is_maximised(objective: str) -> bool:
    return objective in ("max_reliability", "max_ready")
