"""The descent from several starts at once, rounded to plans."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from selmaint_jax.backend.compiling import float64
from selmaint_jax.backend.devices import fetched, note_device_work
from selmaint_jax.backend.memory import BlockSizer
from selmaint_jax.backend.tolerances import LEAST_SPAN

from ..heuristics.landscape import Landscape
from ..heuristics.local_search import polish, repair
from ..search import Search

_STARTS = 8
_VALUES_AT_ONCE = 300_000  # over all starts; a round then takes about a second on a CPU
_LEAST_SCATTER, _MOST_SCATTER = 0.05, 1.5  # of the starts' logits; even the first must break symmetries
_ROUNDS = 6  # the weights have mostly settled by then
_ROUND_EVERY = 3  # rounds; repairing the plans costs more than a round does


class Round(NamedTuple):
    """Where B starts have got to, the most promising first."""

    weights: np.ndarray  # [B, n, O]
    rates: np.ndarray  # [levels + K] the first's loss saved per extra unit of each risk and resource
    loss: float  # the first's

    @property
    def plans(self) -> np.ndarray:
        return np.asarray(self.weights.argmax(axis=2))


def rounded_plans(search: Search) -> np.ndarray | None:
    """Offer each start's plan, rounded and repaired. Returns the last `Round.rates`, if there was time."""
    if search.should_stop():
        return None
    repaired = set()
    for turn, relaxed in enumerate(islice(rounds(search, _STARTS), _ROUNDS), 1):
        for plan in relaxed.plans if turn % _ROUND_EVERY == 0 else relaxed.plans[:1]:
            if plan.tobytes() not in repaired and not search.should_stop():
                repaired.add(plan.tobytes())
                repair(search, plan)
        if search.should_stop():
            break
    polish(search)
    return relaxed.rates


def rounds(search: Search, most_starts: int) -> Iterator[Round]:
    """The descent after each round, without end. Large plants get fewer starts."""
    from .descent import Iterate, descend

    prepared, usable = search.prepared, Landscape(search).usable
    floors = prepared.tables.floors.most_risks
    limits = np.r_[floors, prepared.tables.account.limits]
    spent, failure_cost = search.goal.spent, search.goal.failure_cost
    goal = search.goal.column if spent is None else len(floors) + spent
    starts = min(most_starts, max(1, _VALUES_AT_ONCE // prepared.values_per_plan))

    def advanced(iterate: Iterate) -> Iterate:
        note_device_work()
        with float64():
            iterate = descend(prepared.program, goal, prepared.tables, usable, limits, iterate, failure_cost)
        fetched(iterate.logits)  # so that a lack of memory shows here
        return iterate

    def first_round(starts: int) -> Iterate:
        noise = np.random.default_rng(search.settings.seed).normal(size=(starts, *usable.shape))
        logits = noise * np.linspace(_LEAST_SCATTER, _MOST_SCATTER, starts)[:, None, None]
        with float64():
            return advanced(Iterate.first(logits, len(limits)))

    iterate = BlockSizer().run(first_round, starts)
    while True:
        logits, multipliers, quantities = (
            np.nan_to_num(fetched(array))
            for array in (iterate.logits, iterate.multipliers, iterate.quantities)
        )
        quantities = np.maximum(quantities, LEAST_SPAN)
        losses = quantities[:, goal] - failure_cost * np.expm1(-quantities[:, len(floors) - 1])
        # A start that is over a limit looks better than it is, by about its multiplier times the excess.
        excess = np.log(
            quantities / np.where(np.isfinite(limits), np.maximum(limits, LEAST_SPAN), quantities)
        )
        order = np.argsort(np.log(losses) + (multipliers * excess).sum(axis=1), kind="stable")
        weights, best = usable * np.exp(logits[order]), order[0]
        yield Round(
            weights / weights.sum(axis=2, keepdims=True),
            multipliers[best] * losses[best] / quantities[best],
            float(losses[best]),
        )
        iterate = advanced(iterate)
