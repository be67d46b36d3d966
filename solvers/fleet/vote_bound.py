"""The least chance that too many units fail, given a sum over the units.

Let unit i fail with the chance q_i, and call log(1 + t q_i) / t its burden. The fleet's chance of failure is
symmetric in the units, and linear in each y_i = 1 + t q_i. Hold all but two units still, and the total
burden, which fixes y_1 y_2: the chance is then linear in y_1 + y_2. So it is least where the two are equal,
or where one is at an end of its range. Hence some least point has every unit at an end or at one common
value, and those points can be listed. Hoeffding (1956) argues so for t = 0.

Any t above -1 is valid. The bound is tight where t makes the chance indifferent to y_1 + y_2.
"""

import numpy as np
from scipy import special

from selmaint_jax.backend.tolerances import BOUND_MARGIN, LEAST_CHANCE, LOOSE_MARGIN

_LEAST_TILT = 1e-3  # of t from 0 and of t from -1, so that burdens keep their digits
_MOST_TILT = 1e12


def tilt_for(down: np.ndarray, spares: int) -> float:
    """The t at which two typical units of a fleet with these chances of failure are indifferent."""
    middle = np.argsort(down)[len(down) // 2 - 1 :][:2]
    failures = np.ones(1)
    for chance in np.delete(down, middle):
        failures = np.convolve(failures, [1 - chance, chance])
    one_left, none_left = np.maximum(np.r_[failures, 0.0][spares - 1 : spares + 1], LEAST_CHANCE)
    tilt = float(np.clip(one_left / none_left, _LEAST_TILT, _MOST_TILT)) - 1
    return tilt if abs(tilt) > _LEAST_TILT else _LEAST_TILT


def burden(down: np.ndarray | float, tilt: float) -> np.ndarray:
    """log(1 + t q) / t, for chances of failure q and the tilt t."""
    return np.asarray(np.log1p(tilt * down) / tilt)


def chance_of(burdens: np.ndarray, tilt: float) -> np.ndarray:
    """The inverse of `burden`, held between 0 and 1."""
    return np.minimum(np.expm1(tilt * np.clip(burdens, 0, burden(1.0, tilt))) / tilt, 1)


class VoteBound:
    """For `units` whose chances of failure all lie from `low` to `high`, and of which `spares` may fail."""

    def __init__(self, units: int, spares: int, low: float, high: float, tilt: float) -> None:
        self._spares, self._tilt = spares, tilt
        self._ends = float(burden(low, tilt)), float(burden(high, tilt))
        self.least_burden, self.most_burden = (units * end for end in self._ends)
        # Each point to be listed has so many units at the low end, at the high end, and between them.
        self._at_low, self._at_high = np.nonzero(np.add.outer(np.arange(units), np.arange(units)) < units)
        self._between = units - self._at_low - self._at_high
        first, second = (_binomial(np.arange(units), np.full(units, q), spares) for q in (low, high))
        # [at low, at high, failures] among the units at the ends, counted as in `_binomial`
        self._of_ends = np.zeros((units, units, spares + 2))
        for count in range(spares + 2):
            room = spares + 1 - count
            self._of_ends[..., count:-1] += first[:, None, count, None] * second[:, :room]
            self._of_ends[..., -1] += np.outer(first[:, count], second[:, room:].sum(axis=1))

    def least_failure(self, total: float) -> float:
        """No units whose burdens add up to `total` or more fail with a smaller chance."""
        low, high = self._ends
        total = min(max(total, self.least_burden), self.most_burden)
        common = (total - self._at_low * low - self._at_high * high) / self._between
        slack = LOOSE_MARGIN * self.most_burden
        listed = (common >= low - slack) & (common <= high + slack)
        # A burden that is a small difference of large sums is lowered by their rounding.
        chances = chance_of(np.maximum(common[listed] - BOUND_MARGIN * total, low), self._tilt)
        at_least = np.cumsum(_binomial(self._between[listed], chances, self._spares)[:, ::-1], axis=1)
        failures = (self._of_ends[self._at_low[listed], self._at_high[listed]] * at_least).sum(axis=1)
        return float(failures.min()) * (1 - LOOSE_MARGIN)


def _binomial(trials: np.ndarray, chances: np.ndarray, most: int) -> np.ndarray:
    """[B, most + 2] the chance of each count of failures up to `most`, and then of any more."""
    n, q, k = trials[:, None], chances[:, None], np.arange(most + 1)
    rest = np.maximum(n - k, 0)
    log_factorial = special.gammaln(np.arange(max(most, trials.max()) + 1) + 1.0)
    ways = log_factorial[n] - log_factorial[k] - log_factorial[rest]
    each = np.exp(np.where(k <= n, ways + special.xlogy(k, q) + special.xlog1py(rest, -q), -np.inf))
    more = np.where(trials > most, special.bdtrc(most, np.maximum(trials, most + 1), chances), 0.0)
    return np.c_[each, more]
