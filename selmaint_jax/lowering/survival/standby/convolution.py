"""The survival of a sum of lives plus one more life, by adaptive quadrature over the added life.

The range is cut into segments at the kinks of both, and those into panels. Each panel gets the exact
chance that the life ends within it, shared among its points in proportion to the density. The points are
those of a double-exponential rule (Takahasi and Mori 1974), which crowd towards both ends, so that powers
of any order are integrated there. Every term is positive, and so tiny chances keep their digits.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from selmaint_jax.backend.arrays import Array, constant, count_by_row
from selmaint_jax.lowering.deadline import check_deadline
from selmaint_jax.lowering.survival.standby.lives import Lives, RandomTimes, ascending

ROUNDING = 2.0**-46  # relative, in a time: 64 roundings, which no chance can be more exact than
_ERROR = 1e-10  # relative, for one panel, as a rule with under half its points would have it
_FORMULA_ERROR = 1e-12  # relative, between a life's density and its hazard
_MOST_PANELS = 400  # for one chance
_PANELS_AT_ONCE = 256  # their points stay in cache
_STEP, _STRETCH = 1 / 8, 1.5  # of the rule; one panel then serves Weibull shapes up to about 5
_STEPS = _STEP * np.arange(-32, 31)  # to within 1e-18 of the start, and 1e-14 of the end
_LOGITS = np.r_[-np.inf, _STRETCH * np.sinh(_STEPS), np.inf]  # the ends come too, and have no weight
_PLACES, _REMAINDERS = 1 / (1 + np.exp(-_LOGITS)), 1 / (1 + np.exp(_LOGITS))
_LOG_WEIGHTS = np.log(_STEP * _STRETCH * np.cosh(_STEPS) * (_PLACES * _REMAINDERS)[1:-1])
# The rule's error is the integrand's Fourier coefficient at one cycle per step. It is estimated by that at
# 0.43 cycles: at 0.5, which is to compare with every other point, one phase would go unseen.
_WAVES = [wave(0.43 * 2 * np.pi * np.arange(len(_STEPS))) for wave in (np.cos, np.sin)]
POINTS = len(_PLACES)  # per panel
# A panel with this share of its chance in its first millionth is cut near its start, and not in half.
_CROWDED_SHARE, _AT_THE_START, _EARLY_CUT = 1e-3, _PLACES[1:-1] < 1e-6, 1 / 32


class NoConvergenceError(Exception):
    """The accuracy check failed for a sum that ends with this life."""

    def __init__(self, life: int) -> None:
        self.life = life


class Panels(NamedTuple):
    """Intervals of integration, all [P]. Their ends are shares of a segment, so they move with its kinks."""

    target: np.ndarray  # which of the chances that were asked for
    segment: np.ndarray
    low: np.ndarray
    high: np.ndarray

    def take(self, index: np.ndarray | slice) -> "Panels":
        return Panels(*(array[index] for array in self))


class _Sampled(NamedTuple):
    mass: Array  # [P] the chance that the life ends within the panel
    shares: Array  # [P, points] of that, in proportion
    log_scale: Array  # [P] times this and the width, the shares would add up to the mass in an exact rule
    width: Array  # [P]
    earlier: Array  # [2, P, points and both ends] the earlier time's chances for what is left

    def means(self) -> Array:
        """[2, P] the earlier time's chances, given that the life ends within the panel."""
        return (self.shares * self.earlier[..., 1:-1]).sum(axis=-1) / self.shares.sum(axis=-1)


@dataclass(frozen=True, eq=False)
class Convolution:
    """R sums, each of an `earlier` time and one of the `lives`. A target is one sum at one time."""

    earlier: RandomTimes
    lives: Lives
    earlier_row: np.ndarray  # [R]
    life: np.ndarray  # [R]

    @cached_property
    def kinks(self) -> Array:
        sums = self.earlier.kinks[self.earlier_row][:, :, None] + self.lives.kinks[self.life][:, None]
        return ascending(sums.reshape(len(self.life), -1), self.lives.xp)

    def on_panels(self, rows: np.ndarray, times: Array, panels: Panels) -> Array:
        """[2, N] the chances at N targets, under any array module."""
        xp, edges = self.lives.xp, self._edges(rows, times)
        found = self._sampled(rows, times, edges, panels)
        inside = count_by_row(np.tile(panels.target, (2, 1)), found.mass * found.means(), len(rows), xp)
        return inside + self._beyond(rows, edges)

    def refined(
        self, rows: np.ndarray, times: np.ndarray, negligible: np.ndarray, keeps_empty: bool = False
    ) -> tuple[np.ndarray, Panels]:
        """The chances [2, N] at N targets, and the panels that they took, which are split until accurate.

        `negligible` [2, R] is an absolute error that is always allowed. With `keeps_empty`, segments of no
        length get a panel too: they add nothing to the value, but may to a gradient.
        """
        edges = self._edges(rows, times)
        target, segment = np.nonzero((np.diff(edges) > 0) | keeps_empty)
        panels = new = Panels(target, segment, np.zeros(len(target)), np.ones(len(target)))
        beyond, estimates = self._beyond(rows, edges), np.empty((5, 0))
        while True:
            starts = range(0, len(new.target), _PANELS_AT_ONCE)
            chunks = (new.take(slice(start, start + _PANELS_AT_ONCE)) for start in starts)
            estimates = np.hstack(
                [estimates, *(self._estimates(rows, times, edges, chunk) for chunk in chunks)]
            )
            parts, errors, cuts = estimates[:2], estimates[2:4], estimates[4]
            totals = beyond + [np.bincount(panels.target, side, len(rows)) for side in parts]
            # Old panels are tested again, since a total may yet fall by many orders of magnitude.
            good = (errors <= (_ERROR * totals + negligible[:, rows])[:, panels.target]).all(axis=0)
            if good.all():
                return totals, panels
            if (counts := np.bincount(panels.target)).max() > _MOST_PANELS:
                raise NoConvergenceError(self.life[rows[counts.argmax()]])
            bad = panels.take(~good)
            cut = bad.low + cuts[~good] * (bad.high - bad.low)
            new = _joined(bad._replace(high=cut), bad._replace(low=cut))
            panels, estimates = _joined(panels.take(good), new), estimates[:, good]

    def _edges(self, rows: np.ndarray, times: Array) -> Array:
        """[N, segments + 1] from the life's first kink, to where the earlier time can no longer fit."""
        xp, own = self.lives.xp, self.lives.kinks[self.life[rows]]
        left = times[:, None] - self.earlier.kinks[self.earlier_row[rows]]
        start, inner = own[:, :1], xp.concatenate([own[:, 1:], left[:, 1:]], axis=1)
        end = xp.where(left[:, :1] >= start, left[:, :1], start)
        if inner.shape[1]:
            inner = xp.sort(xp.where(inner <= start, start, xp.where(inner >= end, end, inner)), axis=1)
        return xp.concatenate([start, inner, end], axis=1)

    def _beyond(self, rows: np.ndarray, edges: Array) -> Array:
        """[2, N] the chances that come from the added life passing the last edge, where the sum survives."""
        return self.lives.chances(self.life[rows], edges[:, -1:])[0, :, 0] * np.array([[1.0], [0.0]])

    def _sampled(self, rows: np.ndarray, times: Array, edges: Array, panels: Panels) -> _Sampled:
        xp, row, low, high = self.lives.xp, rows[panels.target], panels.low[:, None], panels.high[:, None]
        columns = np.array([panels.segment, panels.segment + 1, np.full_like(row, edges.shape[1])])
        start, end, time = xp.concatenate([edges, times[:, None]], axis=1)[panels.target, columns][..., None]
        # Written so, neighbours agree to the last digit on their edge, where a density may be infinite.
        gone = xp.asarray(low) * _REMAINDERS + xp.asarray(high) * _PLACES
        to_go = xp.asarray(1 - low) * _REMAINDERS + xp.asarray(1 - high) * _PLACES
        moments, left = start * to_go + end * gone, time - end + (end - start) * to_go
        lives = self.lives.take(self.life[row])
        hazard = lives.hazard(moments)
        first, last = hazard[:, 0], hazard[:, -1]
        log_shares = (lives.log_rate(moments) - hazard)[:, 1:-1] + _LOG_WEIGHTS
        log_scale = constant(log_shares, xp).max(axis=1)
        return _Sampled(
            xp.exp(-first) * -xp.expm1(xp.where(first > last, 0.0, first - last)),
            xp.exp(log_shares - log_scale[:, None]),
            log_scale,
            ((end - start) * (high - low))[:, 0],
            self.earlier.chances(self.earlier_row[row], xp.where(left < 0, 0.0, left)),
        )

    def _estimates(
        self, rows: np.ndarray, times: np.ndarray, edges: np.ndarray, panels: Panels
    ) -> np.ndarray:
        """[5, P] what each panel adds to up and to down, their errors, and the share at which to cut it."""
        check_deadline()
        found = self._sampled(rows, times, edges, panels)
        means, total = found.means(), found.shares.sum(axis=1)
        parts, deviations = found.mass * means, found.shares * (found.earlier[..., 1:-1] - means[..., None])
        roughness = np.hypot(*(np.einsum("spm,m->sp", deviations, wave) for wave in _WAVES)) / total
        change = np.abs(found.earlier[..., 0] - found.earlier[..., -1])
        with np.errstate(all="ignore"):  # an empty panel
            # A spike of the density that lies between the points shows as a mass that they do not find.
            missed = np.abs(np.exp(found.log_scale + np.log(found.width)) * total - found.mass)
            missed = np.maximum(missed - _FORMULA_ERROR * found.mass, 0)
            most = found.mass * change  # since the earlier time's chances are monotone
            errors = np.fmin(found.mass * roughness + missed * change, most)
            noise = np.minimum(parts, most) * np.fmin(ROUNDING * times[panels.target] / found.width, 1)
        is_crowded = found.shares[:, _AT_THE_START].sum(axis=1) > _CROWDED_SHARE * total
        return np.vstack([parts, errors - noise, np.where(is_crowded, _EARLY_CUT, 0.5)])


def _joined(first: Panels, second: Panels) -> Panels:
    return Panels(*map(np.concatenate, zip(first, second, strict=True)))
