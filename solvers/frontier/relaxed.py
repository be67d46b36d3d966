"""A series as a linear knapsack at its best prices."""

from collections.abc import Callable
from typing import NamedTuple

from ..bounds.knapsack import Knapsack
from ..bounds.prices import Priced


class Relaxed(NamedTuple):
    knapsack: Knapsack
    priced: Priced
    least_loss: Callable[[float], float]  # from a bound on the goal's row

    @property
    def gap(self) -> float:
        return self.knapsack.goal_room - self.priced.bound
