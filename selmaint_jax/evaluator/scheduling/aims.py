"""The cheapest and the shortest placement, each by asking for the least charge within several makespans."""

import math
from collections import deque
from dataclasses import dataclass, replace

from selmaint_jax.backend.tolerances import SAME_SCHEDULE
from selmaint_jax.evaluator.scheduling.effort import Effort
from selmaint_jax.evaluator.scheduling.hiring import Outcome, least_charge
from selmaint_jax.evaluator.scheduling.workload import Placement, Workload
from selmaint_jax.lowering.resources.overtime import Overtime

_PROBE_SHARE = 0.3  # of the effort that is left, for one makespan of several
_LAST_PROBE_SHARE = 0.7  # for a makespan that may end the search with a proof


@dataclass(frozen=True)
class Limits:
    """What the break and the budget leave for the crews. A cost here is wages, hire and overtime pay."""

    makespan: float
    cost: float
    setup_time: float
    overtime: Overtime | None

    @property
    def unpaid_makespan(self) -> float:
        return math.inf if self.overtime is None else float(self.overtime.grace_end) - self.setup_time

    def pay(self, makespan: float) -> float:
        if self.overtime is None or makespan <= self.unpaid_makespan:
            return 0.0
        return float(self.overtime.pay(self.setup_time + makespan))

    def cost_of(self, placement: Placement) -> float:
        return placement.charge + self.pay(placement.makespan)

    def admit(self, placement: Placement) -> bool:
        return placement.makespan <= self.makespan and self.cost_of(placement) <= self.cost

    def no_longer_than(self, placement: Placement) -> "Limits":
        return replace(self, makespan=min(self.makespan, placement.makespan * (1 + SAME_SCHEDULE)))

    def no_dearer_than(self, placement: Placement) -> "Limits":
        return replace(self, cost=min(self.cost, self.cost_of(placement) * (1 + SAME_SCHEDULE)))


def any_fit(workload: Workload, limits: Limits, effort: Effort) -> Outcome:
    """A placement within the limits, or whether it is proven that there is none."""
    if limits.cost == math.inf:
        return least_charge(workload, limits.makespan, math.inf, effort, any_will_do=True)
    return cheapest(workload, limits, None, effort, any_will_do=True)


def cheapest(
    workload: Workload, limits: Limits, best: Placement | None, effort: Effort, *, any_will_do: bool = False
) -> Outcome:
    """Nothing in a range of makespans beats the charge at its end plus the overtime pay at its start."""
    cutoff = math.nextafter(limits.cost, math.inf) if best is None else _below(limits.cost_of(best))
    ranges = deque([(0.0, min(limits.makespan, limits.unpaid_makespan))])
    if limits.makespan > limits.unpaid_makespan:
        ranges.append((max(0.0, limits.unpaid_makespan), limits.makespan))
    is_proven = True
    while ranges:
        low, high = ranges.popleft()
        least_pay, is_flat = limits.pay(low), high <= limits.unpaid_makespan
        part = effort.part(_PROBE_SHARE if ranges else 1 if is_flat else _LAST_PROBE_SHARE)
        found, is_least = least_charge(
            workload, high, cutoff - least_pay, part, any_will_do=any_will_do and is_flat
        )
        is_proven &= is_least
        if found is not None and limits.cost_of(found) < cutoff:
            best, cutoff = found, _below(limits.cost_of(found))
            if any_will_do:
                return best, False
        if (
            found is not None
            and not is_flat
            and found.makespan > 0
            and (top := _below(found.makespan)) >= low
        ):
            ranges += [(low, (low + top) / 2), ((low + top) / 2, top)]
        if ranges and effort.is_spent:
            return best, False
    return best, is_proven


def shortest(workload: Workload, limits: Limits, best: Placement, effort: Effort) -> tuple[Placement, bool]:
    """Asks by turns for anything shorter, which ends in the proof, and for half way, which makes haste."""
    too_short, halves = workload.least_makespan, False
    while best.makespan > workload.least_makespan:
        middle = (too_short + best.makespan) / 2
        halves = halves and middle < _below(best.makespan)
        makespan = middle if halves else _below(best.makespan)
        part = effort.part(_PROBE_SHARE if halves else _LAST_PROBE_SHARE)
        found, is_proven = any_fit(workload, replace(limits, makespan=makespan), part)
        if found is not None:
            best = found
        elif halves:
            too_short = middle
        else:
            return best, is_proven
        halves = not halves or found is not None
    return best, True


def _below(value: float) -> float:
    return min(value * (1 - SAME_SCHEDULE), math.nextafter(value, 0))
