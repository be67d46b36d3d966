"""Large binary decision diagrams, built by OxiDD (Husung, Dubslaff, Hermanns and Köhl, 2024)."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from selmaint_jax.lowering.deadline import check_deadline
from selmaint_jax.lowering.structure.diagram import FALSE, TRUE, OutOfStepsError
from selmaint_jax.lowering.structure.logic import Test, Vote
from selmaint_jax.lowering.structure.ordering import candidate_orders, orders_for_logic
from selmaint_jax.lowering.structure.parts import Part
from selmaint_jax.lowering.structure.size_caps import FIRST_BUDGET, SizeCaps

if TYPE_CHECKING:
    from oxidd.bdd import BDDFunction, BDDManager

_TRIAL_SHARE = 1 / 5  # of the size cap, for each order; the one that got furthest then has it all
_WORTH_SHRINKING = 150_000  # states; trying another order then takes less time than it may save
_MORE_TRIES = 1
_HEADROOM = 1.1  # OxiDD collects garbage, on a thread of its own, from 95% of its capacity
_NODES_PER_CACHE_ENTRY = 4


class BinaryDiagram(NamedTuple):
    """States by number: FALSE and TRUE come first."""

    tests: list[Test]  # in the diagram's order
    position: np.ndarray  # [states] of the variable that each tests; len(tests) for the constants
    low: np.ndarray  # [states] the next state if the test fails
    high: np.ndarray  # [states]
    root: int


class _Attempt(NamedTuple):
    tests: list[Test]
    root: BDDFunction | None
    events_built: int
    nodes_made: int


class BinaryOrderSearch:
    """Tries variable orders under a growing budget of nodes, discarded ones included, like `OrderSearch`."""

    def __init__(self, events: Sequence[Vote | Test], top: Part, modules: set[Part], caps: SizeCaps) -> None:
        self._events, self._top, self._modules, self._caps = events, top, modules, caps
        self._test_of = {event.variable: event for event in events if isinstance(event, Test)}
        self.limit = f"{caps.diagram_nodes:,} nodes; share fewer components"

    def small(self) -> BinaryDiagram | None:
        """A diagram within the first budget."""
        for order in self._distinct(candidate_orders(self._top, self._modules)):
            attempt = _attempt(self._events, order, min(FIRST_BUDGET, self._caps.diagram_nodes))
            if attempt.root is not None:
                return _listed(attempt)
        return None

    def large(self) -> BinaryDiagram | None:
        """A diagram within the size cap."""
        failed, untried = [], self._distinct(orders_for_logic(self._top, self._modules))
        for order in untried:
            attempt = _attempt(self._events, order, int(_TRIAL_SHARE * self._caps.diagram_nodes))
            if attempt.root is not None:
                return _listed(_smallest(self._events, attempt, islice(untried, _MORE_TRIES)))
            failed.append(attempt)
        furthest = max(failed, key=lambda own: own.events_built)
        attempt = _attempt(self._events, furthest.tests, self._caps.diagram_nodes)
        return None if attempt.root is None else _listed(attempt)

    def _distinct(self, orders: Iterator[list[Part]]) -> Iterator[list[Test]]:
        seen = set()
        for order in map(tuple, orders):
            if order not in seen:
                seen.add(order)
                yield [self._test_of[part] for part in order if part in self._test_of]


def _smallest(events: Sequence[Vote | Test], best: _Attempt, others: Iterator[list[Test]]) -> _Attempt:
    """The smallest diagram among `best` and those of the other orders, each given the nodes that it took."""
    assert best.root is not None
    size = best.root.node_count()
    while size > _WORTH_SHRINKING and (order := next(others, None)) is not None:
        rival = _attempt(events, order, best.nodes_made)
        if rival.root is not None and (rival_size := rival.root.node_count()) < size:
            best, size = rival, rival_size
    return best


def _attempt(events: Sequence[Vote | Test], tests: list[Test], most_nodes: int) -> _Attempt:
    from oxidd.bdd import BDDManager

    capacity = int(_HEADROOM * most_nodes) + len(tests)
    manager = BDDManager(capacity, 1 + capacity // _NODES_PER_CACHE_ENTRY, 1)
    level = dict(zip(tests, manager.add_vars(len(tests)), strict=True))

    def checked(function: BDDFunction) -> BDDFunction:
        """Past the budget the attempt ends, so its fate never depends on when garbage is collected."""
        check_deadline()
        if manager.num_inner_nodes() > most_nodes or manager.gc_count():
            raise OutOfStepsError
        return function

    built: list[BDDFunction] = []
    try:
        for event in events:
            if isinstance(event, Test):
                built.append(manager.var(level[event]))
            else:
                built.append(_at_least(event.needed, [built[i] for i in event.inputs], manager, checked))
    except (OutOfStepsError, MemoryError):
        return _Attempt(tests, None, len(built), most_nodes)
    return _Attempt(tests, built[-1], len(built), manager.num_inner_nodes())


def _at_least(
    needed: int, inputs: list[BDDFunction], manager: BDDManager, checked: Callable[[BDDFunction], BDDFunction]
) -> BDDFunction:
    """That `needed` of the inputs hold. Taking the deepest first, most steps only add nodes on top."""
    holds = [manager.true()] + [manager.false()] * needed  # by how many are needed
    for done, event in enumerate(sorted(inputs, key=lambda own: -(own.node_level() or 0))):
        still_useful = max(1, needed - (len(inputs) - done - 1))
        for count in range(min(needed, done + 1), still_useful - 1, -1):
            holds[count] = checked(holds[count] | (event & holds[count - 1]))
    return holds[needed]


def _listed(attempt: _Attempt) -> BinaryDiagram:
    """OxiDD's diagram as arrays."""
    assert attempt.root is not None
    manager, bottom = attempt.root.manager, len(attempt.tests)
    states = [manager.false(), manager.true()]
    number = {state: i for i, state in enumerate(states)}

    def numbered(state: BDDFunction) -> int:
        if (found := number.setdefault(state, len(states))) == len(states):
            states.append(state)
        return found

    root, rows = numbered(attempt.root), [bottom, FALSE, FALSE, bottom, TRUE, TRUE]
    for state in islice(states, 2, None):  # the list grows as it is read
        following = state.cofactors()
        assert following is not None  # only a constant has no next state
        rows += state.node_level() or 0, numbered(following[1]), numbered(following[0])
    position, low, high = np.array(rows).reshape(-1, 3).T
    return BinaryDiagram(attempt.tests, position, low, high, root)
