"""Have the evaluator judge the plans that a search ends with, best first."""

import math
from collections.abc import Callable

import numpy as np

from ..search import Search

_FIRST_OFFER = 8  # plans; the first is nearly always accepted, and ends the offers
_LARGEST_OFFER = 512  # between two looks at the clock


def offer_in_order(
    search: Search, states: np.ndarray, losses: np.ndarray, offer: Callable[[np.ndarray], None]
) -> float:
    """Offer the states, whose losses at best ascend, while any might beat the cutoff.

    Returns the least loss that the others might have. The first few are offered even if time is up.
    """
    done = 0
    while done < len(states) and losses[done] < search.cutoff and not (done and search.should_stop()):
        batch = states[done : done + min(max(_FIRST_OFFER, done), _LARGEST_OFFER)]
        offer(batch)
        done += len(batch)
    return float(losses[done]) if done < len(states) else math.inf
