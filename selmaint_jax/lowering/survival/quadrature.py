"""A small quadrature rule for a random mission length, checked against an adaptive one."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from selmaint_jax.backend.blas import single_threaded_blas
from selmaint_jax.backend.tolerances import LEAST_CHANCE
from selmaint_jax.errors import warn
from selmaint_jax.lowering.survival import gauss
from selmaint_jax.lowering.survival.adaptive_rule import (
    Integrands,
    OutOfPanelsError,
    adaptive_rule,
    lengths_at,
)
from selmaint_jax.lowering.survival.durations import atoms
from selmaint_jax.lowering.survival.gauss import Rule
from selmaint_jax.model import Discrete, DurationLaw

_SIZES = (16, 32, 64, 128, 256)  # few distinct shapes, so that compiled code is reused
_PLAIN_CHANCE = 1e-6  # the least that keeps its digits, where smaller ones cannot be made to


def mission_rule(
    law: DurationLaw, integrands: Integrands, least: float = LEAST_CHANCE, onsets: ArrayLike = ()
) -> Rule:
    """Lengths and weights that average each of `integrands` to 1e-10, and to 8 digits down to `least`.

    The integrands must be smooth except at the lengths `onsets`.
    """
    if isinstance(law, Discrete):
        return atoms(law)
    try:
        scores, masses, exact, tolerance = adaptive_rule(law, integrands, least, onsets)
    except OutOfPanelsError:
        scores, masses, exact, tolerance = adaptive_rule(law, integrands, _PLAIN_CHANCE, onsets)
        cause = f"probabilities under {_PLAIN_CHANCE:g} are averaged to within 1e-14, not to 8 digits"
        warn(f"mission.duration: {cause}")
    with single_threaded_blas():  # on a busy machine, threads make these small products many times slower
        for lengths, weights in _gaussian_rules(law, scores, masses):
            if (np.abs(integrands(lengths) @ weights - exact) <= tolerance).all():
                return lengths, weights
    # Repeating the heaviest point fills the rule to a power of two, so that its shape seldom changes.
    repeats = np.ones(len(scores), dtype=int)
    repeats[masses.argmax()] += (1 << (len(scores) - 1).bit_length()) - len(scores)
    return np.repeat(lengths_at(law, scores), repeats), np.repeat(masses / repeats, repeats)


def _gaussian_rules(law: DurationLaw, scores: np.ndarray, masses: np.ndarray) -> Iterator[Rule]:
    """The measure's Gaussian rules, smallest first, in each variable that may make the integrands smooth."""
    lengths = lengths_at(law, scores)
    variables: list[tuple[np.ndarray, Callable[[np.ndarray], np.ndarray]]] = [
        (lengths, lambda places: places),
        (lengths**0.5, lambda places: places**2),
        (lengths**0.2, lambda places: places**5),
        (np.log(np.maximum(lengths, 1e-300)), np.exp),
        (scores, lambda places: lengths_at(law, places)),
    ]
    sizes = tuple(size for size in _SIZES if size < len(scores) or size == _SIZES[0])
    families = [gauss.rules_of_measure(points, masses, sizes) for points, _ in variables]
    for _ in sizes:
        for family, (_, to_lengths) in zip(families, variables, strict=True):
            if (rule := next(family)) is not None:
                yield to_lengths(rule[0]), rule[1]
