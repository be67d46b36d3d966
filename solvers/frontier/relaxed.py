"""A series as a linear knapsack at its best prices."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from selmaint_jax.backend.tolerances import FORMULA_MARGIN

from ..bounds.knapsack import Knapsack
from ..bounds.prices import Priced

_FIRST_DOUBTS = 24  # patterns; so few are searched at once, and often hold the best plan


class Relaxed(NamedTuple):
    knapsack: Knapsack
    priced: Priced
    least_loss: Callable[[float], float]  # from a bound on the goal's row

    @property
    def gap(self) -> float:
        return self.knapsack.goal_room - self.priced.bound

    def first_gap(self) -> float:
        """Wide enough to put a handful of patterns in doubt; the whole gap if there are no more."""
        costs = self.priced.reduced_cost[self.priced.reduced_cost > FORMULA_MARGIN * abs(self.priced.bound)]
        return (
            float(np.partition(costs, _FIRST_DOUBTS)[_FIRST_DOUBTS])
            if len(costs) > _FIRST_DOUBTS
            else math.inf
        )
