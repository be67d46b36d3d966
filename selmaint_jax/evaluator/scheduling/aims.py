"""The cheapest and the shortest placement, each by asking for the least charge within several spans."""

import math
from collections import deque
from dataclasses import dataclass, replace

from selmaint_jax.backend.tolerances import SAME_SCHEDULE
from selmaint_jax.evaluator.scheduling.effort import Effort
from selmaint_jax.evaluator.scheduling.hiring import Outcome, least_charge
from selmaint_jax.evaluator.scheduling.workload import Placement, Workload
from selmaint_jax.lowering.resources.overtime import Overtime

_PROBE_SHARE = 0.3  # of the effort that is left, for one span of several
_LAST_PROBE_SHARE = 0.7  # for a span that may end the search with a proof


@dataclass(frozen=True)
class Limits:
    """What the break and the budget leave for the crews. A cost here is wages, hire and overtime pay."""

    span: float
    cost: float
    setup_time: float
    overtime: Overtime | None

    @property
    def unpaid_span(self) -> float:
        return math.inf if self.overtime is None else float(self.overtime.grace_end) - self.setup_time

    def pay(self, span: float) -> float:
        if self.overtime is None or span <= self.unpaid_span:
            return 0.0
        return float(self.overtime.pay(self.setup_time + span))

    def cost_of(self, placement: Placement) -> float:
        return placement.charge + self.pay(placement.span)

    def admit(self, placement: Placement) -> bool:
        return placement.span <= self.span and self.cost_of(placement) <= self.cost

    def no_longer_than(self, placement: Placement) -> "Limits":
        return replace(self, span=min(self.span, placement.span * (1 + SAME_SCHEDULE)))

    def no_dearer_than(self, placement: Placement) -> "Limits":
        return replace(self, cost=min(self.cost, self.cost_of(placement) * (1 + SAME_SCHEDULE)))


def any_fit(workload: Workload, limits: Limits, effort: Effort) -> Outcome:
    """A placement within the limits, or whether it is proven that there is none."""
    if limits.cost == math.inf:
        return least_charge(workload, limits.span, math.inf, effort, any_will_do=True)
    return cheapest(workload, limits, None, effort, any_will_do=True)


def cheapest(
    workload: Workload, limits: Limits, best: Placement | None, effort: Effort, *, any_will_do: bool = False
) -> Outcome:
    """With overtime, nothing in a range of spans beats the charge at its end plus the pay at its start."""
    cutoff = math.nextafter(limits.cost, math.inf) if best is None else _below(limits.cost_of(best))
    ranges = deque([(0.0, min(limits.span, limits.unpaid_span))])
    if limits.span > limits.unpaid_span:
        ranges.append((max(0.0, limits.unpaid_span), limits.span))
    is_proven = True
    while ranges:
        low, high = ranges.popleft()
        least_pay, is_flat = limits.pay(low), high <= limits.unpaid_span
        part = effort.part(_PROBE_SHARE if ranges else 1 if is_flat else _LAST_PROBE_SHARE)
        found, is_least = least_charge(
            workload, high, cutoff - least_pay, part, any_will_do=any_will_do and is_flat
        )
        is_proven &= is_least
        if found is not None and limits.cost_of(found) < cutoff:
            best, cutoff = found, _below(limits.cost_of(found))
            if any_will_do:
                return best, False
        if found is not None and not is_flat and found.span > 0 and (top := _below(found.span)) >= low:
            ranges += [(low, (low + top) / 2), ((low + top) / 2, top)]
        if ranges and effort.is_spent:
            return best, False
    return best, is_proven


def shortest(workload: Workload, limits: Limits, best: Placement, effort: Effort) -> tuple[Placement, bool]:
    """Asks by turns for anything shorter, which ends in the proof, and for half way, which makes haste."""
    too_short, halves = workload.least_span, False
    while best.span > workload.least_span:
        middle = (too_short + best.span) / 2
        halves = halves and middle < _below(best.span)
        span = middle if halves else _below(best.span)
        part = effort.part(_PROBE_SHARE if halves else _LAST_PROBE_SHARE)
        found, is_proven = any_fit(workload, replace(limits, span=span), part)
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
