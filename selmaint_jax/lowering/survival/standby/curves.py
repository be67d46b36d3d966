"""The chances of sums of lives as tables, so that adding one more life does not nest the integrals.

A table holds the log of the cumulative hazard against the log of the time since the latest kink: the axes
of a Weibull plot, on which powers are straight and both tails keep their digits. It is piecewise Chebyshev.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from selmaint_jax.backend.arrays import Array, Namespace, minus_log, repeat
from selmaint_jax.backend.tolerances import EPSILON, LEAST_CHANCE
from selmaint_jax.lowering.survival.standby.convolution import ROUNDING, Convolution, NoConvergenceError
from selmaint_jax.lowering.survival.standby.lives import chances_of_hazard

_ERROR = 2e-10  # relative, in either chance, by the last coefficients; the whole series is better
_ORDER = 25  # points per piece
_PLACES = (1 - np.cos(np.linspace(0, np.pi, _ORDER))) / 2
_TO_COEFFICIENTS = np.linalg.inv(np.polynomial.chebyshev.chebvander(2 * _PLACES - 1, _ORDER - 1))
_IS_END = np.isin(np.arange(_ORDER), (0, _ORDER - 1))
# The first edges, in logs of the mission's length. Usual lives pass on these pieces without halving.
_LADDER = np.array([-np.inf, -150, -50, -16, -4, 0, 2, 3, 4, 6, 18, np.inf])
_EARLIEST = -460.0  # the log of the shortest time that is tabulated, as a share of the mission
_MOST_PIECES = 200  # for each segment of a sum
_UNDERFLOW = 800.0  # exp(-this) is 0
_QUADRATURE_SHARE = 0.01  # of a negligible error, so that a table does not chase its own points' noise
_LEAST_REACH = 1e-6  # as a share of the first kink, so that no table is empty
_OVERHANG = 1 + 1e-9  # a time on a piece's edge must not lose its gradient to rounding


class Pieces(NamedTuple):
    """The intervals of a table, all [P]. Their ends are logs of shares of a segment, so move with kinks."""

    row: np.ndarray
    segment: np.ndarray
    low: np.ndarray
    high: np.ndarray
    is_flat: np.ndarray  # its chances hardly change, so it is a line between its ends

    def take(self, index: np.ndarray) -> "Pieces":
        return Pieces(*(array[index] for array in self))

    @property
    def is_computed(self) -> np.ndarray:
        """[P, points] true where a point is integrated. A flat piece needs only its ends."""
        return np.asarray(_IS_END | ~self.is_flat[:, None])

    def stretches(self, edges: Array) -> tuple[Array, Array]:
        """[P] where each one's segment starts, and its length."""
        start, end = edges[self.row, self.segment + np.arange(2)[:, None]]
        return start, end - start

    def times(self, edges: Array) -> Array:
        """[P, points] the time at each Chebyshev point."""
        start, length = self.stretches(edges)
        shares = np.exp(self.low[:, None] * (1 - _PLACES) + self.high[:, None] * _PLACES)
        return start[:, None] + length[:, None] * shares

    def targets(self, edges: Array) -> tuple[np.ndarray, Array]:
        """The rows and times of the points that are computed."""
        piece, point = np.nonzero(self.is_computed)
        return self.row[piece], self.times(edges)[piece, point]

    def heights(self, chances: Array, xp: Namespace) -> Array:
        """[P, points] the log of the cumulative hazard, from the chances at the `targets`."""
        places = np.cumsum(self.is_computed).reshape(-1, _ORDER) - 1
        found = _height(chances, xp)[places]
        return xp.where(self.is_computed, found, found[:, :1] * (1 - _PLACES) + found[:, -1:] * _PLACES)


@dataclass(frozen=True, eq=False)
class Curves:
    """Tables for some of a convolution's sums."""

    kinks: Array  # [R, W]
    edges: Array  # [R, W + 1]
    pieces: Pieces  # by row, and then by time
    heights: Array  # [P, points] logs of the cumulative hazard
    xp: Namespace

    @cached_property
    def _coefficients(self) -> Array:
        """[points, P]"""
        return self.xp.asarray(_TO_COEFFICIENTS) @ self.heights.T

    @cached_property
    def _starts(self) -> tuple[Array, Array]:
        """Each piece's `stretches` [2, P], and its first time [P]."""
        start, length = self.pieces.stretches(self.edges)
        return self.xp.stack([start, length]), start + length * np.exp(self.pieces.low)

    def chances(self, rows: np.ndarray, times: Array) -> Array:
        xp, (stretches, first_time) = self.xp, self._starts
        piece = np.searchsorted(self.pieces.row, rows)[:, None]
        last = np.searchsorted(self.pieces.row, rows, side="right")[:, None] - 1
        for power in reversed(range(int((last - piece).max()).bit_length())):  # a binary search
            ahead = xp.minimum(piece + (1 << power), last)
            piece = xp.where(first_time[ahead] <= times, ahead, piece)
        low, high = xp.asarray(self.pieces.low)[piece], xp.asarray(self.pieces.high)[piece]
        start, length = stretches[:, piece]
        since = xp.log(xp.maximum((times - start) / length, LEAST_CHANCE))
        place = xp.clip((2 * since - low - high) / (high - low), -_OVERHANG, _OVERHANG)
        coefficients, twice, zero = self._coefficients, 2 * place, xp.zeros_like(place)

        def clenshaw(state: tuple[Array, ...]) -> tuple[Array, ...]:
            degree, nearer, farther = state
            return degree - 1, coefficients[degree][piece] + twice * nearer - farther, nearer

        _, nearer, farther = repeat(_ORDER - 1, clenshaw, (_ORDER - 1, zero, zero), xp)
        hazard = xp.exp(coefficients[0][piece] + place * nearer - farther)
        return chances_of_hazard(xp.where(times > self.kinks[rows, :1], hazard, 0.0), xp)


def segment_edges(kinks: Array, reach: Array, xp: Namespace) -> Array:
    """[R, W + 1] from each sum's first kink, to at least `reach`."""
    end = kinks[:, :1] + xp.maximum(reach, _LEAST_REACH * kinks[:, :1])
    return xp.concatenate([xp.where(kinks < end, kinks, end), end], axis=1)


def fitted_curves(
    sums: Convolution, rows: np.ndarray, typical: float, reach: float, negligible: np.ndarray
) -> Curves:
    """Tables for these rows, with pieces halved until each passes. `negligible` is [2, R]."""
    edges = segment_edges(sums.kinks, reach, np)

    def heights_of(pieces: Pieces) -> np.ndarray:
        chances, _ = sums.refined(*pieces.targets(edges), _QUADRATURE_SHARE * negligible)
        return np.asarray(pieces.heights(chances, np))

    def are_close(pieces: Pieces, heights: np.ndarray, others: np.ndarray) -> np.ndarray:
        own, other = (
            chances_of_hazard(np.exp(np.minimum(h, np.log(_UNDERFLOW))), np) for h in (heights, others)
        )
        allowed = _ERROR * np.minimum(own, other) + negligible[:, pieces.row, None]
        return np.asarray((np.abs(own - other) <= allowed).all(axis=(0, 2)))

    pending, settled, counts = _first_pieces(edges, rows, typical), [], np.zeros(len(edges))
    while len(pending.row):
        counts += np.bincount(pending.row, minlength=len(edges))
        if counts.max() > _MOST_PIECES * sums.kinks.shape[1]:
            raise NoConvergenceError(sums.life[counts.argmax()])
        heights, times = heights_of(pending), pending.times(edges)
        is_flat = are_close(pending, heights[:, :1], heights[:, -1:])
        is_flat |= times[:, -1] - times[:, 0] <= ROUNDING * times[:, -1]
        settled.append((pending.take(is_flat), heights[is_flat]))
        pending, times = pending.take(~is_flat), times[~is_flat]
        if not len(pending.row):
            break
        curved = pending._replace(is_flat=np.zeros(len(pending.row), bool))
        heights = heights_of(curved)
        error = 2 * np.abs(heights @ _TO_COEFFICIENTS[-3:].T).max(axis=1, keepdims=True)
        error = np.maximum(error - _noise(curved, edges, times, heights), 0)
        # Both chances may be negligible at every point, and yet step from one end to the other between two.
        middle = np.clip(0.0, heights[:, :1], heights[:, -1:])
        good = are_close(curved, heights, heights + error) & are_close(curved, middle, middle + error[:, -1:])
        settled.append((curved.take(good), heights[good]))
        pending = _halved(pending.take(~good))
    pieces = Pieces(*map(np.concatenate, zip(*(own for own, _ in settled), strict=True)))
    order = np.lexsort((pieces.low, pieces.segment, pieces.row))
    return Curves(sums.kinks, edges, pieces.take(order), np.vstack([own for _, own in settled])[order], np)


def _height(chances: Array, xp: Namespace) -> Array:
    """The log of the cumulative hazard that gives chances [2, ...], kept finite where either underflows."""
    up, down = chances
    height = xp.log(xp.where(down > LEAST_CHANCE, minus_log(up, down, xp), 1.0))
    return xp.where(down > LEAST_CHANCE, xp.where(up > LEAST_CHANCE, height, np.log(_UNDERFLOW)), -_UNDERFLOW)


def _noise(pieces: Pieces, edges: np.ndarray, times: np.ndarray, heights: np.ndarray) -> np.ndarray:
    """[P, points] what the rounding of a time does to a height. Just past a kink, that is much."""
    rise = np.abs(np.diff(heights)) / (np.diff(_PLACES) * (pieces.high - pieces.low)[:, None])
    since = np.maximum(times - pieces.stretches(edges)[0][:, None], np.maximum(EPSILON * times, LEAST_CHANCE))
    return np.asarray(np.median(rise, axis=1, keepdims=True) * ROUNDING * times / since)


def _first_pieces(edges: np.ndarray, rows: np.ndarray, typical: float) -> Pieces:
    """Each segment of these rows, cut at the `_LADDER`. Pieces are taken to be flat until tested."""
    place, segment = np.nonzero(np.diff(edges[rows]) > 0)
    start, end = (edges[rows[place], segment + side][:, None] for side in (0, 1))
    centre = np.minimum(np.log(typical) - np.log(end - start), 0)
    with np.errstate(divide="ignore"):
        earliest = np.clip(np.log(EPSILON * start / (end - start)), centre + _EARLIEST, -1)
    ladder = np.clip(centre + _LADDER, earliest, 0)
    own, rung = np.nonzero(np.diff(ladder) > 0)
    low, high = ladder[own, rung], ladder[own, rung + 1]
    return Pieces(rows[place[own]], segment[own], low, high, np.ones(len(own), bool))


def _halved(pieces: Pieces) -> Pieces:
    middle = (pieces.low + pieces.high) / 2
    halves = pieces._replace(high=middle), pieces._replace(low=middle)
    return Pieces(*map(np.concatenate, zip(*halves, strict=True)))
