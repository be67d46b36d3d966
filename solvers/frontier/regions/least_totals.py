"""Bound many objectives at once, each over the same choice of one pattern per module under a few limits.

Any prices give a valid bound, as in `bounds/prices.py`. Here they come from a few steps of a primal-dual
interior-point method (Wright, 1997), which every objective takes together as dense array operations.
"""

import numpy as np

from selmaint_jax.backend.tolerances import BOUND_MARGIN, LEAST_SPAN, MOST_PRICE

_STEPS = 10  # bring the bound within about a thousandth of the range
_FIRST_GAP = 5.0  # in ranges of the objective; from a start nearer the boundary, the steps are short
_CENTRING = 0.15  # each step aims at this share of the last one's duality gap
_STEP_SHARE = 0.95  # of the way to the boundary
_RIDGE = 1e-10  # rows may be parallel


def least_totals(
    objectives: np.ndarray, rows: np.ndarray, starts: np.ndarray, rooms: np.ndarray
) -> np.ndarray:
    """[B] from objectives [B, patterns] and rows [R, patterns], of any sign, with finite rooms [R]."""
    sizes = np.diff(starts, append=rows.shape[1])
    costs, cost_scales, _ = _scaled(objectives, starts, sizes)
    uses, use_scales, least_uses = _scaled(rows, starts, sizes)
    is_open = np.repeat(sizes > 1, sizes)
    binding = np.flatnonzero(least_uses + use_scales > rooms)
    prices = np.zeros((len(objectives), len(rows)))
    if len(binding) and is_open.any():
        spare = ((rooms - least_uses) / use_scales)[binding]
        with np.errstate(all="ignore"):  # where nothing fits, prices grow without end
            found = _prices(costs[:, is_open], uses[binding][:, is_open], sizes[sizes > 1], spare)
            found *= cost_scales[:, None] / use_scales[binding]
        prices[:, binding] = np.clip(np.nan_to_num(found), 0.0, MOST_PRICE)

    def largest(values: np.ndarray) -> np.ndarray:
        return np.asarray(np.maximum.reduceat(np.abs(values), starts, axis=1).sum(axis=1))

    least = np.minimum.reduceat(objectives + prices @ rows, starts, axis=1).sum(axis=1)
    noise = BOUND_MARGIN * (largest(objectives) + prices @ (largest(rows) + np.abs(rooms)))
    return np.asarray(least - prices @ rooms - noise)


def _scaled(rows: np.ndarray, starts: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, ...]:
    """Rows whose totals run from 0 to 1, the scales that made them so, and the least totals before."""
    least = np.minimum.reduceat(rows, starts, axis=1)
    above = rows - np.repeat(least, sizes, axis=1)
    scales = np.maximum(np.maximum.reduceat(above, starts, axis=1).sum(axis=1), LEAST_SPAN)
    return above / scales[:, None], scales, least.sum(axis=1)


def _prices(costs: np.ndarray, uses: np.ndarray, sizes: np.ndarray, rooms: np.ndarray) -> np.ndarray:
    """[B, R]. A mixture of patterns and its slack are the primal side; reduced costs and prices the dual."""
    starts, count = np.cumsum(sizes) - sizes, uses.shape[1] + len(uses)

    def by_module(values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, starts, axis=-1)

    def spread(values: np.ndarray) -> np.ndarray:
        return np.repeat(values, sizes, axis=-1)

    products = (uses[:, None] * uses).reshape(-1, uses.shape[1]).T
    prices = np.ones((len(costs), len(uses)))
    reduced = costs + prices @ uses
    reduced += spread(_FIRST_GAP / count - np.minimum.reduceat(reduced, starts, axis=1))
    mixture = 1 / reduced
    mixture /= spread(by_module(mixture))
    slack = np.maximum(rooms - mixture @ uses.T, 1 / count)
    for _ in range(_STEPS):
        aim = _CENTRING / count * ((mixture * reduced).sum(axis=1) + (slack * prices).sum(axis=1))[:, None]
        ratio, pull = mixture / reduced, aim / reduced - mixture
        ratios, pulls = by_module(ratio), by_module(pull)
        sums = by_module(ratio[:, None] * uses)  # [B, R, modules]
        means = sums / ratios[:, None]
        system = (ratio @ products).reshape(len(costs), len(uses), -1) - sums @ means.swapaxes(1, 2)
        diagonal = np.einsum("bii->bi", system)
        diagonal += slack / prices + _RIDGE * (ratio @ (uses * uses).T)
        wanted = (pull + mixture) @ uses.T - (means @ pulls[..., None])[..., 0] + aim / prices - rooms
        try:
            price_step = np.linalg.solve(system, wanted[..., None])[..., 0]
        except np.linalg.LinAlgError:
            break
        reduced_step = price_step @ uses - spread((price_step[:, None] @ means)[:, 0] - pulls / ratios)
        mixture_step = pull - ratio * reduced_step
        slack_step = (aim - slack * price_step) / prices - slack
        primal = _step_length(mixture_step / mixture, slack_step / slack)
        dual = _step_length(reduced_step / reduced, price_step / prices)
        mixture, slack = mixture + primal * mixture_step, slack + primal * slack_step
        reduced, prices = reduced + dual * reduced_step, prices + dual * price_step
    return prices


def _step_length(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """[B, 1] from the changes [B, ...] of two positive arrays, as shares of their values."""
    steepest = -np.minimum(first.min(axis=1), second.min(axis=1))
    return np.asarray(_STEP_SHARE / np.maximum(steepest, _STEP_SHARE))[:, None]
