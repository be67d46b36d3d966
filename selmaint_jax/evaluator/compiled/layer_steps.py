"""Plan how a layered diagram is scored: several layers to a step, and steps of like width to a loop.

The variables of a step act as one, whose ranks are their joint outputs that some state tells apart. Four
members of a vote have five such ranks. Their chances are looked up in a table over the joint options.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from selmaint_jax.lowering.structure.layers import Layer, Layers

# Work is counted in terms, each one product of a chance and a state's value for one plan and scenario.
_STORE_TERMS = 2.0  # to write a state's value
_FETCH_TERMS = 6.0  # to fetch a rank's chance
_START_TERMS = 12.0  # the share of starting a step
MODULE_TERMS = 25.0  # to read a plan's code and amounts for a step or a module, once for all scenarios
_LOOP_SHARE = 0.04  # another loop must save this share of the work, since it takes time to compile
_MOST_LOOPS = 6
_MOST_BREAKS = 48  # places tried for the start of a loop
_RANK_CAPS = (2, 3, 4, 5, 6, 8)  # tried in turn
MOST_RANKS = 32  # of a variable, since a step's code has a term for each
_MOST_LAYERS = 12  # in a step; only components without a choice get this far


class Step(NamedTuple):
    variables: tuple[int, ...]
    merges: tuple[np.ndarray, ...]  # for each variable, [ranks so far, its own] the rank that they make
    next: np.ndarray  # [states, ranks]
    following: int  # states of the following step


class Loop(NamedTuple):
    """Consecutive steps, padded to one shape."""

    steps: int
    states: int
    ranks: int


class Schedule(NamedTuple):
    """In the order of computing, which is from the last layer to the first."""

    steps: tuple[Step, ...]
    loops: tuple[Loop, ...]
    roots: np.ndarray
    terms: float


def cheapest_schedule(
    diagram: Layers, counts: Sequence[int], events: int, scenarios: int, most_values: int
) -> Schedule:
    """A table of several variables has at most `most_values` of combinations times ranks."""
    layers = diagram.layers
    following = [*diagram.widths[1:], 2]
    tables = [_by_own_rank(layer, events) for layer in layers]

    @cache
    def steps_from(first: int) -> list[Step]:
        found: list[Step] = []
        combinations = 1
        step = Step((), (), np.arange(len(tables[first]))[:, None], 0)
        for index in range(first, min(first + _MOST_LAYERS, len(layers))):
            step = _extended(step, layers[index].variable, tables[index], following[index])
            combinations *= counts[layers[index].variable]
            ranks = step.next.shape[1]
            if found and (combinations * ranks > most_values or ranks > MOST_RANKS):
                break
            found.append(step)
        return found

    def terms(states: int, ranks: int) -> float:
        each_scenario = states * (ranks + _STORE_TERMS) + ranks * _FETCH_TERMS + _START_TERMS
        return each_scenario * scenarios + MODULE_TERMS

    def with_cap(most_ranks: int) -> Schedule:
        steps, first = [], 0
        while first < len(layers):
            alone, *longer = steps_from(first)
            steps.append([alone, *(step for step in longer if step.next.shape[1] <= most_ranks)][-1])
            first += len(steps[-1].variables)
        steps.reverse()
        loops = _loops(steps, terms)
        total = sum(loop.steps * terms(loop.states, loop.ranks) for loop in loops)
        return Schedule(tuple(steps), loops, diagram.roots, total)

    return min(map(with_cap, _RANK_CAPS), key=lambda found: found.terms)


def _by_own_rank(layer: Layer, events: int) -> np.ndarray:
    """[states, events + 1] the next state by how many of the variable's events hold."""
    thresholds = layer.spans[:, 1:, :1]
    branch = ((thresholds >= 0) & (thresholds < np.arange(events + 1))).sum(axis=1)
    return np.take_along_axis(layer.next, branch, axis=1)


def _extended(step: Step, variable: int, table: np.ndarray, following: int) -> Step:
    columns = table[step.next].reshape(len(step.next), -1).T
    distinct: dict[bytes, int] = {}
    merge = np.array([distinct.setdefault(column.tobytes(), len(distinct)) for column in columns])
    merged = np.empty((len(distinct), len(step.next)), table.dtype)
    merged[merge] = columns
    return Step(
        (*step.variables, variable), (*step.merges, merge.reshape(-1, table.shape[1])), merged.T, following
    )


def _loops(steps: Sequence[Step], terms: Callable[[int, int], float]) -> tuple[Loop, ...]:
    """Few loops with little padding, by dynamic programming over where each starts."""
    breaks = sorted({*range(0, len(steps), math.ceil(len(steps) / _MOST_BREAKS)), len(steps)})
    sizes = np.array([(max(len(step.next), step.following), step.next.shape[1]) for step in steps])
    largest = np.array([sizes[start:end].max(axis=0) for start, end in pairwise(breaks)])
    price = _LOOP_SHARE * sum(terms(*size) for size in sizes.tolist())
    best: list[dict[int, tuple[float, tuple[Loop, ...]]]] = [{0: (0.0, ())}, *({} for _ in largest)]
    for start in range(len(largest)):
        for end, size in enumerate(np.maximum.accumulate(largest[start:]).tolist(), start + 1):
            loop = Loop(breaks[end] - breaks[start], *size)
            added = loop.steps * terms(*size) + price
            for count, (total, loops) in best[start].items():
                if count < _MOST_LOOPS and total + added < best[end].get(count + 1, (math.inf,))[0]:
                    best[end][count + 1] = total + added, (*loops, loop)
    return min(best[-1].values())[1]
