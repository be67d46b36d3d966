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
        """The longest makespan without overtime pay."""
        return math.inf if self.overtime is None else float(self.overtime.grace_end) - self.setup_time

    def overtime_pay(self, makespan: float) -> float:
        if self.overtime is None or makespan <= self.unpaid_makespan:
            return 0.0
        return float(self.overtime.pay(self.setup_time + makespan))

    def cost_of(self, placement: Placement) -> float:
        return placement.charge + self.overtime_pay(placement.makespan)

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
    """The cheapest placement within the limits, which is `best` unless that can be beaten.

    With overtime it bisects ranges of makespans: nothing in a range costs less than the least charge at its
    end plus the overtime pay at its start.
    """
    cutoff = math.nextafter(limits.cost, math.inf) if best is None else _just_below(limits.cost_of(best))
    ranges = deque([(0.0, min(limits.makespan, limits.unpaid_makespan))])
    if limits.makespan > limits.unpaid_makespan:
        ranges.append((max(0.0, limits.unpaid_makespan), limits.makespan))
    is_proven = True
    while ranges:
        low, high = ranges.popleft()
        least_pay, is_unpaid = limits.overtime_pay(low), high <= limits.unpaid_makespan
        part = effort.part(_PROBE_SHARE if ranges else 1 if is_unpaid else _LAST_PROBE_SHARE)
        found, is_least = least_charge(
            workload, high, cutoff - least_pay, part, any_will_do=any_will_do and is_unpaid
        )
        is_proven &= is_least
        if found is not None and limits.cost_of(found) < cutoff:
            best, cutoff = found, _just_below(limits.cost_of(found))
            if any_will_do:
                return Outcome(best, False)
        if found is not None and not is_unpaid and found.makespan > 0:
            top = _just_below(found.makespan)  # a shorter one may cost more in wages, but less in overtime
            if top >= low:
                ranges += [(low, (low + top) / 2), ((low + top) / 2, top)]
        if ranges and effort.is_spent:
            return Outcome(best, False)
    return Outcome(best, is_proven)


def shortest(workload: Workload, limits: Limits, best: Placement, effort: Effort) -> tuple[Placement, bool]:
    """The shortest placement found within the limits, starting from `best`, and whether that is proven.

    It alternates between bisecting the makespan, which gains quickly, and asking for anything shorter at
    all, which gives the proof.
    """
    too_short, bisects = workload.least_makespan, False
    while best.makespan > workload.least_makespan:
        middle = (too_short + best.makespan) / 2
        bisects = bisects and middle < _just_below(best.makespan)
        makespan = middle if bisects else _just_below(best.makespan)
        part = effort.part(_PROBE_SHARE if bisects else _LAST_PROBE_SHARE)
        found, is_proven = any_fit(workload, replace(limits, makespan=makespan), part)
        if found is not None:
            best = found
        elif bisects:
            too_short = middle
        else:
            return best, is_proven
        bisects = not bisects or found is not None
    return best, True


def _just_below(value: float) -> float:
    return min(value * (1 - SAME_SCHEDULE), math.nextafter(value, 0))
