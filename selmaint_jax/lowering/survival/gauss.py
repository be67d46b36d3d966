"""Gaussian quadrature rules."""

from collections.abc import Iterator
from functools import cache

import numpy as np

Rule = tuple[np.ndarray, np.ndarray]
"""Ascending points, and positive weights that sum to 1."""

_EXHAUSTED = 1e-13  # a Lanczos vector this short is rounding error


@cache
def legendre(size: int) -> Rule:
    """The Gauss-Legendre rule on [0, 1]."""
    places, weights = np.polynomial.legendre.leggauss(size)
    return (places + 1) / 2, weights / 2


@cache
def lobatto(size: int) -> Rule:
    """The Gauss-Lobatto rule on [0, 1]. It has points at both ends, so no step can hide beside one."""
    polynomial = np.polynomial.Legendre.basis(size - 1)
    places = np.concatenate([[-1.0], np.sort(polynomial.deriv().roots().real), [1.0]])
    weights = 1 / polynomial(places) ** 2
    return (places + 1) / 2, weights / weights.sum()


def rules_of_measure(points: np.ndarray, masses: np.ndarray, sizes: tuple[int, ...]) -> Iterator[Rule | None]:
    """The Gaussian rule of each size for a discrete measure (Golub and Welsch 1969), by Lanczos' process.

    Gives None once the measure has too few distinguishable points for a rule of that size.
    """
    centre = points @ masses
    span = np.abs(points - centre).max()
    scaled = (points - centre) / (span or 1.0)
    basis = np.zeros((sizes[-1] + 1, len(points)))
    basis[0] = np.sqrt(masses)
    diagonal: list[float] = []
    beside: list[float] = []
    for size in sizes:
        while len(diagonal) < size and (not beside or beside[-1] > _EXHAUSTED):
            known = basis[: len(diagonal) + 1]
            vector = scaled * known[-1]
            diagonal.append(vector @ known[-1])
            for _ in range(2):  # a second pass removes the rounding error of the first
                vector -= (known @ vector) @ known
            beside.append(float(np.linalg.norm(vector)))
            basis[len(diagonal)] = vector / (beside[-1] or 1.0)
        if len(diagonal) < size:
            yield None
            continue
        places, vectors = np.linalg.eigh(np.diag(diagonal) + np.diag(beside[:-1], -1))
        weights = np.maximum(vectors[0] ** 2, 1e-300)
        yield np.clip(centre + span * places, points.min(), points.max()), weights / weights.sum()
