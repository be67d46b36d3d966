"""Finish a stage in one product of two halves, where merging gate by gate would compare too many keys."""

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from selmaint_jax.backend.blas import single_threaded_blas
from selmaint_jax.lowering.structure.circuit import NO_NODE, Circuit, Gate

from .champions import MOST_RESOURCES, ScenarioOrder, unbeaten
from .patterns import Patterns
from .split_stage import SplitStage
from .task import Task

_QUICK_PAIRS = 300_000  # are scored in less time than their halves are thinned
_VALUES_PER_PAIR = 16  # what the grid costs, beside one value for each level and scenario
_VALUES_PER_WORK = 20  # a matrix product is so much faster than a merge
_MOST_READS = 4_000_000  # 32 MB for the upper half


class LargeStages:
    """Knows each factor's spine: the gates from its top down, each the `rest` of the one before."""

    def __init__(self, task: Task, circuit: Circuit, *, across_scenarios: bool) -> None:
        self._task, self._nodes, self._across_scenarios = task, circuit.nodes, across_scenarios
        self._above: dict[int, int] = {}  # for each gate of a spine; `NO_NODE` for the top
        self._given_up: set[int] = set()  # tops
        for factor in circuit.factors if len(task.columns) <= MOST_RESOURCES else ():
            above, index = NO_NODE, factor.node
            while index != NO_NODE and isinstance(gate := circuit.nodes[index], Gate):
                self._above[index], above, index = above, index, gate.rest

    def spine(self, index: int, tables: Mapping[int, Patterns], work: int, *, if_quick: bool) -> list[int]:
        """The gates from the top down to this one, if they can be finished with this work; or else none."""
        if index not in self._above:
            return []
        lower = tables[self._gate(index).rest]
        scenarios, spine, uppers, events = lower.chances.shape[2], [], 1, lower.chances.shape[1]
        while index != NO_NODE:
            gate = self._gate(index)
            selector = tables.get(gate.selector)
            if (
                selector is None
                or selector.tallies
                or not 0 < (uppers := uppers * len(selector)) < _MOST_READS
            ):
                return []
            spine.append(index)
            events, index = max(events, len(gate.events)), self._above[index]
        chances, pairs = len(gate.events) * scenarios, uppers * len(lower)
        can_finish = (
            chances > 0  # a stage that cannot change the output has no product to take
            and 0 < pairs <= (_QUICK_PAIRS if if_quick else math.inf)
            and pairs * (chances + _VALUES_PER_PAIR) <= work * _VALUES_PER_WORK
            and uppers * chances * (events + 2) <= _MOST_READS
        )
        return spine[::-1] if can_finish and not lower.tallies and spine[-1] not in self._given_up else []

    def finished(
        self, spine: list[int], tables: Mapping[int, Patterns], events: list[int], most: int, until: float
    ) -> Patterns | None:
        """The top's patterns, of which some may be dominated. None as for `merge`."""
        task, gates = self._task, [self._gate(index) for index in spine]
        halves = SplitStage.of([(gate, tables[gate.selector]) for gate in gates], tables[gates[-1].rest])
        rooms = task.rooms_for(np.r_[halves.upper.components, halves.lower.components])
        task.search.report()
        with single_threaded_blas():
            pairs = unbeaten(halves, events, self._scenario_order, rooms, most, until)
        if pairs is None:
            self._given_up.add(spine[0])
            return None
        return halves.joined(*pairs)

    @cached_property
    def _scenario_order(self) -> ScenarioOrder:
        """A scenario is harsher than the one before if no leaf fares better in it. Nor does a stage, then."""
        leaves = self._task.leaves
        is_harsher = np.zeros(len(leaves.weights), bool)
        if self._across_scenarios and leaves.races is None:
            worsening = [-leaves.up, leaves.down] + ([] if leaves.spread is None else [leaves.spread])
            is_harsher[1:] = np.all(
                [(np.diff(x) >= 0).all(axis=tuple(range(x.ndim - 1))) for x in worsening], axis=0
            )
        return ScenarioOrder(leaves.weights, is_harsher)

    def _gate(self, index: int) -> Gate:
        gate = self._nodes[index]
        assert isinstance(gate, Gate)
        return gate
