"""The range of each scenario's risk, in a plan with repeat savings whose total cost beats the cutoff."""

import numpy as np

from selmaint_jax.backend.tolerances import FORMULA_MARGIN, LEAST_SPAN, LOOSE_MARGIN

from ..bounds.group_chains import Chains
from ..bounds.group_fees import Rows, Tariff
from ..bounds.risk_rows import RiskRows

_TILTS = np.array(
    [0.0, 3.0, *(sign * size for size in (0.01, 0.03, 0.1, 0.2, 0.4, 0.7, 1) for sign in (1, -1))]
)
"""In shares of the risk's own weight. Each is valid; small ones tell most near the best plan."""
_PARTS = 256  # of a range. Each gives away its width, so a range narrows again as it shrinks.


def wanted_range(
    chains: Chains, rows: Rows, risk_rows: RiskRows, tariff: Tariff, scenario: int, ranges: np.ndarray
) -> np.ndarray | None:
    """[2] the lowest and highest risk Z at the top level, within `ranges` [2, Q]; None if no plan is wanted.

    For any tilt t, a plan's priced rows plus t Z are at least their least total. So each Z has a bound on the
    priced rows of its own, and is ruled out if that passes the goal's room.
    """
    task, chord, middle = risk_rows.task, risk_rows.chord, ranges.mean(axis=0)
    feature = len(chains.features) - len(middle) + scenario
    worth = task.failure_price * np.exp(-chord.base[-1]) * (chord.rises[-1] @ middle)
    tilts = _TILTS * worth / max(middle[scenario], LEAST_SPAN)
    weights = np.tile(tariff.prices @ rows.weights, (len(tilts), 1))
    weights[:, feature] += tilts
    least = chains.ahead(weights, tariff.fees_for(chains, weights)).least
    charged, most = rows.charged(tariff.prices), np.maximum.reduceat(chains.features[feature], chains.starts)
    # A tilt may be negative, so the margin is a share of all the terms.
    least -= charged + LOOSE_MARGIN * (np.abs(least) + abs(charged) + np.abs(tilts) * most.sum())

    risks = np.linspace(ranges[0, scenario], ranges[1, scenario], _PARTS + 1)
    bounds = least[:, None] - tilts[:, None] * risks
    if len(middle) == 1:  # what the chord left out is then known too
        on_chord = risk_rows.failure_offset + risk_rows.failure_rise * risks
        bounds += -task.failure_price * np.expm1(-risks) * (1 - FORMULA_MARGIN) - on_chord
    # Each bound is concave in Z, so within a part it is least at one of the ends.
    by_part = np.minimum(bounds[:, :-1], bounds[:, 1:]).max(axis=0)
    wanted = np.flatnonzero(by_part <= risk_rows.goal_room(rows.rooms))
    return risks[[wanted[0], wanted[-1] + 1]] if len(wanted) else None
