"""A quick lower bound on the wages and hire of a plan with one component's option changed."""

import math
from collections import Counter

import numpy as np

from selmaint_jax.evaluator.scheduling.pooling import pooled_cost
from selmaint_jax.lowering.resources.crews import Crews

_GRAINS = 10**9  # in the longest action; `pooled_cost` counts time in whole numbers
_ROUNDING = 1e-12  # relative; far above the rounding of the bound's few products and sums


class PooledHours:
    """Pools each crew's hours as if jobs could be split, and spreads a member's hire over the makespan.

    No member works for longer than the makespan, so no schedule is cheaper than that.
    """

    def __init__(self, crews: Crews, plan: np.ndarray) -> None:
        self._crews, self._plan, self._counts = crews, plan, crews.counts.tolist()
        self._grain = float(crews.duration.max()) / _GRAINS or 1.0
        self._hours: Counter[int] = Counter()  # the plan's work in grains, by the set of crews able to do it
        for component, option in enumerate(plan):
            self._hours.update(self._job(component, option))

    def least_charge(self, component: int, option: int, makespan: float) -> float:
        """No schedule of the changed plan within `makespan` is cheaper. Infinite if the hours are too few."""
        hours = self._hours - self._job(component, self._plan[component]) + self._job(component, option)
        crews, pools = self._crews, []
        for crew, count in enumerate(self._counts):
            length = self._grain * float(crews.time_factor[crew])  # of one grain of work, for this crew
            price = length * float(crews.rate[crew] + (crews.hire[crew] / makespan if makespan > 0 else 0))
            capacity = count * max(makespan, 0) / length * (1 + _ROUNDING)
            pools.append((price, crew, math.ceil(min(capacity, hours.total()))))
        return pooled_cost(hours, sorted(pools)) * (1 - _ROUNDING)

    def _job(self, component: int, option: int) -> Counter[int]:
        """Its grains, rounded down, under the set of able crews as bits."""
        able = sum(1 << crew for crew in np.flatnonzero(self._crews.able[component, option]).tolist())
        return Counter({able: int(self._crews.duration[component, option] / self._grain)} if able else {})
