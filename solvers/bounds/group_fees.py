"""Good prices and fees for `group_chains.py`. Any give a bound, so nothing here has to be exact.

The bound is concave with many kinks. With each least total softened, as -t log sum exp(-total / t), it is
smooth, and a quasi-Newton method climbs it while the temperature t falls. This also ends in the middle of
the best fees, where fewer patterns tie than at the corner that the simplex method would give.
"""

from typing import NamedTuple

import numpy as np

from selmaint_jax.backend.tolerances import LEAST_SPAN, MOST_PRICE

from ..search import Search
from .group_chains import BARRED, Chains
from .prices import best_prices

_TEMPERATURES = (0.1, 0.03, 0.01, 0.003)  # in typical fees
_CHOICE_TEMPERATURE = 0.03  # warm enough to show which stages are in doubt
_STEPS = 60  # at each temperature
_MOST_RISE = 1e3  # of a price over its unit; the prices of a problem with no plan would rise for ever
_UNPRICED_SHARE = 0.2  # of the priced totals, as the unit of a row that has no price yet
_LEAST_EXPONENT = -200.0  # smaller chances would slow the arithmetic down


class Rows(NamedTuple):
    """Linear rows over the features, as in a `Knapsack`."""

    weights: np.ndarray  # [rows, features]
    rooms: np.ndarray  # [rows]
    caps: np.ndarray  # [rows] the price of exceeding a room
    goal: int

    @property
    def limited(self) -> np.ndarray:
        return np.flatnonzero(np.isfinite(self.rooms) & (np.arange(len(self.rooms)) != self.goal))

    def charged(self, prices: np.ndarray) -> np.ndarray:
        """[...] what prices [..., rows] pay back for the rooms."""
        return prices[..., self.limited] @ self.rooms[self.limited]


class Tariff(NamedTuple):
    prices: np.ndarray  # [rows] 1 for the goal's
    units: np.ndarray  # [rows] a large change in each price
    fees: np.ndarray  # [slots]
    weights: np.ndarray  # [features] the priced rows
    chances: np.ndarray  # [P] a soft choice of each stage's pattern

    def fees_for(self, chains: Chains, weights: np.ndarray) -> np.ndarray:
        """[T, slots] for other weights [T, features]: a group's fees scale as its charge does."""
        own = self.weights @ chains.shares
        ratio = np.divide(self.fees, own, out=np.ones_like(own), where=own > LEAST_SPAN)
        return np.asarray((weights @ chains.shares) * ratio)


def best_tariff(chains: Chains, rows: Rows, search: Search) -> Tariff:
    """It starts from the best prices for charging each member an even share."""
    from scipy.optimize import minimize

    limited, shares = rows.limited, rows.weights @ chains.shares
    even = np.maximum(chains.priced(rows.weights, shares), 0)
    first = best_prices(even, chains.starts, rows.rooms, rows.caps, rows.goal, search)
    totals = even[:, first.pick].sum(axis=1)
    totals[limited] = np.maximum(totals, rows.rooms)[limited]
    worth = first.prices[limited] @ totals[limited] or totals[rows.goal]
    units = first.prices + _UNPRICED_SHARE * worth / np.maximum(totals, LEAST_SPAN)
    units = np.clip(units, LEAST_SPAN, MOST_PRICE / _MOST_RISE)
    typical = float(np.mean(units @ shares[:, BARRED + 1 :]))
    # A price moves every slot's fee, so it gets a smaller step for the same curvature.
    strides = units[limited] / np.sqrt(len(chains.starts))
    highest = np.minimum(rows.caps, _MOST_RISE * units)[limited] / strides

    def unpacked(point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        prices = first.prices.copy()
        prices[limited] = np.clip(point[: len(limited)] * strides, 0, rows.caps[limited])
        return prices, prices @ shares + typical * np.r_[np.zeros(BARRED + 1), point[len(limited) :]]

    def descent(point: np.ndarray, temperature: float) -> tuple[float, np.ndarray]:
        prices, fees = unpacked(point)
        value, features, unsettled, _ = _softened(chains, prices @ rows.weights, fees, temperature)
        by_price = (rows.weights @ features + shares @ unsettled)[limited] - rows.rooms[limited]
        gradient = np.r_[by_price * strides / typical, unsettled[BARRED + 1 :]]
        return (rows.charged(prices) - value) / typical, -gradient

    def stop_in_time(_: np.ndarray) -> None:
        if search.should_stop():
            raise StopIteration

    point = np.r_[first.prices[limited] / strides, np.zeros(shares.shape[1] - BARRED - 1)]
    ranges = [*((0, most) for most in highest), *[(None, None)] * (len(point) - len(limited))]
    for temperature in _TEMPERATURES if typical > LEAST_SPAN else ():
        if not search.should_stop():
            point = minimize(
                descent,
                point,
                (temperature * typical,),
                "L-BFGS-B",
                jac=True,
                bounds=ranges,
                callback=stop_in_time,
                options={"maxiter": _STEPS, "maxfun": 2 * _STEPS},
            ).x
    prices, fees = unpacked(point)
    warm = max(_CHOICE_TEMPERATURE * typical, LEAST_SPAN)
    chances = _softened(chains, prices @ rows.weights, fees, warm)[-1]
    return Tariff(prices, units, fees, prices @ rows.weights, chances)


def _softened(
    chains: Chains, weights: np.ndarray, fees: np.ndarray, temperature: float
) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
    """The soft least total, its derivatives by the weights and the fees, and the patterns' chances."""

    def odds(excess: np.ndarray) -> np.ndarray:
        return np.exp(np.maximum(-excess, _LEAST_EXPONENT * temperature) / temperature)

    priced = chains.priced(weights, fees)
    least = np.minimum.reduceat(priced, chains.starts)
    chances = odds(priced - least[chains.stage])
    sums = np.add.reduceat(chances, chains.starts)
    chances /= sums[chains.stage]
    value = (least - temperature * np.log(sums)).sum()

    ahead, tolls, turns = np.tensordot(weights, chains.curves, 1).T, chains.tolls(fees), []
    for link in reversed(range(len(tolls))):
        onward = ahead[chains.following] + tolls[link, :, None]  # [members, K, G]
        least = onward.min(axis=0)
        turn = odds(onward - least)
        sums = turn.sum(axis=0)
        ahead = least - temperature * np.log(sums)
        turns.append(turn / sums)
    counts, taken = np.zeros_like(ahead), np.zeros(tolls.shape)
    counts[0] = 1
    for link, turn in enumerate(reversed(turns)):
        flows, counts = turn * counts, np.zeros_like(counts)
        taken[link] = flows.sum(axis=1)
        for members, flow in enumerate(flows):
            counts[members:] += flow[: len(counts) - members]

    paid = np.bincount(chains.slots.ravel(), np.tile(chances, len(chains.slots)), len(fees))
    unsettled = paid - np.bincount(chains.arcs.ravel(), taken.ravel(), len(fees))
    features = chains.features @ chances + np.tensordot(chains.curves, counts.T, 2)
    return float(value + ahead[0].sum()), features, unsettled, chances
